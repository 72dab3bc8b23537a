//! The cells of a sweep, and the order in which they are run.

use saddlesim_runs::Error;
use saddlesim_runs::error::Result;

use super::axis::{Axis, MAX_CELLS};
use crate::sorting::sorted_indices;

/// Merging holds every run in memory, at about 500 bytes each.
const MAX_RUNS: usize = 1_000_000;

/// Every combination of the varied keys' values. Each combination is a cell.
pub(crate) struct Grid {
    pub vary: Vec<Axis>,
}

impl Grid {
    /// Refuses a key that is varied twice, and a sweep that is too large.
    pub fn new(vary: Vec<Axis>, seeds: usize) -> Result<Self> {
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
        Ok(Self { vary })
    }

    pub(crate) fn cells(&self) -> usize {
        self.vary.iter().map(|axis| axis.values.len()).product()
    }

    /// For each axis, the index of the cell's value. The last key changes fastest.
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

    /// The cells in the order in which they are run. Cells with the same problem are adjacent, so
    /// that they share SIMD lanes. Batch files are named by position in this order, so it must not
    /// change.
    pub(super) fn order(&self) -> Vec<usize> {
        let may_change_problem = |axis: &Axis| {
            let table = axis.key.split('.').next();
            matches!(table, Some("agents" | "problem" | "params"))
        };
        let problem_coordinates = |cell| {
            let coordinates = self
                .coordinates(cell)
                .filter(|(axis, _)| may_change_problem(axis));
            Vec::from_iter(coordinates.map(|(_, index)| index))
        };
        let keys = Vec::from_iter((0..self.cells()).map(problem_coordinates));
        sorted_indices(keys.len(), &|a, b| keys[a].cmp(&keys[b]))
    }
}
