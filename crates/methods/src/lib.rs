//! The [`Method`] interface, and one plain file for each algorithm.
//!
//! An algorithm's file uses only what `saddlesim::method` exports, so a copy of it works outside.

mod admm;
mod agent_problem;
mod agent_solve;
mod anchored;
mod cloud_problem;
mod cloud_solve;
mod counter;
mod descent;
mod dual_decomposition;
mod error;
mod folding;
mod memory;
mod method;
mod needs;
mod paper;
mod peer_admm;
mod settings;
mod shares;
mod solve_timer;

use std::sync::Arc;

pub use admm::Admm;
pub use agent_problem::{AgentProblem, NeighborStates};
pub use agent_solve::LocalTerm;
pub use anchored::Anchored;
pub use cloud_problem::{CloudProblem, project_multipliers};
pub use counter::GradientCounter;
pub use dual_decomposition::DualDecomposition;
pub use error::{NonFinite, StepError, flush_tiny};
pub use folding::{Centre, Folding};
pub use memory::{Kept, Memory, Saved};
pub use method::{Actor, Agent, Cloud, Method, Payload, Reply, Target};
pub use needs::{CloudTiming, Needs, Neighbors};
pub use paper::Paper;
pub use peer_admm::PeerAdmm;
pub use settings::{AutoRule, Scales, Setting, SettingKind, Settings};
pub use solve_timer::SolveTimer;

/// The algorithms that a scenario can name. The first is the default.
pub fn built_in() -> Vec<Arc<dyn Method>> {
    vec![
        Arc::new(Paper),
        Arc::new(Anchored),
        Arc::new(DualDecomposition),
        Arc::new(Admm),
        Arc::new(PeerAdmm),
    ]
}
