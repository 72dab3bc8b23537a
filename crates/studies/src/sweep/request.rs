//! The builder for a sweep's parameters.

use std::fmt::Display;

use saddlesim_runs::error::Result;

use super::axis::axes;
use super::grid::Grid;
use crate::Measure;
use crate::options::{DEFAULT_TARGET, check_count, check_positive};

/// The parameters of [`sweep`](crate::api::sweep). By default it varies nothing, with one seed.
#[derive(Clone, Debug)]
#[must_use]
pub struct SweepQuestion {
    vary: Vec<(String, Vec<String>)>,
    pub(super) seeds: usize,
    pub(super) target: f64,
    pub(super) measure: Option<Measure>,
}

impl Default for SweepQuestion {
    fn default() -> Self {
        Self {
            vary: Vec::new(),
            seeds: 1,
            target: DEFAULT_TARGET,
            measure: None,
        }
    }
}

impl SweepQuestion {
    /// Varies one more key. Each value is read as `--vary` reads it, so it may be a range.
    pub fn vary(mut self, key: &str, values: impl IntoIterator<Item = impl Display>) -> Self {
        let values = values.into_iter().map(|value| value.to_string());
        self.vary.push((key.into(), values.collect()));
        self
    }

    /// The number of runs in each cell. Their seeds count up from the scenario's.
    pub fn seeds(self, seeds: usize) -> Self {
        Self { seeds, ..self }
    }

    /// The error to which `ticks_to_target` refers; 0.01 by default.
    pub fn target(self, target: f64) -> Self {
        Self { target, ..self }
    }

    /// The distance that ranks the cells, and to which the bands and the target refer:
    /// [`Measure::OptimumError`] or [`Measure::PrimalError`]. By default the first ranks the cells,
    /// and the bands and the target use the second.
    pub fn measure(self, measure: Measure) -> Self {
        let measure = Some(measure);
        Self { measure, ..self }
    }

    /// Validates the parameters, and expands the varied values.
    pub(super) fn grid(&self) -> Result<Grid> {
        check_count("seeds", self.seeds, 1..=1_000_000)?;
        check_positive("target", self.target)?;
        let grid = Grid::new(axes(&self.vary)?, self.seeds)?;
        self.measure.map(Measure::check_distance).transpose()?;
        Ok(grid)
    }
}
