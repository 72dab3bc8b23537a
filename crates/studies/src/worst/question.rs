//! What a search for the worst schedule asks.

use saddlesim_engine::MAX_DELAY;
use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use serde::{Deserialize, Serialize};

use crate::options::check_count;
use crate::trial::Trial;

/// What counts as harm: a field of the run's result, of which more is worse.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(
    feature = "clap",
    derive(clap::ValueEnum),
    value(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Measure {
    /// ‖x − x̂‖ at the end
    #[cfg_attr(feature = "clap", value(alias = "primal-error"))]
    PrimalError,
    /// ‖μ − μ̂‖ at the end
    #[cfg_attr(feature = "clap", value(alias = "dual-error"))]
    DualError,
    /// The most by which the last x breaks a constraint
    #[cfg_attr(feature = "clap", value(alias = "max-violation"))]
    MaxViolation,
    /// The ticks until stop.tolerance is met
    Ticks,
}

impl Measure {
    /// Its name in a sentence.
    pub fn words(self) -> &'static str {
        match self {
            Self::PrimalError => "primal error",
            Self::DualError => "dual error",
            Self::MaxViolation => "max violation",
            Self::Ticks => "ticks to the tolerance",
        }
    }

    pub(super) fn harm(self, trial: &Trial) -> f64 {
        trial.measured().map_or(f64::MAX, |run| match self {
            Self::PrimalError => run.primal_error,
            Self::DualError => run.dual_error,
            Self::MaxViolation => run.max_violation,
            Self::Ticks => run.ticks as f64,
        })
    }
}

/// What [`worst`](crate::api::worst) is asked.
// The manifest holds it, so its fields are a stored format.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct WorstQuestion {
    /// The shortest round trip.
    pub min_delay: u64,
    /// The longest.
    pub max_delay: u64,
    /// What counts as harm.
    pub measure: Measure,
    /// The runs for the search, for the random schedules, and at most for the constant ones.
    pub budget: usize,
}

impl WorstQuestion {
    /// Which schedule of round trips from `min_delay` to `max_delay` ticks does most harm?
    pub fn new(min_delay: u64, max_delay: u64) -> Self {
        Self {
            min_delay,
            max_delay,
            measure: Measure::PrimalError,
            budget: 1000,
        }
    }

    /// What counts as harm; the primal error by default.
    #[must_use]
    pub fn measure(self, measure: Measure) -> Self {
        Self { measure, ..self }
    }

    /// The runs for the search; 1,000 by default.
    #[must_use]
    pub fn budget(self, budget: usize) -> Self {
        Self { budget, ..self }
    }

    pub(super) fn check(&self) -> Result<()> {
        let (min, max) = (self.min_delay, self.max_delay);
        if !(min.max(1)..=MAX_DELAY).contains(&max) {
            return Err(Error::input(format!(
                "the longest round trip is {max}, but must be from {} to {MAX_DELAY}",
                min.max(1)
            )));
        }
        check_count("budget", self.budget, 2..=1_000_000)
    }
}
