//! The [`Method`] interface, and one plain file for each algorithm.
//!
//! An algorithm's file uses only what `saddlesim::method` exports, so a copy of it works outside.

mod agent_problem;
mod cloud_problem;
mod error;
mod memory;
mod method;
mod needs;
mod paper;
mod settings;
mod shares;

use std::sync::Arc;

pub use agent_problem::{AgentProblem, NeighborStates};
pub use cloud_problem::{CloudProblem, project_multipliers};
pub use error::{NonFinite, StepError, flush_tiny};
pub use memory::{Kept, Memory, Saved};
pub use method::{Actor, Agent, Cloud, Method, Payload, Reply, Target};
pub use needs::{CloudTiming, Needs, Neighbors};
pub use paper::Paper;
pub use settings::{Setting, SettingKind, Settings};

/// The algorithms that a scenario can name. The first is the default.
pub fn built_in() -> Vec<Arc<dyn Method>> {
    vec![Arc::new(Paper)]
}
