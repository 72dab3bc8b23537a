//! A simulator for multi-agent optimization under communication delay.
//!
//! Agents take projected gradient steps and swap states with their neighbors. A cloud gathers their
//! states late and sends back late dual variables, as in Hale, Nedić and Egerstedt (2015).
//!
//! A [`Scenario`] states the problem as mathematics. A [`Simulation`] checks the method's
//! assumptions, works out its constants and step sizes, and runs it to an [`Outcome`]:
//!
//! ```
//! use saddlesim::{Engine, RunOptions, Scenario, Simulation, Verdict};
//!
//! let scenario = Scenario::from_toml(r#"
//!     [[agents]]
//!     name = "left"
//!     set = "box(-2, 2)"
//!     cost = "(left + 1)^2"
//!
//!     [[agents]]
//!     name = "right"
//!     set = "box(-2, 2)"
//!     cost = "(right - 1)^2"
//!
//!     [problem]
//!     constraints = ["right - left <= 1"]
//!
//!     [network]
//!     round_trip = "uniform(2, 8)"
//!     uplink_loss = 0.1
//!     timeout = 5
//!
//!     [stop]
//!     tolerance = 1e-8
//! "#)?;
//! let simulation = Simulation::new(&scenario)?;
//! let outcome = simulation.run()?;
//! assert_eq!(outcome.verdict, Verdict::Converged);
//! assert!((outcome.x[1] - simulation.check().saddle.x[1]).abs() < 1e-6);
//!
//! // The other engine gives the same bits.
//! let again = simulation.run_with(&RunOptions::default().engine(Engine::Fast))?;
//! assert_eq!(again.fingerprint, outcome.fingerprint);
//! # Ok::<(), saddlesim::Error>(())
//! ```
//!
//! [`Scenario::with`] changes a key, and [`Scenario::with_cost`] supplies a cost as Rust code.
//! [`RunOptions::out`] writes a run folder, which [`replay`] confirms and [`resume`] continues.
//!
//! | Module | For | Example |
//! |---|---|---|
//! | [`observe`] | Watching a run's cycles and messages, and stopping it | `examples/watch.rs` |
//! | [`study`] | Sweeps, comparisons, tuning and stability limits | `examples/sweep.rs` |
//! | [`method`] | An algorithm of your own | `examples/own_method.rs` |
//!
//! This crate re-exports the public types of the workspace's other crates, and holds the command
//! line. To read its source, start at `cli/mod.rs`.
//!
//! # Features
//!
//! All three are on by default, and none changes a result.
//!
//! | Feature | Gives | Needs |
//! |---|---|---|
//! | `cli` | The `saddlesim` command | clap, and `charts` |
//! | `compiler` | Machine code for the paper's step on small problems | Cranelift, iced-x86 |
//! | `charts` | `report` | plotters |
//!
//! # What is guaranteed
//!
//! - A scenario and its seed decide every bit of an outcome. The engine, the number of cores, the
//!   timing of threads and what is logged do not.
//! - Each link and purpose has its own random stream, so a fault on one link leaves the draws of
//!   the others as they were.
//! - Failing to converge is a [`Verdict`]. A non-finite value or a panic in an actor is an
//!   [`Error`] that names the actor and the tick.
//! - Messages are `tracing` events, in the span of the actor they happen to: dual updates at `INFO`,
//!   uploads and duals at `DEBUG`, and states between neighbors at `TRACE`.

#[cfg(feature = "cli")]
mod cli;
pub mod method;
pub mod observe;
pub mod study;

#[cfg(feature = "cli")]
pub use cli::{command, run_command_line};
#[cfg(feature = "charts")]
pub use saddlesim_report::{report, report_html};
pub use saddlesim_runs::{
    Bound, Check, Constants, Engine, Error, ErrorKind, Messages, MessagesByKind, Optimum, Outcome,
    Published, PublishedFigure, Regularization, Robots, RunOptions, Saddle, Simulation, States,
    StopReason, Theory, Verdict, Work, replay, resume,
};
pub use saddlesim_scenario::{CustomCost, Scenario, ScenarioError};
