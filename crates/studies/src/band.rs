//! The minimum, median and maximum error of several runs over time, as stored in `curves.csv`.

use std::path::Path;

use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::read_rows;
use serde::Deserialize;

use crate::statistics::Spread;

/// The table that holds the bands.
pub const CURVES: &str = "curves.csv";

/// The minimum, median and maximum error of a cell's runs at one tick.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[non_exhaustive]
pub struct BandPoint {
    /// The tick.
    pub tick: u64,
    /// The minimum.
    pub low: f32,
    /// The median.
    pub median: f32,
    /// The maximum.
    pub high: f32,
}

impl BandPoint {
    /// Returns `None` if there are no errors.
    pub(crate) fn of(tick: u64, errors: Vec<f64>) -> Option<Self> {
        let spread = Spread::of(errors)?;
        let [low, median, high] =
            [spread.least, spread.median, spread.worst].map(|error| (error as f32).min(f32::MAX));
        Some(Self {
            tick,
            low,
            median,
            high,
        })
    }

    /// The point's row in [`CURVES`]. Cells are numbered from 1.
    pub(crate) fn fields(&self, cell: usize) -> Vec<(String, String)> {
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
    struct Owner {
        cell: usize,
    }
    let file = folder.join(CURVES);
    // The `csv` crate cannot read a nested struct by column names, so each row is read twice.
    for (owner, point) in read_rows::<Owner>(&file)?.zip(read_rows(&file)?) {
        let cell = owner.map_err(Error::input)?.cell;
        let unknown = || Error::damaged(&file, format!("there is no cell {cell}"));
        let band = bands.get_mut(cell.wrapping_sub(1)).ok_or_else(unknown)?;
        band.push(point.map_err(Error::input)?);
    }
    Ok(())
}
