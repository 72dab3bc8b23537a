//! What becomes of the messages that neighbors send each other at one tick.

use super::{DrawSource, Purpose, Site};
use crate::failure::Result;
use crate::relay::Link;
use crate::{DelayModel, Loss, Note};

/// A message's delay, or why it is lost.
pub(crate) type Fate = std::result::Result<u64, Note>;

impl DrawSource<'_> {
    /// Decides the fate of one message on each of the links `used`.
    pub(crate) fn neighbor_fates(
        &mut self,
        (tick, cycle): (u64, u64),
        links: &[Link],
        used: impl Iterator<Item = usize>,
        fates: &mut [Fate],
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
            for (fate, link) in fates.iter_mut().zip(used) {
                *fate = self.neighbor_fate(site(link), &links[link])?;
            }
            return Ok(());
        }
        // The same draws, with the settings looked up once.
        let (loss, cap) = (regime.neighbor_loss, regime.cap.unwrap_or(u64::MAX));
        let can_lose = loss != Loss::NONE;
        for (fate, link) in fates.iter_mut().zip(used) {
            let site = || site(link);
            *fate = if can_lose
                && self
                    .stream_in(now, Purpose::NeighborLoss, link, site)
                    .lost(loss)
            {
                Err(Note::Loss)
            } else if let DelayModel::Constant(delay) = regime.neighbor_delay {
                Ok(delay.min(cap))
            } else {
                let stream = self.stream_in(now, Purpose::NeighborDelay, link, site);
                Ok(stream.delay(&regime.neighbor_delay).min(cap))
            };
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
