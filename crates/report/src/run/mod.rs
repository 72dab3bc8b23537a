//! The report of one run. `read` loads a run folder into a [`Run`], and the other modules each make
//! some of its cards.

mod curves;
mod fleet;
mod header;
mod network;
mod paths;
mod published;
mod read;
mod robots;
mod settings;
#[cfg(test)]
mod tests;

use std::path::PathBuf;

use saddlesim_analysis::References;
use saddlesim_methods::CloudTiming;
use saddlesim_runs::{Outcome, Simulation};
use saddlesim_scenario::Units;

use self::read::{Agent, Frame, History, Sequence};
use self::robots::RobotPaths;
use crate::page::{Card, Report};

/// A finished or interrupted run, with the time series that were read from its folder.
pub(crate) struct Run {
    folder: PathBuf,
    simulation: Simulation,
    outcome: Outcome,
    /// The ticks in which the error is predicted to fall tenfold near the saddle point.
    ticks_per_decade: Option<f64>,
    history: History,
    /// All agents, in the scenario's order.
    agents: Vec<Agent>,
    /// The first entries of x and μ over time, with x in the scenario's display unit.
    frames: Vec<Frame>,
    /// `None` if the scenario has no robots.
    robot_paths: Option<RobotPaths>,
    sequence: Sequence,
}

/// The saddle point and the optimum, unless the scenario has `problem.reference = false`.
fn references(simulation: &Simulation) -> Option<&References> {
    simulation.references.as_deref()
}

impl Run {
    fn references(&self) -> Option<&References> {
        references(&self.simulation)
    }

    fn has_references(&self) -> bool {
        self.references().is_some()
    }

    fn has_constraints(&self) -> bool {
        !self.outcome.mu.is_empty()
    }

    fn has_cloud(&self) -> bool {
        self.simulation.plan.cloud_timing() != CloudTiming::NoCloud
    }

    fn units(&self) -> &Units {
        &self.simulation.scenario.units
    }

    /// Composes the report. A card that has nothing to show for this run is left out.
    pub(crate) fn report(&self) -> Report {
        let present = |cards: Vec<Option<Card>>| cards.into_iter().flatten().collect();
        let convergence = vec![
            curves::primal_error(self),
            curves::dual_error(self),
            Some(curves::objective(self)),
            curves::violation(self),
        ];
        let agents = vec![
            paths::paths(self),
            curves::states(self),
            Some(fleet::neighbors(self)),
            curves::multipliers(self),
            fleet::errors(self),
        ];
        let network = vec![
            network::sequence(self),
            self.has_cloud().then(|| network::delays(self)),
            Some(network::delay_table(self)),
        ];
        let theory = vec![
            Some(settings::settings_table(self)),
            settings::bounds_table(self),
            Some(settings::commands(self)),
        ];
        Report {
            sections: vec![
                ("Published figures", present(vec![published::table(self)])),
                ("Robots", present(robots::cards(self))),
                ("Convergence", present(convergence)),
                ("Agents and cloud", present(agents)),
                ("Network", present(network)),
                ("Theory and settings", present(theory)),
            ],
            ..header::header(self)
        }
    }
}
