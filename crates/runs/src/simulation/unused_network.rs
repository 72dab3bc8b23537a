//! Warns about settings in `[network]` that have no effect on the scenario's method.

use saddlesim_engine::{Override, Regime};
use saddlesim_methods::{CloudTiming, Neighbors};
use saddlesim_scenario::Scenario;

/// Such settings are not an error, because one scenario may serve several algorithms.
pub(crate) fn warning(scenario: &Scenario) -> Option<String> {
    let (method, network) = (&scenario.method.method, &scenario.network);
    let (name, needs, usual) = (method.name(), method.needs(), Regime::default());
    let is_for_cloud = |own: &Override| {
        [&own.round_trip, &own.uplink, &own.downlink]
            .iter()
            .any(|delay| delay.is_some())
            || own.uplink_loss.or(own.downlink_loss).is_some()
    };
    let sets_cloud = |regime: &Regime| {
        regime.timing != usual.timing
            || regime.uplink_loss != usual.uplink_loss
            || regime.downlink_loss != usual.downlink_loss
            || regime.duplicate != usual.duplicate
            || regime.overrides.iter().any(|(_, own)| is_for_cloud(own))
    };
    let impairs_cloud = network.regimes.iter().any(sets_cloud)
        || network.outages.iter().any(|outage| !outage.neighbors);
    if needs.cloud == CloudTiming::NoCloud && impairs_cloud {
        Some(format!(
            "{name} has no cloud, so the delays, losses and outages of the links to it have no \
             effect. Its messages meet network.neighbor_delay and network.neighbor_loss."
        ))
    } else {
        (needs.neighbors == Neighbors::None && network.impairs_neighbors()).then(|| {
            format!("The agents of {name} talk only to the cloud, so delay and loss between neighbors have no effect.")
        })
    }
}
