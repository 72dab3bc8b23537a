//! What a run has cost besides its ticks.

use saddlesim_methods::GradientCounter;
use serde::{Deserialize, Serialize};

use crate::{Algorithm, Plan, State};

/// What a run has cost so far, besides its ticks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Work {
    /// The messages sent, with retries and duplicates. A broadcast counts once for each agent.
    pub messages: u64,
    /// The numbers that those carried.
    pub numbers: u64,
    /// The gradients evaluated, each by one agent's state. One by all states counts once for each agent.
    pub gradients: u64,
}

/// The part of the work that is counted as it happens. A stored format.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct WorkCounts {
    /// False in a checkpoint that was written without these counts.
    pub(crate) are_whole: bool,
    pub(crate) numbers: u64,
    pub(crate) skipped_steps: u64,
    gradients: u64,
    #[serde(skip)]
    pub(crate) new_gradients: GradientCounter,
}

impl WorkCounts {
    pub(crate) fn from_start() -> Self {
        Self {
            are_whole: true,
            ..Self::default()
        }
    }

    /// Takes in what a method's own actors have evaluated. They must all be waiting.
    pub(crate) fn catch_up(&mut self) {
        self.gradients += self.new_gradients.take();
    }
}

impl Work {
    /// What the accelerator does at every tick, and so does not count.
    pub(crate) fn of_each_tick(plan: &Plan) -> Self {
        let mut work = Self::default();
        if let Algorithm::Plain(_) = plan.algorithm {
            return work;
        }
        for agent in 0..plan.problem.agents().len() {
            let links = plan.neighbors(agent).len() as u64;
            work.messages += links;
            work.numbers += links * plan.problem.range(agent).len() as u64;
            work.gradients += 1;
        }
        work
    }

    #[inline]
    pub(crate) fn so_far(state: &State, each_tick: Self) -> Option<Self> {
        let (counts, traffic, ticks) = (&state.work, &state.traffic, state.tick);
        let [between_neighbors, gradients] = match each_tick.gradients {
            0 => [traffic.state.sent, counts.gradients],
            agents => [
                ticks * each_tick.messages,
                ticks * agents - counts.skipped_steps,
            ],
        };
        counts.are_whole.then_some(Self {
            messages: traffic.upload.sent + traffic.dual.sent + between_neighbors,
            numbers: counts.numbers + ticks * each_tick.numbers,
            gradients,
        })
    }
}
