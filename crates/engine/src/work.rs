//! What a run has cost in messages and gradients.

use serde::{Deserialize, Serialize};

/// What a run has cost so far, besides its ticks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Work {
    /// The messages sent, with retries and duplicates. A broadcast counts once for each agent.
    pub messages: u64,
    /// The numbers that those messages carried.
    pub numbers: u64,
    /// The gradients evaluated with respect to one agent's state. A gradient with respect to all
    /// states counts once for each agent.
    pub gradients: u64,
}

/// The part of the work that is counted as it happens. This is part of a checkpoint.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct WorkCounts {
    /// It is false in a checkpoint that was written without these counts.
    #[serde(rename = "are_whole")]
    pub(crate) are_complete: bool,
    pub(crate) numbers: u64,
    pub(crate) skipped_steps: u64,
    pub(crate) gradients: u64,
}

impl WorkCounts {
    pub(crate) fn from_start() -> Self {
        Self {
            are_complete: true,
            ..Self::default()
        }
    }
}
