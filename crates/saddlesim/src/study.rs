//! Studies made of many runs. Each function does what the command of the same name does, and
//! returns the results. [`stability`] predicts without a run.
//!
//! ```
//! use saddlesim::Scenario;
//! use saddlesim::study::{self, StudyOptions, SweepQuestion};
//!
//! let scenario = Scenario::from_toml(r#"
//!     agents = [{ name = "x", set = "box(-5, 5)", cost = "(x - 2)^2" }]
//!     problem.constraints = ["x <= 1"]
//!     stop.ticks = 2000
//! "#)?;
//! let question = SweepQuestion::default().vary("network.round_trip", [5, 500]).seeds(4);
//! let sweep = study::sweep(&scenario, &question, &StudyOptions::default())?;
//! let error = |cell: usize| sweep.cells[cell].summary.primal_error.unwrap().median;
//! assert!(error(0) < error(1));
//!
//! let found = study::stability(&scenario, &Default::default(), &StudyOptions::default())?;
//! assert!(found.tau_is_proven && found.tau_limit.proven < found.tau_limit.refuted);
//! # Ok::<(), saddlesim::Error>(())
//! ```

pub use saddlesim_studies::api::{boundary, compare, stability, sweep, tune, worst};
pub use saddlesim_studies::band::BandPoint;
pub use saddlesim_studies::boundary::{Boundary, BoundaryQuestion, Limit, Probe, Span};
pub use saddlesim_studies::compare::{
    Arrival, Attempt, CompareQuestion, Comparison, Entry, Estimate, Lead, LeftOut, NamedRegime,
    Regime, Tuning,
};
pub use saddlesim_studies::stability::{Stability, StabilityQuestion, TauLimits};
pub use saddlesim_studies::sweep::{Axis, Cell, Sweep, SweepQuestion};
pub use saddlesim_studies::tune::{TuneQuestion, Tuned};
pub use saddlesim_studies::worst::{Schedule, Worst, WorstQuestion};
pub use saddlesim_studies::{Measure, Measured, Shares, Spread, StudyOptions, Summary, Trial};
