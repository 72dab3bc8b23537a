//! Watching a run with [`Simulation::observe`](crate::Simulation::observe).
//!
//! ```
//! use std::ops::ControlFlow;
//!
//! use saddlesim::observe::Cycle;
//! use saddlesim::{RunOptions, Scenario, Simulation};
//!
//! let scenario = Scenario::from_toml(r#"
//!     agents = [{ name = "x", set = "box(-5, 5)", cost = "(x - 2)^2" }]
//!     problem.constraints = ["x <= 1"]
//! "#)?;
//! let mut until_close = |cycle: &Cycle| match cycle.primal_error() < 0.1 {
//!     true => ControlFlow::Break(()),
//!     false => ControlFlow::Continue(()),
//! };
//! let outcome = Simulation::new(&scenario)?.observe(&RunOptions::default(), &mut until_close)?;
//! assert!(outcome.primal_error < 0.1 && outcome.ticks < 250_000);
//! # Ok::<(), saddlesim::Error>(())
//! ```

pub use saddlesim_engine::{Actor, Event, Kind, Note, Record};
pub use saddlesim_runs::{Cycle, RunObserver};
