//! Studies made of many runs, with their results in memory. They are those of the commands
//! `sweep`, `compare`, `boundary` and `worst`. [`stability`] predicts without a run.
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

pub use saddlesim_studies::boundary::theory::Limit;
pub use saddlesim_studies::boundary::{Probe, Span};
pub use saddlesim_studies::compare::{
    Arrival, Attempt, CompareQuestion, Comparison, Entry, Estimate, Lead, LeftOut, NamedRegime,
    Regime, Tuning,
};
pub use saddlesim_studies::stability::{Stability, StabilityQuestion, TauLimits};
pub use saddlesim_studies::sweep::Axis;
pub use saddlesim_studies::sweep::results::{BandPoint, Cell};
pub use saddlesim_studies::worst::{Measure, Schedule};
pub use saddlesim_studies::{
    Boundary, BoundaryQuestion, Measured, Shares, Spread, StudyOptions, Summary, Sweep,
    SweepQuestion, Trial, Worst, WorstQuestion,
};

pub use saddlesim_studies::api::{boundary, compare, stability, sweep, tune, worst};
pub use saddlesim_studies::tune::{TuneQuestion, Tuned};
