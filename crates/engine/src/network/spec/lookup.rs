//! Which setting of a network applies to a link at a tick.

use super::{DelayModel, Loss, NetworkSpec, Outage, Override, Regime, Timing};
use crate::network::draw::Purpose;

impl Regime {
    #[inline(always)]
    pub(crate) fn override_for(&self, agent: Option<usize>) -> Option<&Override> {
        let agent = agent?;
        let position = self.overrides.binary_search_by_key(&agent, |entry| entry.0);
        position.ok().map(|position| &self.overrides[position].1)
    }

    /// The distribution of one delay, if this regime states it.
    #[inline(always)]
    pub(crate) fn delay_model(
        &self,
        purpose: Purpose,
        agent: Option<usize>,
    ) -> Option<&DelayModel> {
        let own = self.override_for(agent).and_then(|own| match purpose {
            Purpose::RoundTrip => own.round_trip.as_ref(),
            Purpose::Uplink => own.uplink.as_ref(),
            Purpose::Downlink => own.downlink.as_ref(),
            Purpose::NeighborDelay => own.neighbor_delay.as_ref(),
            _ => None,
        });
        own.or(match (purpose, &self.timing) {
            (Purpose::RoundTrip, Timing::RoundTrip(model)) => Some(model),
            (Purpose::Uplink, Timing::Legs(legs)) => Some(&legs.uplink),
            (Purpose::Compute, Timing::Legs(legs)) => Some(&legs.compute),
            (Purpose::Downlink, Timing::Legs(legs)) => Some(&legs.downlink),
            (Purpose::NeighborDelay, _) => Some(&self.neighbor_delay),
            _ => None,
        })
    }

    /// The chance that a transmission is lost, or a tick skipped.
    #[inline(always)]
    pub(crate) fn loss(&self, purpose: Purpose, agent: Option<usize>) -> Loss {
        let own = self.override_for(agent);
        match purpose {
            Purpose::UplinkLoss => own
                .and_then(|own| own.uplink_loss)
                .unwrap_or(self.uplink_loss),
            Purpose::DownlinkLoss => own
                .and_then(|own| own.downlink_loss)
                .unwrap_or(self.downlink_loss),
            Purpose::NeighborLoss => own
                .and_then(|own| own.neighbor_loss)
                .unwrap_or(self.neighbor_loss),
            Purpose::Skip => Loss::Independent(own.and_then(|own| own.skip).unwrap_or(self.skip)),
            _ => Loss::NONE,
        }
    }
}

impl NetworkSpec {
    #[inline(always)]
    pub(crate) fn regime_index(&self, tick: u64) -> usize {
        self.regimes[1..].partition_point(|regime| regime.from_tick <= tick)
    }

    #[inline(always)]
    pub(crate) fn regime(&self, tick: u64) -> &Regime {
        &self.regimes[self.regime_index(tick)]
    }

    /// Whether a message to or from the cloud can be lost or duplicated, or any agent has settings of
    /// its own.
    pub(crate) fn has_cloud_faults(&self) -> bool {
        let faulty = |regime: &Regime| {
            regime.uplink_loss != Loss::NONE
                || regime.downlink_loss != Loss::NONE
                || regime.duplicate > 0.0
                || !regime.overrides.is_empty()
        };
        self.regimes.iter().any(faulty) || !self.outages.is_empty()
    }

    pub(crate) fn outages_at(&self, tick: u64) -> impl Iterator<Item = &Outage> {
        let outages = self.outages.iter();
        outages.filter(move |outage| (outage.from..outage.until).contains(&tick))
    }

    /// When an outage of the cloud that covers `tick` ends.
    pub(crate) fn cloud_down_until(&self, tick: u64) -> Option<u64> {
        let down = self
            .outages_at(tick)
            .filter(|outage| outage.agent.is_none());
        down.map(|outage| outage.until).max()
    }
}
