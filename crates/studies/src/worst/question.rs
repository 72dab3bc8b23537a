//! What a search for the worst schedule asks.

use saddlesim_engine::MAX_DELAY;
use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use serde::{Deserialize, Serialize};

use crate::Measure;
use crate::options::check_count;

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
