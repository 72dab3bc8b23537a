//! One run from start to outcome: its verdict and audit, its trace, its folder, and its replay.
//!
//! `saddlesim` re-exports the public types. Their members that are hidden from the documentation
//! serve the other crates of the workspace, and may change in any release.

pub mod accuracy;
mod check;
pub mod error;
mod execute;
pub mod monitor;
mod observer;
pub mod options;
mod outcome;
mod placeholders;
mod plan;
mod simulation;
mod store;

pub use check::{Check, Constants, Optimum};
pub use error::{Error, ErrorKind};
pub use execute::{continue_run, replay, resume};
pub use observer::{Cycle, RunObserver};
pub use options::{Engine, RunOptions};
pub use outcome::{Messages, MessagesByKind, Outcome, States, StopReason, Verdict};
pub use placeholders::{Regularization, Saddle, regularization, stored_step_sizes};
pub use saddlesim_analysis::distance;
pub use saddlesim_engine::Work;
pub use saddlesim_robots::Robots;
pub use saddlesim_theory::audit::{Bound, Theory};
pub use simulation::{Simulation, SolvedSimulation};
pub use store::{disk, folder, sink};
