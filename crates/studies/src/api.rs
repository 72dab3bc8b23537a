//! The studies as a program calls them.

use saddlesim_runs::error::Result;
use saddlesim_scenario::Scenario;

use crate::boundary::{self, Boundary, BoundaryQuestion};
use crate::compare::{self, CompareQuestion, Comparison};
use crate::options::StudyOptions;
use crate::stability::{self, Stability, StabilityQuestion};
use crate::sweep::{self, Sweep, SweepQuestion};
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
    question: &SweepQuestion,
    options: &StudyOptions,
) -> Result<Sweep> {
    let grid = question.grid()?;
    options.carry_out(|workers| {
        let Some(out) = &options.out else {
            return sweep::run_in_memory(scenario, &grid, workers);
        };
        let standing = sweep::run(scenario, &grid, out, sweep::Shard::WHOLE, workers)?;
        let (sweep, warnings) = standing.finished()?;
        Ok(Sweep { warnings, ..sweep })
    })
}

/// Tunes each algorithm with the same budget, runs all with the same seeds, and ranks them by what
/// they need to reach an accuracy and keep it. A run has the scenario's `stop.ticks` to get there.
///
/// # Errors
///
/// If a regime or a setting is invalid, an algorithm that was named cannot take the problem, the
/// study is interrupted, or its folder cannot be written. A run that fails counts as one that never
/// arrives.
pub fn compare(
    scenario: &Scenario,
    question: &CompareQuestion,
    options: &StudyOptions,
) -> Result<Comparison> {
    options.carry_out(|workers| {
        let Some(out) = &options.out else {
            return compare::run_in_memory(scenario, question, workers);
        };
        let standing = compare::run(scenario, question, out, sweep::Shard::WHOLE, workers)?;
        let (found, warnings) = standing.finished()?;
        Ok(Comparison { warnings, ..found })
    })
}

/// Brackets the value of a key at which convergence is lost.
///
/// # Errors
///
/// If a value in the range gives no valid scenario, and as [`sweep`](sweep()).
pub fn boundary(
    scenario: &Scenario,
    question: &BoundaryQuestion,
    options: &StudyOptions,
) -> Result<Boundary> {
    options.carry_out(|workers| boundary::run(scenario, question, options.out.as_deref(), workers))
}

/// Searches for the schedule of round trips that does most harm. A worse one may exist.
///
/// # Errors
///
/// If the scenario has delays that would displace the schedule, and as [`sweep`](sweep()).
pub fn worst(
    scenario: &Scenario,
    question: &WorstQuestion,
    options: &StudyOptions,
) -> Result<Worst> {
    options.carry_out(|workers| match &options.out {
        Some(out) => Ok(worst::run(scenario, question, Some(out), workers)?.0),
        None => worst::run_in_memory(scenario, question, workers),
    })
}

/// Predicts the rate and the limits on τ near the saddle point, without a run. Of the options, it
/// uses only the folder.
///
/// # Errors
///
/// As [`Simulation::new`](saddlesim_runs::Simulation::new), and if the folder cannot be written.
/// Where the analysis does not apply, [`Stability::message`] says why.
pub fn stability(
    scenario: &Scenario,
    question: &StabilityQuestion,
    options: &StudyOptions,
) -> Result<Stability> {
    options.carry_out(|_| stability::run(scenario, question, options.out.as_deref()))
}

/// Chooses the scaling, the settings and the ticks that reach an accuracy soonest, for any method
/// that declares its settings. It writes no folder, and its progress is in ticks of pilot runs.
///
/// # Errors
///
/// If the scenario cannot be run, or the search is interrupted. To fall short of the accuracy is no
/// error: see [`Tuned::reached`].
pub fn tune(scenario: &Scenario, question: &TuneQuestion, options: &StudyOptions) -> Result<Tuned> {
    options.carry_out(|workers| tune::run(scenario, question, workers))
}
