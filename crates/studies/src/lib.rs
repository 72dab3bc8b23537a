//! Studies that run or analyze many variants of one scenario. See docs/reference/studies.md.
//!
//! Start with [`api`], which has one function for each study: [`sweep`], [`compare`], [`boundary`],
//! [`worst`], [`stability`] and [`tune`]. Each study has a folder, with its parameters in
//! `request.rs`. The other modules are shared: `trial` measures runs, `parallel` spreads them over
//! threads, `folder` stores results, and [`tasks`] lets a study resume and split among processes.

pub mod api;
pub mod band;
pub mod boundary;
pub mod compare;
mod csv_file;
mod folder;
mod measure;
mod numbers;
mod options;
mod parallel;
mod sorting;
pub mod stability;
mod statistics;
mod study_file;
pub mod sweep;
pub mod tasks;
mod trial;
pub mod tune;
mod variants;
pub mod worst;

use std::path::Path;

use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::{MANIFEST, ManifestHeader, read_text};

pub use self::boundary::{Boundary, BoundaryQuestion};
pub use self::compare::{CompareQuestion, Comparison};
pub use self::measure::Measure;
pub use self::options::{DEFAULT_TARGET, StudyOptions};
pub use self::stability::{Stability, StabilityQuestion};
pub use self::statistics::{Shares, Spread, Summary};
pub use self::study_file::{StudyFile, method_keys};
pub use self::sweep::{Sweep, SweepQuestion};
pub use self::trial::{Measured, Trial, first_line};
pub use self::variants::load_base;
pub use self::worst::{Worst, WorstQuestion};

/// The results of a finished study.
#[derive(Debug, serde::Serialize)]
#[serde(untagged)]
pub enum StoredStudy {
    /// A sweep.
    Sweep(Sweep),
    /// A comparison of algorithms.
    Comparison(Box<Comparison>),
    /// A search for the boundary of convergence.
    Boundary(Boundary),
    /// A linear stability analysis.
    Stability(Box<Stability>),
    /// A search for the worst schedule.
    Worst(Box<Worst>),
}

/// Reads the results in a study folder.
pub fn read(path: &Path) -> Result<StoredStudy> {
    let manifest = path.join(MANIFEST);
    match &*ManifestHeader::parse(&manifest, &read_text(&manifest)?)?.kind {
        sweep::KIND => Sweep::read(path).map(StoredStudy::Sweep),
        compare::KIND => Ok(StoredStudy::Comparison(Comparison::read(path)?.into())),
        boundary::KIND => folder::read_summary(path).map(StoredStudy::Boundary),
        stability::KIND => folder::read_summary(path).map(StoredStudy::Stability),
        worst::KIND => folder::read_summary(path).map(StoredStudy::Worst),
        kind => Err(Error::input(format!(
            "{} holds a {kind}, not a study",
            path.display()
        ))),
    }
}

#[cfg(test)]
mod tests;
