//! The parameters of a search for the worst schedule.

use saddlesim_runs::error::Result;
use serde::{Deserialize, Serialize};

use crate::Measure;
use crate::options::{check_count, check_delays};

/// The parameters of [`worst`](crate::api::worst).
// The manifest holds it, so its fields are a stored format.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct WorstQuestion {
    /// The shortest round trip.
    pub min_delay: u64,
    /// The longest round trip.
    pub max_delay: u64,
    /// The measure to maximize.
    pub measure: Measure,
    /// The number of runs for the search. The random schedules get as many, and the constant ones
    /// at most as many.
    pub budget: usize,
}

impl WorstQuestion {
    /// Searches the schedules whose round trips take from `min_delay` to `max_delay` ticks.
    pub fn new(min_delay: u64, max_delay: u64) -> Self {
        Self {
            min_delay,
            max_delay,
            measure: Measure::PrimalError,
            budget: 1000,
        }
    }

    /// The measure to maximize; the primal error by default.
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
        check_delays((self.min_delay, self.max_delay))?;
        check_count("budget", self.budget, 2..=1_000_000)
    }
}
