//! Runs simulations in batches that share SIMD lanes, and records a [`Trial`] for each.

use std::collections::BTreeMap;
use std::io;
use std::num::NonZeroUsize;

use saddlesim_engine::{
    CycleEnd, Ending, Failure, FastOptions, Flow, Job, LaneWidth, Observer, Plan, Pulse, run_batch,
    run_fast,
};
use saddlesim_runs::distance;
use saddlesim_runs::error::Result;
use saddlesim_runs::monitor::Monitor;
use saddlesim_runs::{Engine, Error, Messages, Robots, SolvedSimulation, StopReason, Verdict};
use saddlesim_scenario::problem_key;
use serde::{Deserialize, Serialize};

use crate::measure::{ErrorTarget, Measure};
use crate::options::StudyOptions;
use crate::sorting::sorted_indices;

/// The maximum number of points in a curve. A full curve drops every other point.
const CURVE_POINTS: usize = 64;

/// One run of a study.
// A sweep's batches hold it, so its fields are a stored format.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "nearly every run finishes")]
pub enum Trial {
    /// The run finished, with any verdict.
    Finished(Measured),
    /// The run ended with an error. This is the first line of its message.
    Failed(String),
}

/// The scalars of an [`Outcome`](saddlesim_runs::Outcome), and the error curve of the run.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Measured {
    /// The steps taken.
    pub ticks: u64,
    /// The number of updates by the cloud.
    pub dual_updates: u64,
    /// f(x), in the scenario's cost unit.
    pub objective: f64,
    /// The largest constraint violation at the end.
    pub max_violation: f64,
    /// (f − f\*)/|f\*|. This and the next two are `None` in a run that release 0.1.0 stored.
    pub objective_gap: Option<f64>,
    /// The largest violation, relative to the size of its constraint's sides at the optimum.
    pub relative_violation: Option<f64>,
    /// ‖x − x\*‖ at the end.
    pub optimum_error: Option<f64>,
    /// ‖x − x̂‖ at the end.
    pub primal_error: f64,
    /// ‖μ − μ̂‖ at the end.
    pub dual_error: f64,
    /// The length of the agents' next step, divided by α.
    pub primal_residual: f64,
    /// The length of a dual step at x, divided by τ.
    pub dual_residual: f64,
    /// Why the run ended.
    pub stop_reason: StopReason,
    /// Whether the run converged.
    pub verdict: Verdict,
    /// The message counts.
    pub messages: Messages,
    /// The hash of the run's trajectory.
    pub fingerprint: String,
    /// From this tick on, the error was within the target at the end of every cycle.
    pub ticks_to_target: Option<u64>,
    /// The scalar fields of [`Robots`], such as `max_lag`, by name. Empty without robots.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub robots: BTreeMap<String, f64>,
    curve: Curve,
}

/// The first line of an error. The other lines name a file, whose path differs between machines,
/// so they must not reach a stored result.
pub fn first_line(error: &Error) -> String {
    error.to_string().lines().next().unwrap_or_default().into()
}

impl Trial {
    /// The run's measures, unless it failed.
    pub fn measured(&self) -> Option<&Measured> {
        match self {
            Self::Finished(measured) => Some(measured),
            Self::Failed(_) => None,
        }
    }

    /// The error message, if the run failed.
    pub fn reason(&self) -> Option<&str> {
        match self {
            Self::Finished(_) => None,
            Self::Failed(reason) => Some(reason),
        }
    }

    /// The absolute value of a measure, or `f64::MAX` if the run failed or lacks it.
    pub(super) fn harm(&self, measure: Measure) -> f64 {
        let value = self.measured().and_then(|run| match measure {
            Measure::PrimalError => Some(run.primal_error),
            Measure::DualError => Some(run.dual_error),
            Measure::MaxViolation => Some(run.max_violation),
            Measure::Ticks => Some(run.ticks as f64),
            Measure::OptimumError => run.optimum_error,
            Measure::ObjectiveGap => run.objective_gap,
            Measure::RelativeViolation => run.relative_violation,
        });
        value.map_or(f64::MAX, f64::abs)
    }

    pub(super) fn was_interrupted(&self) -> bool {
        let measured = self.measured();
        measured.is_some_and(|run| run.stop_reason == StopReason::Interrupted)
    }
}

impl Measured {
    /// The ticks at which the curve is known, the last one included.
    pub(super) fn curve_ticks(&self) -> impl Iterator<Item = u64> + use<> {
        let (stride, last) = (self.curve.stride, self.ticks);
        let points = 0..self.curve.errors.len() as u64;
        points.map(move |index| index * stride).chain([last])
    }

    /// The error at the last curve point up to this tick. After the run's end it is the final
    /// error.
    pub(super) fn error_at(&self, tick: u64) -> f64 {
        let point = self.curve.errors.get((tick / self.curve.stride) as usize);
        match point {
            Some(&error) if tick < self.ticks => error.into(),
            _ => self
                .optimum_error
                .filter(|_| self.curve.of_optimum)
                .unwrap_or(self.primal_error),
        }
    }
}

/// The error at every `stride` ticks, as measured at the end of the latest cycle before then.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Curve {
    /// A power of two, so that the ticks of a longer run's curve are on a shorter run's curve too.
    stride: u64,
    errors: Vec<f32>,
    /// Whether the errors are ‖x − x\*‖ rather than ‖x − x̂‖.
    #[serde(default)]
    of_optimum: bool,
}

impl Curve {
    /// Gives this error to the points before `tick` that have none yet.
    #[inline]
    fn extend_to(&mut self, tick: u64, error: f64) {
        while self.errors.len() as u64 * self.stride < tick {
            if self.errors.len() == CURVE_POINTS {
                self.errors = self.errors.iter().copied().step_by(2).collect();
                self.stride *= 2;
            }
            self.errors.push((error as f32).min(f32::MAX));
        }
    }
}

/// Wraps a [`Monitor`], and also records the error curve and the ticks to the target.
struct ErrorObserver<'a> {
    monitor: Monitor<'a>,
    simulation: &'a SolvedSimulation,
    reference: &'a [f64],
    target: f64,
    options: &'a StudyOptions,
    error: f64,
    within_target_since: Option<u64>,
    curve: Curve,
}

impl<'a> ErrorObserver<'a> {
    fn new(
        simulation: &'a SolvedSimulation,
        target: ErrorTarget,
        options: &'a StudyOptions,
    ) -> Self {
        let mut observer = Self {
            monitor: Monitor::without_audit(simulation),
            simulation,
            reference: match target.of_optimum {
                true => &simulation.solutions().optimum.x,
                false => simulation.solutions().target().x,
            },
            target: target.error,
            options,
            error: 0.0,
            within_target_since: None,
            curve: Curve {
                stride: 1,
                errors: Vec::new(),
                of_optimum: target.of_optimum,
            },
        };
        observer.measure(0, &simulation.plan.problem.start());
        observer
    }

    #[inline]
    fn measure(&mut self, tick: u64, x: &[f64]) {
        self.curve.extend_to(tick, self.error);
        self.error = distance(&self.simulation.in_user_units(x), self.reference);
        let since = self.within_target_since.unwrap_or(tick);
        self.within_target_since = (self.error <= self.target).then_some(since);
    }

    fn finish(mut self, ending: Ending) -> Result<Measured> {
        self.measure(ending.ticks, &ending.x);
        let outcome = self.monitor.conclude(ending, Engine::Fast)?;
        let mut robots = BTreeMap::new();
        robots.extend(Robots::COMPARED.iter().filter_map(|(name, figure)| {
            Some((name.to_string(), figure(outcome.robots.as_ref()?)?))
        }));
        Ok(Measured {
            robots,
            ticks: outcome.ticks,
            dual_updates: outcome.dual_updates,
            objective: outcome.objective,
            max_violation: outcome.max_violation,
            objective_gap: Some(outcome.objective_gap),
            relative_violation: Some(outcome.relative_violation),
            optimum_error: Some(outcome.optimum_error),
            primal_error: outcome.primal_error,
            dual_error: outcome.dual_error,
            primal_residual: outcome.primal_residual,
            dual_residual: outcome.dual_residual,
            stop_reason: outcome.stop_reason,
            verdict: outcome.verdict,
            messages: outcome.messages,
            fingerprint: outcome.fingerprint,
            ticks_to_target: self.within_target_since,
            curve: self.curve,
        })
    }
}

impl Observer for ErrorObserver<'_> {
    fn first_sample(&self) -> Option<u64> {
        self.monitor.first_sample()
    }

    fn sample(&mut self, tick: u64, x: &[f64]) -> io::Result<u64> {
        self.monitor.sample(tick, x)
    }

    fn cycle(&mut self, end: &CycleEnd) -> io::Result<Flow> {
        self.measure(end.tick, end.x);
        self.monitor.cycle(end)
    }

    fn pulse(&mut self, _tick: u64) -> Pulse {
        self.options.pulse()
    }
}

/// The maximum number of runs of this problem in one batch. Each takes the memory of a whole run.
pub(super) fn lanes_for(simulation: &SolvedSimulation) -> usize {
    let problem = &simulation.plan.problem;
    match problem.dimension() + problem.constraints().len() {
        ..=500 => 32,
        501..=4_000 => 16,
        4_001..=40_000 => 4,
        _ => 1,
    }
}

/// Runs the simulations on the calling thread. One that could not be set up gives a failed trial.
pub(super) fn run_together(
    mut runs: Vec<Result<SolvedSimulation>>,
    target: ErrorTarget,
    options: &StudyOptions,
) -> Vec<Trial> {
    // Runs with equal keys can share lanes. The engine compares their problems by address.
    let key = |run: &SolvedSimulation| {
        (
            problem_key(&run.scenario),
            run.plan.network.impairs_neighbors(),
        )
    };
    let keys = Vec::from_iter(runs.iter().map(|run| run.as_ref().ok().map(key)));
    let order = sorted_indices(runs.len(), &|a, b| keys[a].cmp(&keys[b]));
    let mut trials = vec![None; runs.len()];
    for group in order.chunk_by(|&a, &b| keys[a].is_some() && keys[a] == keys[b]) {
        let (problem, lanes) = match &runs[group[0]] {
            Ok(first) => (first.plan.problem.clone(), lanes_for(first)),
            Err(error) => {
                trials[group[0]] = Some(Trial::Failed(first_line(error)));
                continue;
            }
        };
        for &index in group {
            runs[index]
                .iter_mut()
                .for_each(|run| run.plan.problem = problem.clone());
        }
        for batch in group.chunks(lanes) {
            let simulations = Vec::from_iter(batch.iter().flat_map(|&index| &runs[index]));
            for (&index, trial) in batch.iter().zip(run_lanes(&simulations, target, options)) {
                trials[index] = Some(trial);
            }
        }
    }
    trials.into_iter().flatten().collect()
}

/// Runs plans of one problem on the calling thread, each with its observer.
pub(super) fn run_plans<'a>(
    plans: impl IntoIterator<Item = &'a Plan>,
    observers: &'a mut [impl Observer],
) -> Vec<std::result::Result<Ending, Failure>> {
    let pairs = plans.into_iter().zip(observers);
    let mut jobs = Vec::from_iter(pairs.map(|(plan, observer)| Job::new(plan, observer)));
    if jobs.len() > 1 {
        return run_batch(jobs, LaneWidth::Quickest);
    }
    // A single run may be compiled to machine code, which a batch is not.
    let options = FastOptions {
        threads: Some(NonZeroUsize::MIN),
        ..FastOptions::default()
    };
    vec![run_fast(jobs.remove(0), options)]
}

fn run_lanes(
    runs: &[&SolvedSimulation],
    target: ErrorTarget,
    options: &StudyOptions,
) -> Vec<Trial> {
    let mut observers = Vec::from_iter(
        runs.iter()
            .map(|run| ErrorObserver::new(run, target, options)),
    );
    let endings = run_plans(runs.iter().map(|run| &run.plan), &mut observers);
    observers
        .into_iter()
        .zip(endings)
        .map(|(observer, ending)| observer.finish(ending?))
        .map(|measured| {
            measured.map_or_else(|error| Trial::Failed(first_line(&error)), Trial::Finished)
        })
        .collect()
}
