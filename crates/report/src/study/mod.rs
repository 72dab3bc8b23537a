//! The reports of studies. There is a module for each kind of study, and `commands` makes the
//! commands that repeat one. The other modules hold what several kinds share.

mod bands;
mod boundary;
mod commands;
pub(crate) mod compare;
mod key_axis;
mod stability;
mod summary;
mod sweep;
mod worst;

use std::path::Path;

use saddlesim_runs::error::Result;
use saddlesim_studies::StoredStudy;

use crate::page::Report;

/// The most rows of a table.
const MAX_TABLE_ROWS: usize = 200;

/// Reads a study folder and composes its report.
pub(crate) fn report(folder: &Path) -> Result<Report> {
    let study = saddlesim_studies::read(folder)?;
    let mut report = match &study {
        StoredStudy::Sweep(found) => sweep::report(folder, found)?,
        StoredStudy::Comparison(found) => compare::report(found),
        StoredStudy::Boundary(found) => boundary::report(found),
        StoredStudy::Stability(found) => stability::report(folder, found)?,
        StoredStudy::Worst(found) => worst::report(found),
    };
    let commands = commands::card(folder, &study)?;
    report.sections.push(("Reproduction", vec![commands]));
    Ok(report)
}

/// At most `most` of the indices 0 to `count` − 1, evenly spread and including both ends.
fn evenly_spread(count: usize, most: usize) -> Vec<usize> {
    if count <= most {
        return (0..count).collect();
    }
    Vec::from_iter((0..most).map(|index| index * (count - 1) / (most - 1)))
}
