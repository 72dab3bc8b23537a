//! The results of a sweep. `summary.json` holds everything but the bands and the single runs.

use std::path::Path;

use saddlesim_runs::error::Result;
use serde::{Deserialize, Serialize};

use super::axis::Axis;
use super::grid::Grid;
use super::request::SweepQuestion;
use crate::band::{BandPoint, read_bands};
use crate::folder::read_summary;
use crate::trial::Trial;
use crate::{Measure, Spread, Summary};

/// The results of a sweep.
#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sweep {
    /// The varied keys; none if only the seed varies.
    pub vary: Vec<Axis>,
    /// The seed of each cell's first run.
    pub first_seed: u64,
    /// The number of runs in each cell.
    pub seeds: usize,
    /// The error that counts as accurate.
    pub target: f64,
    /// The distance that was requested. Without one, the target and the bands use the primal error.
    pub measure: Option<Measure>,
    /// The index of the cell whose median run ends nearest the true optimum, or nearest the saddle
    /// point if that was asked for. `None` unless every cell that ran has that distance.
    pub best: Option<usize>,
    /// Every combination of values, with the last key changing fastest.
    pub cells: Vec<Cell>,
    /// Warnings about the scenarios or the folder, in whole sentences.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

/// One combination of values.
#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cell {
    /// The value of each varied key.
    pub values: Vec<String>,
    /// Statistics of the cell's runs.
    #[serde(flatten)]
    pub summary: Summary,
    /// At most 65 points from tick 0 to the longest run's end; none if every run failed.
    #[serde(skip)]
    pub band: Vec<BandPoint>,
    /// Each run, by seed.
    #[serde(skip)]
    pub trials: Vec<Trial>,
}

impl Sweep {
    /// Builds the results from each cell's runs.
    pub(super) fn of(
        request: &SweepQuestion,
        grid: &Grid,
        first_seed: u64,
        cells: &[&[Trial]],
    ) -> Self {
        let cell = |(index, trials): (usize, &&[Trial])| Cell {
            values: Vec::from_iter(grid.overrides(index).into_iter().map(|(_, value)| value)),
            summary: Summary::of(trials),
            band: band(trials),
            trials: trials.to_vec(),
        };
        let mut sweep = Self {
            vary: grid.vary.clone(),
            measure: request.measure,
            best: None,
            first_seed,
            seeds: request.seeds,
            target: request.target,
            cells: cells.iter().enumerate().map(cell).collect(),
            warnings: Vec::new(),
        };
        let distances = sweep
            .cells
            .iter()
            .enumerate()
            .filter(|(_, cell)| cell.summary.primal_error.is_some())
            .map(|(index, cell)| Some((index, sweep.distance(cell)?.median)));
        let distances = distances.collect::<Option<Vec<_>>>().unwrap_or_default();
        sweep.best = distances
            .into_iter()
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map(|(index, _)| index);
        sweep
    }

    /// The distance that a cell is ranked by.
    pub fn distance(&self, cell: &Cell) -> Option<Spread> {
        match self.measure {
            Some(Measure::PrimalError) => cell.summary.primal_error,
            _ => cell.summary.optimum_error,
        }
    }

    /// Whether the target is a distance from the saddle point, and the saddle point differs between
    /// cells. The ticks to the target are then misleading, because the saddle point farthest from
    /// the optimum is usually the quickest to reach.
    pub fn target_moves(&self) -> bool {
        let moves = |axis: &Axis| {
            axis.values.len() > 1
                && (axis.key.starts_with("scaling")
                    || matches!(
                        &*axis.key,
                        "method" | "method.nu" | "method.epsilon" | "method.algorithm"
                    ))
        };
        self.measure.is_none() && self.vary.iter().any(moves)
    }

    /// Whether any run had robots.
    pub fn has_robots(&self) -> bool {
        let mut cells = self.cells.iter();
        cells.any(|cell| !cell.summary.robots.is_empty())
    }

    pub(crate) fn read(folder: &Path) -> Result<Self> {
        let mut sweep = read_summary::<Self>(folder)?;
        let bands = sweep.cells.iter_mut().map(|cell| &mut cell.band);
        read_bands(folder, bands.collect())?;
        Ok(sweep)
    }
}

fn band(trials: &[Trial]) -> Vec<BandPoint> {
    let finished = || trials.iter().filter_map(Trial::measured);
    let longest = finished().max_by_key(|run| run.ticks);
    let point = |tick| BandPoint::of(tick, finished().map(|run| run.error_at(tick)).collect());
    let ticks = longest.into_iter().flat_map(|run| run.curve_ticks());
    ticks.filter_map(point).collect()
}
