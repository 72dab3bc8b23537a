//! Studies made of many runs: sweeps, the stability boundary, and the worst schedule. See
//! docs/studies.md.

pub(crate) mod boundary;
mod crew;
mod folder;
mod numbers;
mod statistics;
pub(crate) mod sweep;
mod trial;
mod variants;
pub(crate) mod worst;

use std::path::Path;

pub(crate) use self::boundary::Boundary;
pub(crate) use self::crew::Crew;
pub(crate) use self::statistics::{Shares, Spread, Summary};
pub(crate) use self::sweep::Sweep;
pub(crate) use self::variants::load_base;
pub(crate) use self::worst::Worst;
use crate::Error;
use crate::error::Result;
use crate::folder::{Label, MANIFEST, read_text};

/// The results of a finished study.
#[derive(Debug, serde::Serialize)]
#[serde(untagged)]
pub(crate) enum Study {
    Sweep(Sweep),
    Boundary(Boundary),
    Worst(Box<Worst>),
}

/// Reads the results in a study folder. Its resolved scenario is `scenario.toml`, as in a run's.
pub(crate) fn read(path: &Path) -> Result<Study> {
    let manifest = path.join(MANIFEST);
    match &*Label::parse(&manifest, &read_text(&manifest)?)?.kind {
        sweep::KIND => Sweep::read(path).map(Study::Sweep),
        boundary::KIND => folder::read_summary(path).map(Study::Boundary),
        worst::KIND => folder::read_summary(path).map(Study::Worst),
        kind => Err(Error::input(format!(
            "{} holds a {kind}, not a study",
            path.display()
        ))),
    }
}

#[cfg(test)]
mod tests;
