//! The interface that an optimization algorithm implements, and the built-in algorithms.
//!
//! Start with `algorithms/paper.rs`, which is the paper's method as plain code.
//!
//! - `api` has the [`Method`], [`Agent`] and [`Cloud`] traits, and what a method declares.
//! - `local` has each actor's share of a problem, with its gradients, projections and local solves.
//! - `algorithms` has one file for each algorithm. Those files use only what `saddlesim::method`
//!   exports, so a copy of one works outside this project.

mod algorithms;
mod api;
mod context;
mod error;
mod local;

pub use algorithms::{Admm, Anchored, DualDecomposition, Paper, PeerAdmm, built_in};
pub use api::folding::{Centre, Folding};
pub use api::memory::{Kept, Memory, Saved};
pub use api::method::{Actor, Agent, Cloud, Method, Payload, Reply, Target};
pub use api::needs::{CloudTiming, Needs, Neighbors};
pub use api::settings::{AutoRule, Scales, Setting, SettingKind, Settings};
pub use api::solve_timer::SolveTimer;
pub use context::{Context, ContextControl, random_stream};
pub use error::{NonFinite, StepError, flush_tiny};
pub use local::agent_problem::{AgentProblem, NeighborStates, agent_problems};
pub use local::agent_solve::LocalTerm;
pub use local::cloud_problem::{CloudProblem, cloud_problem, project_multipliers};
pub use local::counter::GradientCounter;
