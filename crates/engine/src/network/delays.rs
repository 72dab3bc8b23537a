//! The delays of one cycle, all drawn when it starts.

use serde::{Deserialize, Serialize};

use super::draws::{DrawSource, Purpose, Site};
use crate::Timing;
use crate::failure::Result;

/// A retransmission takes the same delay as the message it repeats, so faults never shift delays.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct CycleDelays {
    /// p for each agent, or a single p if the uploads travel as one.
    pub(super) uplinks: Vec<u64>,
    pub(super) compute: u64,
    /// r for each agent, or a single r for the broadcast.
    pub(super) downlinks: Vec<u64>,
}

impl CycleDelays {
    /// Draws a cycle's delays. With `alike`, a split round trip holds for every agent.
    #[inline(always)]
    pub(super) fn draw(
        &mut self,
        draws: &mut DrawSource,
        tick: u64,
        cycle: u64,
        agents: usize,
        alike: bool,
    ) -> Result<()> {
        let site = |agent| Site::new(tick, cycle, agent);
        let regime = draws.spec().regime(tick);
        let per_agent = draws.spec().downlink_per_agent;
        self.uplinks.clear();
        self.downlinks.clear();
        let (common_p, q, common_r) = match regime.timing {
            Timing::RoundTrip(_) => {
                let [p, q, r] = draws.split_round_trip(site(None))?;
                (Some(p), q, r)
            }
            Timing::Legs(_) => {
                let q = draws.delay(Purpose::Compute, site(None))?;
                let r = if per_agent {
                    0
                } else {
                    draws.delay(Purpose::Downlink, site(None))?
                };
                (None, q, r)
            }
        };
        self.compute = q;
        if let (Some(p), true) = (common_p, alike) {
            self.uplinks.push(p);
            self.downlinks.push(common_r);
            return Ok(());
        }
        let mut slowest_r = common_r;
        for agent in (0..agents).map(Some) {
            let own = regime.override_for(agent);
            let own_round_trip = own.is_some_and(|own| own.round_trip.is_some());
            let r = match common_p {
                _ if own.is_some_and(|own| own.downlink.is_some()) => {
                    draws.delay(Purpose::Downlink, site(agent))?
                }
                None if per_agent => draws.delay(Purpose::Downlink, site(agent))?,
                Some(p) if per_agent && !own_round_trip => draws
                    .delay(Purpose::RoundTrip, site(agent))?
                    .saturating_sub(p + q),
                _ => common_r,
            };
            self.uplinks.push(match common_p {
                _ if own_round_trip => draws
                    .delay(Purpose::RoundTrip, site(agent))?
                    .saturating_sub(q + r),
                Some(p) if own.is_none_or(|own| own.uplink.is_none()) => p,
                _ => draws.delay(Purpose::Uplink, site(agent))?,
            });
            slowest_r = slowest_r.max(r);
            if per_agent {
                self.downlinks.push(r);
            }
        }
        if !per_agent {
            self.downlinks.push(slowest_r);
        }
        Ok(())
    }
}
