//! The regimes of a comparison: each named one, with each combination of the varied values.

use saddlesim_model::lang::quoted;
use saddlesim_runs::Error;
use saddlesim_runs::error::Result;

use super::NamedRegime;
use super::settings::{Overrides, parts};
use crate::options::check_count;
use crate::sweep::{Axis, Grid};

/// The number of regimes is limited because each is checked before the first run, and may be tuned
/// for every algorithm.
const MAX_REGIMES: usize = 1_000;

/// The definition of one regime: its name and its overrides.
pub(super) struct Conditions {
    pub name: String,
    /// The name of its [`NamedRegime`], if there are any, and then its value of each varied key.
    pub values: Vec<String>,
    pub set: Overrides,
}

/// Lists every combination of a named regime and the varied values. The named regime changes
/// slowest, and the last varied key fastest.
pub(super) fn expand(named: &[NamedRegime], vary: &[Axis]) -> Result<Vec<Conditions>> {
    let grid = Grid::new(vary.into(), 1)?;
    let count = named.len().max(1) * grid.cells();
    check_count("the number of regimes", count, 1..=MAX_REGIMES)?;
    for (index, NamedRegime { name, set }) in named.iter().enumerate() {
        let is_varied = |key: &&String| vary.iter().any(|axis| parts(&axis.key) == parts(key));
        let fault = match set.iter().map(|(key, _)| key).find(is_varied) {
            Some(key) => format!("sets {}, which is varied too", quoted(key)),
            None if named[..index].iter().any(|other| other.name == *name) => {
                "is given twice".into()
            }
            None if name.trim().is_empty() || name.contains(':') => {
                "needs a name, without a colon".into()
            }
            None => continue,
        };
        return Err(Error::input(format!("the regime {} {fault}", quoted(name))));
    }
    let mut regimes = Vec::new();
    for index in 0..count {
        let (named, varied) = (
            named.get(index / grid.cells()),
            grid.overrides(index % grid.cells()),
        );
        let name = || named.iter().map(|regime| regime.name.clone());
        let pairs = varied.iter().map(|(key, value)| format!("{key} = {value}"));
        let set = named.iter().flat_map(|regime| &regime.set).chain(&varied);
        regimes.push(Conditions {
            name: Vec::from_iter(name().chain(pairs)).join(", "),
            values: name()
                .chain(varied.iter().map(|(_, value)| value.clone()))
                .collect(),
            set: set.cloned().collect(),
        });
    }
    for (key, _) in regimes.iter().flat_map(|regime| &regime.set) {
        let remedy = match parts(key)[..] {
            ["seed"] => "all have the same seeds",
            ["method"] | ["method", "algorithm"] => "--algorithms chooses the algorithms",
            _ => continue,
        };
        return Err(Error::input(format!(
            "a regime cannot set {}: {remedy}",
            quoted(key)
        )));
    }
    Ok(regimes)
}
