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
        let per_agent = draws.spec().downlink_per_agent;
        let common = CommonLegs::draw(draws, tick, cycle)?;
        self.uplinks.clear();
        self.downlinks.clear();
        self.compute = common.q;
        if let (Some(p), true) = (common.p, alike) {
            self.uplinks.push(p);
            self.downlinks.push(common.r);
            return Ok(());
        }
        let mut slowest_r = common.r;
        for agent in 0..agents {
            let (p, r) = common.for_agent(draws, tick, cycle, agent)?;
            self.uplinks.push(p);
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

/// What messages that leave together have in common.
#[derive(Clone, Copy)]
pub(super) struct CommonLegs {
    /// `None` if it is drawn for each agent.
    p: Option<u64>,
    pub(super) q: u64,
    r: u64,
}

impl CommonLegs {
    #[inline(always)]
    pub(super) fn draw(draws: &mut DrawSource, tick: u64, cycle: u64) -> Result<Self> {
        let site = Site::new(tick, cycle, None);
        if let Timing::RoundTrip(_) = draws.spec().regime(tick).timing {
            let [p, q, r] = draws.split_round_trip(site)?;
            return Ok(Self { p: Some(p), q, r });
        }
        let q = draws.delay(Purpose::Compute, site)?;
        let r = match draws.spec().downlink_per_agent {
            true => 0,
            false => draws.delay(Purpose::Downlink, site)?,
        };
        Ok(Self { p: None, q, r })
    }

    /// One agent's p and r.
    #[inline]
    pub(super) fn for_agent(
        self,
        draws: &mut DrawSource,
        tick: u64,
        cycle: u64,
        agent: usize,
    ) -> Result<(u64, u64)> {
        let (site, per_agent) = (
            Site::new(tick, cycle, Some(agent)),
            draws.spec().downlink_per_agent,
        );
        let own = draws.spec().regime(tick).override_for(Some(agent));
        let own_round_trip = own.is_some_and(|own| own.round_trip.is_some());
        let r = match self.p {
            _ if own.is_some_and(|own| own.downlink.is_some()) => {
                draws.delay(Purpose::Downlink, site)?
            }
            None if per_agent => draws.delay(Purpose::Downlink, site)?,
            Some(p) if per_agent && !own_round_trip => draws
                .delay(Purpose::RoundTrip, site)?
                .saturating_sub(p + self.q),
            _ => self.r,
        };
        let p = match self.p {
            _ if own_round_trip => draws
                .delay(Purpose::RoundTrip, site)?
                .saturating_sub(self.q + r),
            Some(p) if own.is_none_or(|own| own.uplink.is_none()) => p,
            _ => draws.delay(Purpose::Uplink, site)?,
        };
        Ok((p, r))
    }
}
