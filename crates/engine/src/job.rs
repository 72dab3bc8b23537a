//! What an engine is given, and what it returns.

use crate::{MessagesByKind, Observer, Plan, RecordedDraws, State, Work};

/// One run to carry out.
pub struct Job<'a> {
    /// What to run.
    pub plan: &'a Plan,
    /// It receives the run's events, and may stop the run.
    pub observer: &'a mut dyn Observer,
    /// A checkpoint of the same plan to continue from.
    pub resume: Option<State>,
    /// Delays and faults to use instead of drawing them.
    pub recorded: Option<RecordedDraws>,
}

impl<'a> Job<'a> {
    /// A run from tick 0 that draws its delays and faults from the plan's seed.
    pub fn new(plan: &'a Plan, observer: &'a mut dyn Observer) -> Self {
        Self {
            plan,
            observer,
            resume: None,
            recorded: None,
        }
    }
}

/// Where a run ended.
#[derive(Clone, Debug, PartialEq)]
pub struct Ending {
    /// The steps taken.
    pub ticks: u64,
    /// The dual updates that reached every agent.
    pub dual_updates: u64,
    /// The agents' states, concatenated.
    pub x: Vec<f64>,
    /// The last multipliers that reached every agent.
    pub mu: Vec<f64>,
    /// The messages, by kind.
    pub traffic: MessagesByKind,
    /// What the run cost. It is `None` if the run resumed from a checkpoint without these counts.
    pub work: Option<Work>,
    /// A hash of every cycle's delays, states and multipliers, and of the final ones.
    pub fingerprint: u64,
}
