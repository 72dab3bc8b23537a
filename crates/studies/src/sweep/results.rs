//! A finished sweep as plain data. `summary.json` holds it, all but the bands.

use std::path::Path;

use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::read_rows;
use serde::{Deserialize, Serialize};

use super::axis::Axis;
use super::grid::Grid;
use crate::csv_file::Fields;
use crate::folder::read_summary;
use crate::trial::Trial;
use crate::{Measure, Spread, Summary};

/// The table that holds the bands.
pub const CURVES: &str = "curves.csv";

/// The results of a sweep.
#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sweep {
    /// The varied keys; none if only the seed varies.
    pub vary: Vec<Axis>,
    /// The seed of the first run of each setting.
    pub first_seed: u64,
    /// The runs of each setting.
    pub seeds: usize,
    /// The error that counts as accurate.
    pub target: f64,
    /// The distance that was asked for. Without one, the target and the bands are of the primal error.
    pub measure: Option<Measure>,
    /// The index of the cell whose median run ends nearest the true optimum, or nearest the saddle
    /// point if that was asked for. `None` unless every cell that ran has that distance.
    pub best: Option<usize>,
    /// Every combination of values, with the last key changing fastest.
    pub cells: Vec<Cell>,
    /// What deserves a look, in whole sentences.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

/// One combination of values.
#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cell {
    /// One for each varied key.
    pub values: Vec<String>,
    /// Its runs, summed up.
    #[serde(flatten)]
    pub summary: Summary,
    /// At most 65 points from tick 0 to the longest run's end; none if every run failed.
    #[serde(skip)]
    pub band: Vec<BandPoint>,
    /// Each run, by seed.
    #[serde(skip)]
    pub trials: Vec<Trial>,
}

/// The least, median and largest error of a cell's runs at one tick.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BandPoint {
    /// The tick.
    pub tick: u64,
    /// The least.
    pub low: f32,
    /// The median.
    pub median: f32,
    /// The largest.
    pub high: f32,
}

impl Sweep {
    /// From each cell's runs.
    pub(super) fn of(grid: &Grid, first_seed: u64, cells: &[&[Trial]]) -> Self {
        let cell = |(index, trials): (usize, &&[Trial])| Cell {
            values: Vec::from_iter(grid.overrides(index).into_iter().map(|(_, value)| value)),
            summary: Summary::of(trials),
            band: band(trials),
            trials: trials.to_vec(),
        };
        let mut sweep = Self {
            vary: grid.vary.clone(),
            measure: grid.measure,
            best: None,
            first_seed,
            seeds: grid.seeds,
            target: grid.target,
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

    /// Whether the target is of saddle points that differ from cell to cell in their distance from
    /// the optimum. The poorest one is then usually the quickest to reach.
    #[doc(hidden)]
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

    /// Whether any of its runs had robots.
    #[doc(hidden)]
    pub fn has_robots(&self) -> bool {
        let mut cells = self.cells.iter();
        cells.any(|cell| !cell.summary.robots.is_empty())
    }

    pub(crate) fn read(folder: &Path) -> Result<Self> {
        let mut sweep = read_summary::<Self>(folder)?;
        read_bands(
            folder,
            sweep.cells.iter_mut().map(|cell| &mut cell.band).collect(),
        )?;
        Ok(sweep)
    }
}

impl BandPoint {
    pub(crate) fn of(tick: u64, spread: Spread) -> Self {
        let [low, median, high] =
            [spread.least, spread.median, spread.worst].map(|error| (error as f32).min(f32::MAX));
        Self {
            tick,
            low,
            median,
            high,
        }
    }

    /// Its row in [`CURVES`], for the cell with this number from 1.
    pub(crate) fn fields(&self, cell: usize) -> Fields {
        vec![
            ("cell".into(), cell.to_string()),
            ("tick".into(), self.tick.to_string()),
            ("low".into(), format!("{:?}", self.low)),
            ("median".into(), format!("{:?}", self.median)),
            ("high".into(), format!("{:?}", self.high)),
        ]
    }
}

/// Fills each cell's band from a folder's [`CURVES`].
pub(crate) fn read_bands(folder: &Path, mut bands: Vec<&mut Vec<BandPoint>>) -> Result<()> {
    #[derive(Deserialize)]
    struct Row {
        cell: usize,
        tick: u64,
        low: f32,
        median: f32,
        high: f32,
    }
    let file = folder.join(CURVES);
    for row in read_rows(&file)? {
        let row: Row = row.map_err(Error::input)?;
        let band = bands.get_mut(row.cell.wrapping_sub(1));
        let unknown = || Error::damaged(&file, format!("there is no cell {}", row.cell));
        band.ok_or_else(unknown)?.push(BandPoint {
            tick: row.tick,
            low: row.low,
            median: row.median,
            high: row.high,
        });
    }
    Ok(())
}

fn band(trials: &[Trial]) -> Vec<BandPoint> {
    let finished = || trials.iter().filter_map(Trial::measured);
    let longest = finished().max_by_key(|run| run.ticks);
    let point = |tick| {
        let spread = Spread::of(finished().map(|run| run.error_at(tick)));
        spread.map(|spread| BandPoint::of(tick, spread))
    };
    let ticks = longest.into_iter().flat_map(|run| run.curve_ticks());
    ticks.filter_map(point).collect()
}
