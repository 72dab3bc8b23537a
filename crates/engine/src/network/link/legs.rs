//! The delays between the agents and the cloud: p for an upload, q for the cloud's computation and r
//! for its reply. A scenario states either these three legs or their sum, the round trip.

use super::{LinkModel, sample_delay};
use crate::failure::Result;
use crate::network::draw::Purpose;
use crate::network::random::Site;
use crate::network::spec::Timing;

/// The legs that all messages which leave together have in common.
#[derive(Clone, Copy)]
pub(crate) struct CommonLegs {
    /// It is `None` if p is drawn for each agent.
    pub(crate) p: Option<u64>,
    pub(crate) q: u64,
    pub(crate) r: u64,
}

impl LinkModel<'_> {
    /// Draws the common legs of the messages that leave at this tick.
    #[inline(always)]
    pub(crate) fn common_legs(&mut self, tick: u64, cycle: u64) -> Result<CommonLegs> {
        let site = Site::new(tick, cycle, None);
        if let Timing::RoundTrip(_) = self.spec().regime(tick).timing {
            let [p, q, r] = self.split_round_trip(site)?;
            return Ok(CommonLegs { p: Some(p), q, r });
        }
        let q = self.delay(Purpose::Compute, site)?;
        let r = match self.spec().downlink_per_agent {
            true => 0,
            false => self.delay(Purpose::Downlink, site)?,
        };
        Ok(CommonLegs { p: None, q, r })
    }

    /// Draws p and r for the agent of `site`, where they differ from the common legs.
    #[inline]
    pub(crate) fn agent_legs(&mut self, common: CommonLegs, site: Site) -> Result<(u64, u64)> {
        let per_agent = self.spec().downlink_per_agent;
        let own = self.spec().regime(site.tick).override_for(site.agent);
        let own_round_trip = own.is_some_and(|own| own.round_trip.is_some());
        let r = match common.p {
            _ if own.is_some_and(|own| own.downlink.is_some()) => {
                self.delay(Purpose::Downlink, site)?
            }
            None if per_agent => self.delay(Purpose::Downlink, site)?,
            Some(p) if per_agent && !own_round_trip => self
                .delay(Purpose::RoundTrip, site)?
                .saturating_sub(p + common.q),
            _ => common.r,
        };
        let p = match common.p {
            _ if own_round_trip => self
                .delay(Purpose::RoundTrip, site)?
                .saturating_sub(common.q + r),
            Some(p) if own.is_none_or(|own| own.uplink.is_none()) => p,
            _ => self.delay(Purpose::Uplink, site)?,
        };
        Ok((p, r))
    }

    /// Draws a round trip, and cuts it at two random points into p, q and r. The record holds the
    /// three legs.
    #[inline(always)]
    fn split_round_trip(&mut self, site: Site) -> Result<[u64; 3]> {
        let (draws, mut legs) = (&mut self.draws, [0; 3]);
        if draws.recorded.is_none() {
            let d = sample_delay(draws, Purpose::RoundTrip, site).max(self.least_round_trip);
            let split = draws.stream(Purpose::Split, site);
            let (a, b) = (split.up_to(d), split.up_to(d));
            legs = [a.min(b), a.abs_diff(b), d - a.max(b)];
        }
        let purposes = [Purpose::Uplink, Purpose::Compute, Purpose::Downlink];
        for (leg, purpose) in legs.iter_mut().zip(purposes) {
            *leg = draws.decide_always(purpose, site, |_| *leg)?;
        }
        Ok(legs)
    }

    #[inline(always)]
    fn delay(&mut self, purpose: Purpose, site: Site) -> Result<u64> {
        (self.draws).decide_always(purpose, site, |draws| sample_delay(draws, purpose, site))
    }
}
