//! One run from start to outcome: its verdict and audit, its trace, its folder, and its replay.
//!
//! `saddlesim` re-exports the public types. Their members that are hidden from the documentation
//! serve the other crates of the workspace, and may change in any release.

pub mod accuracy;
mod check;
pub mod disk;
mod distance;
pub mod error;
pub mod folder;
pub mod monitor;
mod no_reference;
mod observer;
pub mod options;
mod outcome;
mod replay;
mod safe_step;
pub mod session;
mod simulation;
pub mod sink;
pub mod trace;
mod unused_network;
mod user_units;
mod waypoints;

pub use check::{Check, Constants, Optimum, Regularization, Saddle};
pub use distance::distance;
pub use error::{Error, ErrorKind};
pub use observer::{Cycle, RunObserver};
pub use options::{Engine, RunOptions};
pub use outcome::{Bound, Messages, MessagesByKind, Outcome, States, StopReason, Theory, Verdict};
pub use replay::replay;
pub use saddlesim_engine::Work;
pub use saddlesim_robots::Robots;
pub use session::resume;
pub use simulation::Simulation;
