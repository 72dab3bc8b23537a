//! What becomes of the messages that neighbors send each other at one tick.

use super::{DrawSource, Purpose, Site, prepared};
use crate::failure::Result;
use crate::relay::Link;
use crate::{DelayModel, Loss, MAX_DELAY, Note};

/// A message's delay, or why it is lost.
pub(crate) type Fate = std::result::Result<u64, Note>;

impl DrawSource<'_> {
    /// Decides the fate of one message on each of the links `used`, and tells it to `take`.
    #[inline(always)]
    pub(crate) fn neighbor_fates(
        &mut self,
        (tick, cycle): (u64, u64),
        links: &[Link],
        used: &[usize],
        mut take: impl FnMut(usize, Fate) -> Result<()>,
    ) -> Result<()> {
        let site = |link: usize| Site {
            tick,
            cycle,
            agent: Some(links[link].from),
            neighbor: Some(links[link].to),
            slot: link,
        };
        let now = self.spec.regime_index(tick);
        let regime = &self.spec.regimes[now];
        let are_alike = regime.overrides.is_empty() && self.spec.outages.is_empty();
        if !are_alike || self.recorded.is_some() || self.log.is_some() {
            for &link in used {
                take(link, self.neighbor_fate(site(link), &links[link])?)?;
            }
            return Ok(());
        }
        // The same draws, with the settings looked up once.
        let (loss, cap) = (regime.neighbor_loss, regime.cap.unwrap_or(u64::MAX));
        let (can_lose, model) = (loss != Loss::NONE, &regime.neighbor_delay);
        if self.links_are_ready_in.replace(now) != Some(now) {
            let varies = !matches!(model, DelayModel::Constant(_));
            let purposes = [
                (can_lose, Purpose::NeighborLoss),
                (varies, Purpose::NeighborDelay),
            ];
            for (_, purpose) in purposes.into_iter().filter(|drawn| drawn.0) {
                (0..links.len()).for_each(|link| self.prepare_stream(purpose, site(link), now));
            }
        }
        let tables = [Purpose::NeighborLoss, Purpose::NeighborDelay].map(|table| table as usize);
        let [losses, delays] = self
            .streams
            .0
            .get_disjoint_mut(tables)
            .expect("they differ");
        let (losses, delays) = (&mut losses[..], &mut delays[..]);
        // The usual case, in a loop that is cut down to it.
        if let (&DelayModel::Uniform { min, max }, false) = (model, can_lose)
            && (min..=cap.min(MAX_DELAY)).contains(&max)
        {
            for &link in used {
                take(link, Ok(min + prepared(&mut delays[link]).up_to(max - min)))?;
            }
            return Ok(());
        }
        for &link in used {
            let fate = match *model {
                _ if can_lose && prepared(&mut losses[link]).lost(loss) => Err(Note::Loss),
                DelayModel::Constant(delay) => Ok(delay.min(cap)),
                _ => Ok(prepared(&mut delays[link]).delay(model).min(cap)),
            };
            take(link, fate)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn neighbor_fate(&mut self, site: Site, link: &Link) -> Result<Fate> {
        if self.spec.parts_neighbors(link.from, link.to, site.tick) {
            return Ok(Err(Note::CutOff));
        }
        if self.lost(Purpose::NeighborLoss, site)? {
            return Ok(Err(Note::Loss));
        }
        let purpose = Purpose::NeighborDelay;
        let late = |draws: &mut Self| Some(draws.sample_delay(purpose, site)).filter(|&d| d > 0);
        Ok(Ok(self.decide(purpose, site, late)?.unwrap_or(0)))
    }
}
