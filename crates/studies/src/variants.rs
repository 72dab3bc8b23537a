//! Builds variants of one scenario. Variants with the same problem share one analysis.

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use saddlesim_analysis::Analysis;
use saddlesim_runs::SolvedSimulation;
use saddlesim_runs::error::Result;
use saddlesim_scenario::{OtherMethod, Scenario, load};

/// Reads the scenario that a study varies. The scenario may use a parameter that only the study
/// defines, so `examples` gives a value for each varied key.
pub fn load_base(
    path: &Path,
    overrides: &[(String, String)],
    examples: Vec<(String, String)>,
) -> Result<Scenario> {
    let is_param = |(key, _): &(String, String)| key.starts_with("params.");
    let params: Vec<_> = examples.into_iter().filter(is_param).collect();
    Ok(match load(path, overrides, OtherMethod::None) {
        // Standard input or a pipe cannot be read a second time.
        Err(_) if !params.is_empty() && path.is_file() => {
            load(path, &[overrides, &params].concat(), OtherMethod::None)?
        }
        loaded => loaded?,
    })
}

/// The first success among the attempts `0..count`, or else the error of attempt 0.
pub(super) fn first_success<T>(count: usize, attempt: impl Fn(usize) -> Result<T>) -> Result<T> {
    attempt(0).or_else(|error| {
        (1..count)
            .find_map(|index| attempt(index).ok())
            .ok_or(error)
    })
}

/// Filled by the first thread that needs it, while the others wait.
type SharedAnalysis = Arc<OnceLock<Result<Arc<Analysis>>>>;

pub(super) struct Variants<'a> {
    pub(super) base: &'a Scenario,
    analyses: Mutex<HashMap<String, SharedAnalysis>>,
}

impl<'a> Variants<'a> {
    pub(super) fn of(base: &'a Scenario) -> Self {
        let analyses = Mutex::default();
        Self { base, analyses }
    }

    pub(super) fn with(&self, overrides: &[(String, String)]) -> Result<SolvedSimulation> {
        let scenario = self.base.with_all(overrides)?;
        let mut analyses = self.analyses.lock().unwrap_or_else(PoisonError::into_inner);
        let entry = analyses.entry(SolvedSimulation::analysis_key(&scenario));
        let shared = entry.or_default().clone();
        drop(analyses);
        let analysis = shared.get_or_init(|| SolvedSimulation::analyze(&scenario));
        SolvedSimulation::with_analysis(&scenario, analysis.clone()?)
    }

    /// A copy of a variant whose seed is the base scenario's plus `index`.
    pub(super) fn seeded(&self, simulation: &SolvedSimulation, index: usize) -> SolvedSimulation {
        let mut simulation = simulation.clone();
        simulation.plan.seed = self.base.seed.wrapping_add(index as u64);
        simulation
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_problems_share_one_analysis() {
        let text = "params.a = 1\nagents = [{ name = 'x', set = 'box(-1, 1)', cost = 'a*x^2' }]\n[problem]";
        let base = Scenario::from_toml(text).unwrap();
        let variants = Variants::of(&base);
        let analysis = |a: &str, key: &str, value: &str| {
            let overrides = [("params.a".into(), a.into()), (key.into(), value.into())];
            variants.with(&overrides).unwrap().analysis.clone()
        };
        let first = analysis("2", "method.tau", "0.1");
        assert!(Arc::ptr_eq(&first, &analysis("2.0", "stop.ticks", "7")));
        assert!(!Arc::ptr_eq(&first, &analysis("3", "method.tau", "0.1")));
        assert!(!Arc::ptr_eq(&first, &analysis("2", "method.nu", "0.2")));
    }
}
