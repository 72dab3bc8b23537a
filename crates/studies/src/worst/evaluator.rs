//! Runs a scenario under schedules of round trips, and measures the harm of each: the value of the
//! error measure that the search maximizes.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use saddlesim_engine::{DelayModel, NetworkSpec, Regime, Timing};
use saddlesim_runs::error::Result;
use saddlesim_runs::{Error, SolvedSimulation};
use saddlesim_scenario::Scenario;
use saddlesim_theory::StepRule;

use super::space::Delays;
use super::{Measure, Schedule, WorstQuestion};
use crate::measure::ErrorTarget;
use crate::options::StudyOptions;
use crate::trial::{Trial, lanes_for};

/// The number of runs per thread between two progress reports.
const ROUND: usize = 64;

/// The scenario with these round trips in place of its own delays.
pub(super) fn scheduled(base: &Scenario, delays: &[u64]) -> Result<Scenario> {
    Ok(base.with("network.round_trip", format!("sequence({delays:?})"))?)
}

pub(super) fn with_tau(scenario: &Scenario, tau: f64) -> Result<Scenario> {
    Ok(scenario.with("method.tau", format!("{tau:?}"))?)
}

pub(super) struct Evaluator<'a> {
    pub(super) simulation: SolvedSimulation,
    safe_tau: Option<f64>,
    request: &'a WorstQuestion,
    options: &'a StudyOptions,
    done: AtomicU64,
    /// The expected total number of runs, for progress reports.
    pub(super) expected: usize,
}

impl<'a> Evaluator<'a> {
    pub(super) fn new(
        base: &Scenario,
        request: &'a WorstQuestion,
        options: &'a StudyOptions,
    ) -> Result<Self> {
        request.check()?;
        if request.measure == Measure::Ticks && base.tolerance.is_none() {
            return Err(Error::input(
                "every run takes the same ticks without a tolerance; add --set stop.tolerance=1e-6",
            ));
        }
        let scenario = scheduled(base, &[request.max_delay])?;
        if let Some((part, key)) = conflicting_key(&scenario.network, request.max_delay) {
            return Err(Error::input(format!(
                "{part} would override the schedule of round trips; remove it, as with --set {key}="
            )));
        }
        let (mut simulation, mut safe_tau) = (SolvedSimulation::new(&scenario)?, None);
        // `tau = "safe"` depends on the shortest cycle. Fix it at the value for the whole range, so
        // that every schedule runs with the same τ.
        let settings = base.method.saddle_settings;
        if settings.is_some_and(|rules| rules.tau == StepRule::Safe) {
            let own = base.network.cycle_range(base.problem.agents().len()).0;
            let quickest = scheduled(base, &[own.min(request.min_delay)])?;
            let analysis = simulation.analysis.clone();
            let quickest = SolvedSimulation::with_analysis(&quickest, analysis.clone())?;
            let tau = quickest.paper_theory().map_err(Error::input)?.steps.tau;
            simulation = SolvedSimulation::with_analysis(&with_tau(&scenario, tau)?, analysis)?;
            safe_tau = Some(tau);
        }
        Ok(Self {
            simulation,
            safe_tau,
            request,
            options,
            done: AtomicU64::new(0),
            expected: 0,
        })
    }

    /// The harm of `count` schedules, each made from its index.
    pub(super) fn harms(
        &self,
        count: usize,
        delays: impl Fn(usize) -> Delays + Sync,
    ) -> Result<Vec<f64>> {
        let (mut harms, round) = (
            Vec::new(),
            self.options.thread_count().saturating_mul(ROUND),
        );
        for first in (0..count).step_by(round) {
            let runs = round.min(count - first);
            let trials = self.run(runs, &|index| self.with_schedule(&delays(first + index)))?;
            harms.extend(trials.iter().map(|trial| trial.harm(self.request.measure)));
            let done = self.done.fetch_add(runs as u64, Ordering::Relaxed);
            self.options
                .report_progress(done + runs as u64, self.expected as u64);
        }
        Ok(harms)
    }

    /// Runs a schedule from the text of its scenario, so that a user's run of that text gives the
    /// same fingerprint.
    pub(super) fn describe(&self, delays: Delays) -> Result<Schedule> {
        let scenario = scheduled(&self.simulation.scenario, &delays)?;
        let simulation =
            SolvedSimulation::with_analysis(&scenario, self.simulation.analysis.clone())?;
        let trial = &self.run(1, &|_| simulation.clone())?[0];
        let run = trial.measured();
        let curve = run
            .iter()
            .flat_map(|run| run.curve_ticks().map(|tick| (tick, run.error_at(tick))));
        Ok(Schedule {
            harm: trial.harm(self.request.measure),
            verdict: run.map(|run| run.verdict),
            fingerprint: run.map(|run| run.fingerprint.clone()),
            failure: trial.reason().map(String::from),
            delays,
            safe_tau: self.safe_tau,
            curve: curve.collect(),
        })
    }

    fn run(
        &self,
        runs: usize,
        set_up: &(dyn Fn(usize) -> SolvedSimulation + Sync),
    ) -> Result<Vec<Trial>> {
        let target = ErrorTarget::new(0.0, Some(self.request.measure));
        self.options
            .run_all(runs, lanes_for(&self.simulation), target, set_up)
    }

    /// The simulation of [`scheduled`], without the cost of formatting and parsing the delays.
    fn with_schedule(&self, delays: &[u64]) -> SolvedSimulation {
        let mut simulation = self.simulation.clone();
        let timing = Timing::RoundTrip(DelayModel::Sequence(delays.into()));
        for regime in &mut Arc::make_mut(&mut simulation.plan.network).regimes {
            regime.timing = timing.clone();
        }
        simulation
    }
}

/// The part of a network that would change a scheduled round trip, and its key.
fn conflicting_key(network: &NetworkSpec, max_delay: u64) -> Option<(&'static str, &'static str)> {
    let scheduled = Timing::RoundTrip(DelayModel::Sequence([max_delay].into()));
    let any = |test: &dyn Fn(&Regime) -> bool| network.regimes.iter().any(test);
    let has_own_delay = |regime: &Regime| {
        let mut agents = regime.overrides.iter().map(|(_, own)| own);
        agents.any(|own| own.round_trip.is_some() || own.uplink.is_some() || own.downlink.is_some())
    };
    if any(&|regime| regime.timing != scheduled) {
        Some(("a change of regime with its own delays", "network.changes"))
    } else if any(&has_own_delay) {
        Some(("an agent's own delay", "network.agents"))
    } else if any(&|regime| regime.cap.is_some_and(|cap| cap < max_delay)) {
        Some(("a cap below the longest delay", "network.cap"))
    } else {
        None
    }
}
