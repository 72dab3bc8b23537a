//! The parameters of tuning.

use saddlesim_runs::Error;
use saddlesim_runs::error::Result;

/// The parameters of [`tune`](crate::api::tune).
#[derive(Clone, Debug)]
#[must_use]
pub struct TuneQuestion {
    pub(super) accuracy: f64,
    pub(super) max_ticks: u64,
    budget: Option<u64>,
    /// With `(factor, ticks)`, a pilot that arrives at tick T must stay within the accuracy until
    /// tick max(factor·T, T + ticks).
    stay: (f64, u64),
}

/// The default budget, as a multiple of `max_ticks`.
const BUDGET_IN_RUNS: u64 = 20;
/// The reference solution is not reliably better than this.
const FINEST_ACCURACY: f64 = 1e-8;
const MOST_TICKS: u64 = 1_000_000_000_000_000;

impl TuneQuestion {
    /// Seeks the settings that bring |`objective_gap`| and `relative_violation` below `accuracy` in
    /// the fewest ticks.
    pub fn new(accuracy: f64) -> Self {
        Self {
            accuracy,
            max_ticks: 1_000_000,
            budget: None,
            stay: (1.5, 0),
        }
    }

    /// The most ticks that the tuned run may take; 1,000,000 by default.
    pub fn max_ticks(self, max_ticks: u64) -> Self {
        Self { max_ticks, ..self }
    }

    /// The ticks of pilot runs after which the search ends; 20 times `max_ticks` by default.
    pub fn budget(self, ticks: u64) -> Self {
        let budget = Some(ticks);
        Self { budget, ..self }
    }

    pub(crate) fn required_stay(self, times: f64, ticks: u64) -> Self {
        let stay = (times, ticks);
        Self { stay, ..self }
    }

    pub(super) fn end_of_stay(&self, arrival: u64) -> f64 {
        (self.stay.0 * arrival as f64).max((arrival + self.stay.1) as f64)
    }

    pub(super) fn pilot_ticks(&self) -> u64 {
        self.budget.unwrap_or(BUDGET_IN_RUNS * self.max_ticks)
    }

    pub(crate) fn check(&self) -> Result<()> {
        let (accuracy, ticks) = (self.accuracy, self.max_ticks);
        if !(FINEST_ACCURACY..1.0).contains(&accuracy) {
            return Err(Error::input(format!(
                "the accuracy is {accuracy:?}, but must be at least {FINEST_ACCURACY:e} and below 1; 0.01 is 1%"
            )));
        }
        if !(1..=MOST_TICKS).contains(&ticks) || self.budget == Some(0) {
            return Err(Error::input(format!(
                "the most ticks and the budget must be from 1 to {MOST_TICKS:e}"
            )));
        }
        Ok(())
    }
}
