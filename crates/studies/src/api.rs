//! The public entry point of each study. `saddlesim::study` re-exports them.

use saddlesim_model::cores::with_limit;
use saddlesim_runs::error::Result;
use saddlesim_scenario::Scenario;

use crate::boundary::{self, Boundary, BoundaryQuestion};
use crate::compare::{self, CompareQuestion, Comparison};
use crate::options::StudyOptions;
use crate::stability::{self, Stability, StabilityQuestion};
use crate::sweep::{self, Sweep, SweepQuestion};
use crate::tasks::Shard;
use crate::tune::{self, TuneQuestion, Tuned};
use crate::worst::{self, Worst, WorstQuestion};

/// Runs every combination of some keys' values, over several seeds.
///
/// # Errors
///
/// If no cell is a valid scenario, the study is interrupted, or its folder cannot be written. A
/// run that fails is a [`Trial::Failed`](crate::Trial::Failed).
pub fn sweep(
    scenario: &Scenario,
    request: &SweepQuestion,
    options: &StudyOptions,
) -> Result<Sweep> {
    let run = || sweep::run(scenario, request, Shard::WHOLE, options);
    let (sweep, warnings) = with_limit(options.threads, run)?.finished()?;
    Ok(Sweep { warnings, ..sweep })
}

/// Tunes each algorithm with the same budget, runs all of them with the same seeds, and ranks them
/// by the ticks and messages that they need to reach an accuracy and keep it. The deadline of each
/// run is the scenario's `stop.ticks`.
///
/// # Errors
///
/// If a regime or a setting is invalid, an algorithm that was named cannot take the problem, the
/// study is interrupted, or its folder cannot be written. A run that fails counts as one that never
/// reaches the accuracy.
pub fn compare(
    scenario: &Scenario,
    request: &CompareQuestion,
    options: &StudyOptions,
) -> Result<Comparison> {
    let run = || compare::run(scenario, request, Shard::WHOLE, options);
    let (found, warnings) = with_limit(options.threads, run)?.finished()?;
    Ok(Comparison { warnings, ..found })
}

/// Brackets the value of a key at which convergence is lost.
///
/// # Errors
///
/// If a value in the range gives no valid scenario, and as [`sweep`](sweep()).
pub fn boundary(
    scenario: &Scenario,
    request: &BoundaryQuestion,
    options: &StudyOptions,
) -> Result<Boundary> {
    with_limit(options.threads, || {
        boundary::run(scenario, request, options)
    })
}

/// Searches for the schedule of round trips that maximizes an error measure. The search is
/// heuristic, so a worse schedule may exist.
///
/// # Errors
///
/// If the scenario has delays that would override the schedule, and as [`sweep`](sweep()).
pub fn worst(
    scenario: &Scenario,
    request: &WorstQuestion,
    options: &StudyOptions,
) -> Result<Worst> {
    with_limit(options.threads, || worst::run(scenario, request, options))
}

/// Predicts the convergence rate and the limits on τ near the saddle point, without a run. It
/// reports no progress and cannot be interrupted.
///
/// # Errors
///
/// As [`Simulation::new`](saddlesim_runs::Simulation::new), and if the folder cannot be written.
/// Where the analysis does not apply, [`Stability::message`] says why.
pub fn stability(
    scenario: &Scenario,
    request: &StabilityQuestion,
    options: &StudyOptions,
) -> Result<Stability> {
    with_limit(options.threads, || {
        stability::run(scenario, request, options)
    })
}

/// Chooses the scaling, the settings and the ticks that reach an accuracy soonest, for any method
/// that declares its settings. It writes no folder, and its progress is in ticks of pilot runs.
///
/// # Errors
///
/// If the scenario cannot be run, or the search is interrupted. To fall short of the accuracy is no
/// error: see [`Tuned::reached`].
pub fn tune(scenario: &Scenario, request: &TuneQuestion, options: &StudyOptions) -> Result<Tuned> {
    with_limit(options.threads, || tune::run(scenario, request, options))
}
