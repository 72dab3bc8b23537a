//! The report of one run, and what it is made from.

mod curves;
mod fleet;
mod network;
mod no_reference;
mod paths;
mod prose;
mod robots;

use std::collections::BTreeMap;

pub use self::robots::{Robot, RobotFrame, Robots};
use crate::page::Card;
use crate::{Point, Report, Verdict};

/// All that the report of a run shows.
#[derive(Clone, Debug)]
pub struct Run {
    /// The name of its folder.
    pub name: String,
    /// How it ended.
    pub ending: Ending,
    /// Where it should end.
    pub references: References,
    /// The unit of the objective; may be empty.
    pub cost_unit: String,
    /// The unit of the states; may be empty.
    pub state_unit: String,
    /// The predicted ticks for each tenfold fall of the error near the saddle point.
    pub ticks_per_decade: Option<f64>,
    /// Whether its method has a cloud.
    pub has_cloud: bool,
    /// Its errors and delays.
    pub history: History,
    /// Every agent, in file order.
    pub agents: Vec<Agent>,
    /// The leading states and multipliers, from the first tick to the last.
    pub frames: Vec<Frame>,
    /// The robots that followed the agents, if any did.
    pub robots: Option<Robots>,
    /// The messages of the first cycles.
    pub sequence: Sequence,
    /// The paper's bounds.
    pub bounds: Vec<Bound>,
    /// Assumptions, constants and settings, each a name and a value in words.
    pub facts: Vec<(String, String)>,
    /// Whole sentences.
    pub warnings: Vec<String>,
    /// Shell commands that repeat the run, each after what it does.
    pub commands: Vec<(String, String)>,
}

/// The last tick of a run.
#[derive(Clone, Debug)]
pub struct Ending {
    /// How it was going.
    pub verdict: Verdict,
    /// Whether it was asked to stop early.
    pub interrupted: bool,
    /// The steps taken.
    pub ticks: u64,
    /// The dual updates that reached every agent.
    pub dual_updates: u64,
    /// ‖x − x̂‖.
    pub primal_error: f64,
    /// ‖μ − μ̂‖.
    pub dual_error: f64,
    /// f(x).
    pub objective: f64,
    /// The most by which x breaks a constraint.
    pub max_violation: f64,
    /// (f − f\*)/|f\*|, as it is shown.
    pub objective_gap: String,
    /// The largest violation as a share of its constraint's sides, as it is shown.
    pub relative_violation: String,
    /// ‖x − x\*‖.
    pub optimum_error: f64,
    /// How good the answer is, in a few words.
    pub accuracy: String,
    /// Whether that is good.
    pub is_accurate: bool,
    /// Whether it would need very many times its ticks.
    pub barely_moves: bool,
    /// The messages that left.
    pub sent: u64,
    /// The messages that were lost.
    pub dropped: u64,
}

/// The saddle point and the optimum. If they were not sought, these numbers and all errors are NaN,
/// and each agent's target is its final state.
#[derive(Clone, Debug)]
pub struct References {
    /// μ̂, which is empty without constraints.
    pub mu: Vec<f64>,
    /// f(x̂).
    pub saddle_objective: f64,
    /// The most by which x̂ breaks a constraint.
    pub saddle_violation: f64,
    /// f(x*).
    pub optimal_objective: f64,
    /// ‖x̂ − x*‖.
    pub distance: f64,
}

/// Series over ticks, already thinned, and the delays of the cycles.
#[derive(Clone, Debug, Default)]
pub struct History {
    /// ‖x − x̂‖.
    pub primal_error: Vec<Point>,
    /// Theorem 2's bound on it.
    pub primal_bound: Vec<Point>,
    /// ‖μ − μ̂‖.
    pub dual_error: Vec<Point>,
    /// Theorem 1's bound on it.
    pub dual_bound: Vec<Point>,
    /// f(x).
    pub objective: Vec<Point>,
    /// The most by which x breaks a constraint.
    pub max_violation: Vec<Point>,
    /// For p, q, r and their sum, how many cycles took each number of ticks.
    pub delays: [BTreeMap<u64, u64>; 4],
}

/// One agent. Its states are in the run's state unit.
#[derive(Clone, Debug)]
pub struct Agent {
    /// Its name.
    pub name: String,
    /// Its part of x̂.
    pub target: Vec<f64>,
    /// Its distance from that at the end.
    pub error: f64,
    /// The indices of its neighbors.
    pub neighbors: Vec<usize>,
}

/// The leading entries of the flat state and of the multipliers at one tick.
#[derive(Clone, Debug)]
pub struct Frame {
    /// When.
    pub tick: u64,
    /// In the run's state unit. As long in every frame.
    pub x: Vec<f64>,
    /// As long in every frame.
    pub mu: Vec<f64>,
}

/// The traffic between the cloud and a few agents at the start of a run.
#[derive(Clone, Debug, Default)]
pub struct Sequence {
    /// The last tick shown.
    pub until: u64,
    /// The indices of the agents that have a lane.
    pub lanes: Vec<usize>,
    /// Their messages.
    pub messages: Vec<Message>,
    /// When the cloud began and finished each update.
    pub updates: Vec<(u64, u64)>,
}

/// One transmission between an agent and the cloud.
#[derive(Clone, Copy, Debug)]
pub struct Message {
    /// The agent's index.
    pub agent: usize,
    /// Whether it goes to the cloud.
    pub is_upload: bool,
    /// When it left.
    pub sent: u64,
    /// What became of it.
    pub fate: Fate,
}

/// What became of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// It arrived at this tick.
    Delivered(u64),
    /// It was lost at this tick.
    Lost(u64),
    /// It was still on its way.
    InFlight,
}

/// One of the paper's bounds, when it was last checked.
#[derive(Clone, Debug)]
pub struct Bound {
    /// Where the paper states it, and what it bounds.
    pub name: &'static str,
    /// What the run did.
    pub measured: f64,
    /// What the theory allows.
    pub bound: f64,
    /// Whether it says nothing that the sets alone do not.
    pub vacuous: bool,
    /// The first cycle in which it failed.
    pub first_failure: Option<u64>,
}

impl Agent {
    /// Its part of x̂, if it is planar.
    fn spot(&self) -> Point {
        (self.target[0], self.target[1])
    }
}

impl Run {
    fn has_references(&self) -> bool {
        !self.references.optimal_objective.is_nan()
    }

    fn has_constraints(&self) -> bool {
        !self.references.mu.is_empty()
    }

    /// Composes its report.
    pub fn report(&self) -> Report {
        let present = |cards: Vec<Option<Card>>| cards.into_iter().flatten().collect();
        let convergence = vec![
            self.has_references().then(|| curves::primal_error(self)),
            self.has_references()
                .then(|| curves::dual_error(self))
                .flatten(),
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
            self.has_cloud.then(|| network::delays(self)),
            Some(network::delay_table(self)),
        ];
        let theory = vec![
            Some(prose::facts(self)),
            prose::bounds(self),
            Some(Card::commands("Reproduce this run", &self.commands)),
        ];
        let robots = self
            .robots
            .as_ref()
            .map(|robots| robots::cards(self, robots));
        let opening = match self.has_references() {
            true => prose::opening(self),
            false => no_reference::reworded(self, prose::opening(self)),
        };
        Report {
            sections: vec![
                ("Robots", present(robots.unwrap_or_default())),
                ("Convergence", present(convergence)),
                ("Agents and cloud", present(agents)),
                ("Network", present(network)),
                ("Theory and settings", present(theory)),
            ],
            ..opening
        }
    }
}
