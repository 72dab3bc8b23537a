//! Carries out one run: it sets the run up, follows it, judges it, and writes, resumes or replays
//! its files.
//!
//! Start with `simulation/mod.rs`, which turns a scenario into a [`Simulation`], and then read
//! `execute/session.rs`, which runs it. `monitor` follows the run and gives its [`Outcome`],
//! [`accuracy`] compares a point with the optimum, and `store` holds the files.
//!
//! The crate `saddlesim` re-exports the public types. Their `#[doc(hidden)]` members serve the
//! other crates of the workspace, and may change in any release.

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
pub use outcome::{Outcome, Published, PublishedFigure, States, StopReason, Verdict};
pub use placeholders::{Regularization, Saddle, regularization, stored_step_sizes};
pub use saddlesim_analysis::distance;
pub use saddlesim_engine::{Messages, MessagesByKind, Work};
pub use saddlesim_robots::Robots;
pub use saddlesim_theory::audit::{Bound, Theory};
pub use simulation::{Simulation, SolvedSimulation};
pub use store::{disk, folder, sink};
