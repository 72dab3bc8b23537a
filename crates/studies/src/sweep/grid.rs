//! The cells of a sweep, and the order in which their runs are carried out.

use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use serde::Serialize;

use super::axis::{Axis, MAX_CELLS};
use crate::measure::{Measure, Target};

/// Merging holds every run in memory, at about 500 bytes each.
const MAX_RUNS: usize = 1_000_000;

/// What a sweep asks. The manifest holds it, so its fields are a stored format.
#[derive(Debug, Serialize)]
pub struct Grid {
    pub(super) vary: Vec<Axis>,
    pub(super) seeds: usize,
    pub(super) target: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) measure: Option<Measure>,
}

impl Grid {
    /// Refuses a key that is varied twice, and a sweep that is too large.
    pub fn new(vary: Vec<Axis>, seeds: u64, target: f64) -> Result<Self> {
        for (index, axis) in vary.iter().enumerate() {
            if vary[..index].iter().any(|other| other.key == axis.key) {
                return Err(Error::input(format!("`{}` is varied twice", axis.key)));
            }
        }
        let cells: f64 = vary.iter().map(|axis| axis.values.len() as f64).product();
        if cells > MAX_CELLS as f64 || cells * seeds as f64 > MAX_RUNS as f64 {
            return Err(Error::input(format!(
                "this study has {cells} cells of {seeds} runs each, and the limit is {MAX_CELLS} \
                 cells and {MAX_RUNS} runs; split it into several"
            )));
        }
        let seeds = seeds as usize;
        Ok(Self {
            vary,
            seeds,
            target,
            measure: None,
        })
    }

    /// The distance that ranks the cells, and that the curves and the target are of.
    pub fn measure(self, measure: Option<Measure>) -> Result<Self> {
        measure.map(Measure::check_distance).transpose()?;
        Ok(Self { measure, ..self })
    }

    pub(super) fn target(&self) -> Target {
        Target::new(self.target, self.measure)
    }

    pub(crate) fn cells(&self) -> usize {
        self.vary.iter().map(|axis| axis.values.len()).product()
    }

    pub(super) fn runs(&self) -> usize {
        self.cells() * self.seeds
    }

    /// Which value of each key a cell has. The last key changes fastest.
    fn coordinates(&self, cell: usize) -> impl Iterator<Item = (&Axis, usize)> {
        let mut stride = self.cells();
        self.vary.iter().map(move |axis| {
            stride /= axis.values.len();
            (axis, cell / stride % axis.values.len())
        })
    }

    /// A cell's keys and values.
    pub fn overrides(&self, cell: usize) -> Vec<(String, String)> {
        let coordinates = self.coordinates(cell);
        coordinates
            .map(|(axis, index)| (axis.key.clone(), axis.values[index].clone()))
            .collect()
    }

    /// The cells in the order of work, which keeps those of one problem together so that they share
    /// lanes. Batches are named by their place in it, so it belongs to the stored format.
    pub(super) fn order(&self) -> Vec<usize> {
        let may_change_problem = |axis: &Axis| {
            let table = axis.key.split('.').next();
            matches!(table, Some("agents" | "problem" | "params"))
        };
        let mut cells = Vec::from_iter(0..self.cells());
        cells.sort_by_cached_key(|&cell| {
            let slow = self
                .coordinates(cell)
                .filter(|(axis, _)| may_change_problem(axis));
            Vec::from_iter(slow.map(|(_, index)| index))
        });
        cells
    }
}
