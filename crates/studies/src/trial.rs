//! Runs side by side in vector lanes, and what a study keeps of each.

use std::collections::BTreeMap;
use std::io;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicBool, Ordering};

use saddlesim_engine::{
    CycleEnd, Ending, Failure, FastOptions, Flow, Job, LaneWidth, Observer, Pulse, run_batch,
    run_fast,
};
use saddlesim_runs::distance;
use saddlesim_runs::error::Result;
use saddlesim_runs::monitor::Monitor;
use saddlesim_runs::{Engine, Error, Messages, Robots, SolvedSimulation, StopReason, Verdict};
use serde::{Deserialize, Serialize};

use crate::measure::{Measure, Target};

/// The most points of a curve. When it is full, every other one goes.
const CURVE_POINTS: usize = 64;

/// One run of a study.
// A sweep's batches hold it, so its fields are a stored format.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "nearly every run finishes")]
pub enum Trial {
    /// It ran to its end.
    Finished(Measured),
    /// The reason, in one line.
    Failed(String),
}

/// The scalars of an [`Outcome`](saddlesim_runs::Outcome), and the course of the error that its study follows.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Measured {
    /// The steps taken.
    pub ticks: u64,
    /// The cloud's updates.
    pub dual_updates: u64,
    /// f(x), in the scenario's cost unit.
    pub objective: f64,
    /// The most by which the last x breaks a constraint.
    pub max_violation: f64,
    /// (f − f\*)/|f\*|. This and the next two are `None` in a run that release 0.1.0 stored.
    pub objective_gap: Option<f64>,
    /// The largest violation, as a share of its constraint's sides at the optimum.
    pub relative_violation: Option<f64>,
    /// ‖x − x\*‖ at the end.
    pub optimum_error: Option<f64>,
    /// ‖x − x̂‖ at the end.
    pub primal_error: f64,
    /// ‖μ − μ̂‖ at the end.
    pub dual_error: f64,
    /// The length of the agents' next step, over α.
    pub primal_residual: f64,
    /// The length of a dual step at x, over τ.
    pub dual_residual: f64,
    /// Why it ended.
    pub stop_reason: StopReason,
    /// How it was going.
    pub verdict: Verdict,
    /// All transmissions.
    pub messages: Messages,
    /// The hash of the run's course.
    pub fingerprint: String,
    /// From this tick on, the error was within the target at the end of every cycle.
    pub ticks_to_target: Option<u64>,
    /// The single numbers of [`Robots`], such as `max_lag`, by name. Empty without robots.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub robots: BTreeMap<String, f64>,
    curve: Curve,
}

impl Trial {
    /// Only the first line is kept: the rest names a file, whose path differs between machines.
    pub(super) fn failure(error: &Error) -> Self {
        Self::Failed(error.to_string().lines().next().unwrap_or_default().into())
    }

    /// Its measures, unless it failed.
    pub fn measured(&self) -> Option<&Measured> {
        match self {
            Self::Finished(measured) => Some(measured),
            Self::Failed(_) => None,
        }
    }

    /// Why it failed, if it did.
    pub fn reason(&self) -> Option<&str> {
        match self {
            Self::Finished(_) => None,
            Self::Failed(reason) => Some(reason),
        }
    }

    /// The size of a measure; the largest float if the run failed or lacks it.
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

    /// The error at the last point up to this tick; a run that has ended keeps its last.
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

/// The error every `stride` ticks, as the last cycle up to then left it.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Curve {
    /// A power of two, so that a longer run's points are points of a shorter one too.
    stride: u64,
    errors: Vec<f32>,
    /// Whether that is ‖x − x\*‖ rather than ‖x − x̂‖.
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

/// A monitor that follows a distance too, and heeds Ctrl-C.
struct Follower<'a> {
    monitor: Monitor<'a>,
    simulation: &'a SolvedSimulation,
    reference: &'a [f64],
    target: f64,
    interrupt: &'a AtomicBool,
    error: f64,
    within_target_since: Option<u64>,
    curve: Curve,
}

impl<'a> Follower<'a> {
    fn new(simulation: &'a SolvedSimulation, target: Target, interrupt: &'a AtomicBool) -> Self {
        let mut follower = Self {
            monitor: Monitor::without_audit(simulation),
            simulation,
            reference: match target.of_optimum {
                true => &simulation.solutions().optimum.x,
                false => simulation.solutions().target().x,
            },
            target: target.error,
            interrupt,
            error: 0.0,
            within_target_since: None,
            curve: Curve {
                stride: 1,
                errors: Vec::new(),
                of_optimum: target.of_optimum,
            },
        };
        follower.see(0, &simulation.plan.problem.start());
        follower
    }

    #[inline]
    fn see(&mut self, tick: u64, x: &[f64]) {
        self.curve.extend_to(tick, self.error);
        self.error = distance(&self.simulation.in_user_units(x), self.reference);
        let since = self.within_target_since.unwrap_or(tick);
        self.within_target_since = (self.error <= self.target).then_some(since);
    }

    fn conclude(mut self, ending: Ending) -> Result<Measured> {
        self.see(ending.ticks, &ending.x);
        let outcome = self.monitor.conclude(ending, Engine::Fast)?;
        let robots = Robots::COMPARED.iter().filter_map(|(name, figure)| {
            Some((name.to_string(), figure(outcome.robots.as_ref()?)?))
        });
        Ok(Measured {
            robots: robots.collect(),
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

impl Observer for Follower<'_> {
    fn first_sample(&self) -> Option<u64> {
        self.monitor.first_sample()
    }

    fn sample(&mut self, tick: u64, x: &[f64]) -> io::Result<u64> {
        self.monitor.sample(tick, x)
    }

    fn cycle(&mut self, end: &CycleEnd) -> io::Result<Flow> {
        self.see(end.tick, end.x);
        self.monitor.cycle(end)
    }

    fn pulse(&mut self, _tick: u64) -> Pulse {
        match self.interrupt.load(Ordering::Relaxed) {
            true => Pulse::Suspend,
            false => Pulse::Continue,
        }
    }
}

/// The most runs of this problem to put side by side. Each lane takes the memory of a whole run.
pub(super) fn lanes_for(simulation: &SolvedSimulation) -> usize {
    let problem = &simulation.plan.problem;
    match problem.dimension() + problem.constraints().len() {
        ..=500 => 32,
        501..=4_000 => 16,
        4_001..=40_000 => 4,
        _ => 1,
    }
}

/// Carries out the runs on the calling thread; a run that could not be set up fails as it is.
pub(super) fn run_together(
    mut runs: Vec<Result<SolvedSimulation>>,
    target: Target,
    interrupt: &AtomicBool,
) -> Vec<Trial> {
    let kind = |run: &SolvedSimulation| {
        let impaired = run.plan.network.impairs_neighbors();
        (saddlesim_scenario::problem_key(&run.scenario), impaired)
    };
    let mut valid: Vec<_> = runs.iter_mut().flatten().enumerate().collect();
    valid.sort_by_cached_key(|(_, run)| kind(run));
    let mut ended = Vec::new();
    for alike in valid.chunk_by_mut(|(_, a), (_, b)| kind(a) == kind(b)) {
        // The engine knows equal problems by their address.
        let problem = alike[0].1.plan.problem.clone();
        for (_, run) in alike.iter_mut() {
            run.plan.problem = problem.clone();
        }
        for lanes in alike.chunks(lanes_for(alike[0].1)) {
            let (places, runs): (Vec<usize>, Vec<&SolvedSimulation>) =
                lanes.iter().map(|(place, run)| (*place, &**run)).unzip();
            ended.extend(places.into_iter().zip(run_lanes(&runs, target, interrupt)));
        }
    }
    ended.sort_by_key(|(place, _)| *place);
    let mut ended = ended.into_iter().map(|(_, trial)| trial);
    let trial = |run: &Result<SolvedSimulation>| match run {
        Ok(_) => ended.next(),
        Err(error) => Some(Trial::failure(error)),
    };
    runs.iter().filter_map(trial).collect()
}

/// Carries out jobs of one problem on the calling thread.
pub(super) fn run_jobs(mut jobs: Vec<Job>) -> Vec<std::result::Result<Ending, Failure>> {
    if jobs.len() > 1 {
        return run_batch(jobs, LaneWidth::Quickest);
    }
    // Alone, a run gets a kernel of its own.
    let options = FastOptions {
        threads: Some(NonZeroUsize::MIN),
        ..FastOptions::default()
    };
    vec![run_fast(jobs.remove(0), options)]
}

fn run_lanes(runs: &[&SolvedSimulation], target: Target, interrupt: &AtomicBool) -> Vec<Trial> {
    let mut followers =
        Vec::from_iter(runs.iter().map(|run| Follower::new(run, target, interrupt)));
    let pairs = runs.iter().zip(&mut followers);
    let endings = run_jobs(
        pairs
            .map(|(run, follower)| Job::new(&run.plan, follower))
            .collect(),
    );
    let trials = followers.into_iter().zip(endings);
    trials
        .map(|(follower, ending)| follower.conclude(ending?))
        .map(|measured| measured.map_or_else(|error| Trial::failure(&error), Trial::Finished))
        .collect()
}
