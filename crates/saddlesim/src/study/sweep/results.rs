//! A finished sweep as plain data. `summary.json` holds it, all but the bands.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::tables::CURVES;
use super::{Axis, Grid};
use crate::Error;
use crate::error::Result;
use crate::folder::read_rows;
use crate::study::folder::read_summary;
use crate::study::trial::Trial;
use crate::study::{Spread, Summary};

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Sweep {
    /// The varied keys; none if only the seed varies.
    pub(crate) vary: Vec<Axis>,
    pub(crate) first_seed: u64,
    pub(crate) seeds: usize,
    /// The primal error that counts as accurate.
    pub(crate) target: f64,
    /// Every combination of values, with the last key changing fastest.
    pub(crate) cells: Vec<Cell>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Cell {
    /// One for each varied key.
    pub(crate) values: Vec<String>,
    #[serde(flatten)]
    pub(crate) summary: Summary,
    /// At most 65 points from tick 0 to the longest run's end; none if every run failed.
    #[serde(skip)]
    pub(crate) band: Vec<BandPoint>,
}

/// The least, median and largest primal error of a cell's runs at one tick.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct BandPoint {
    pub(crate) tick: u64,
    pub(crate) low: f32,
    pub(crate) median: f32,
    pub(crate) high: f32,
}

impl Sweep {
    /// From each cell's runs.
    pub(super) fn of(grid: &Grid, first_seed: u64, cells: &[&[Trial]]) -> Self {
        let cell = |(index, trials): (usize, &&[Trial])| Cell {
            values: Vec::from_iter(grid.overrides(index).into_iter().map(|(_, value)| value)),
            summary: Summary::of(trials),
            band: band(trials),
        };
        Self {
            vary: grid.vary.clone(),
            first_seed,
            seeds: grid.seeds,
            target: grid.target,
            cells: cells.iter().enumerate().map(cell).collect(),
        }
    }

    pub(in crate::study) fn read(folder: &Path) -> Result<Self> {
        #[derive(Deserialize)]
        struct Row {
            cell: usize,
            tick: u64,
            low: f32,
            median: f32,
            high: f32,
        }
        let (mut sweep, file) = (read_summary::<Self>(folder)?, folder.join(CURVES));
        for row in read_rows(&file)? {
            let row: Row = row.map_err(Error::input)?;
            let cell = sweep.cells.get_mut(row.cell.wrapping_sub(1));
            let unknown = || Error::damaged(&file, format!("there is no cell {}", row.cell));
            cell.ok_or_else(unknown)?.band.push(BandPoint {
                tick: row.tick,
                low: row.low,
                median: row.median,
                high: row.high,
            });
        }
        Ok(sweep)
    }
}

fn band(trials: &[Trial]) -> Vec<BandPoint> {
    let finished = || trials.iter().filter_map(Trial::measured);
    let longest = finished().max_by_key(|run| run.ticks);
    let point = |tick| {
        let spread = Spread::of(finished().map(|run| run.error_at(tick)))?;
        let [low, median, high] =
            [spread.least, spread.median, spread.worst].map(|error| (error as f32).min(f32::MAX));
        Some(BandPoint {
            tick,
            low,
            median,
            high,
        })
    };
    let ticks = longest.into_iter().flat_map(|run| run.curve_ticks());
    ticks.filter_map(point).collect()
}
