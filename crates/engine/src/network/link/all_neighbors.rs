//! The decisions of [`LinkModel::transmit`] for all messages that neighbors send at one tick.
//!
//! These links are used at every tick, so where they all have the same settings, the settings are
//! looked up once. The draws are the same either way, which the conformance tests check.

use super::{Delivery, LinkModel};
use crate::failure::Result;
use crate::message::{Kind, Note};
use crate::network::draw::Purpose;
use crate::network::random::{Site, prepared};
use crate::network::spec::{DelayModel, Loss, MAX_DELAY};

impl LinkModel<'_> {
    /// Decides what happens to one message on each of the links `used`, and passes that to `take`.
    /// There are `links` links in all, and `site` gives the site of each.
    #[inline(always)]
    pub(in crate::network) fn transmit_to_neighbors(
        &mut self,
        tick: u64,
        (links, site): (usize, impl Fn(usize) -> Site),
        used: &[usize],
        mut take: impl FnMut(usize, Delivery) -> Result<()>,
    ) -> Result<()> {
        let spec = self.spec();
        let now = spec.regime_index(tick);
        let regime = &spec.regimes[now];
        let are_alike = regime.overrides.is_empty() && spec.outages.is_empty();
        if !are_alike || self.draws.recorded.is_some() || self.draws.log.is_some() {
            for &link in used {
                take(link, self.transmit(Kind::State, site(link), None)?)?;
            }
            return Ok(());
        }
        let (loss, cap) = (regime.neighbor_loss, regime.cap.unwrap_or(u64::MAX));
        let (can_lose, model) = (loss != Loss::NONE, &regime.neighbor_delay);
        if self.neighbor_streams_regime.replace(now) != Some(now) {
            let varies = !matches!(model, DelayModel::Constant(_));
            let purposes = [
                (can_lose, Purpose::NeighborLoss),
                (varies, Purpose::NeighborDelay),
            ];
            for (_, purpose) in purposes.into_iter().filter(|drawn| drawn.0) {
                (0..links).for_each(|link| self.draws.prepare_stream(purpose, site(link), now));
            }
        }
        let tables = [Purpose::NeighborLoss, Purpose::NeighborDelay].map(|table| table as usize);
        let [losses, delays] = (self.draws.streams.0)
            .get_disjoint_mut(tables)
            .expect("the two purposes differ");
        let (losses, delays) = (&mut losses[..], &mut delays[..]);
        // A uniform delay without loss is the most common case, so it has its own short loop.
        if let (&DelayModel::Uniform { min, max }, false) = (model, can_lose)
            && (min..=cap.min(MAX_DELAY)).contains(&max)
        {
            for &link in used {
                let delay = min + prepared(&mut delays[link]).up_to(max - min);
                take(link, Delivery::once(delay))?;
            }
            return Ok(());
        }
        for &link in used {
            let delivery = match *model {
                _ if can_lose && prepared(&mut losses[link]).lost(loss) => {
                    Delivery::Lost(Note::Loss)
                }
                DelayModel::Constant(delay) => Delivery::once(delay.min(cap)),
                _ => Delivery::once(prepared(&mut delays[link]).delay(model).min(cap)),
            };
            take(link, delivery)?;
        }
        Ok(())
    }
}
