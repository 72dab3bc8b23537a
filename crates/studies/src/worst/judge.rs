//! Runs a scenario under schedules of round trips, and measures their harm.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use saddlesim_engine::{DelayModel, NetworkSpec, Regime, Timing};
use saddlesim_runs::error::Result;
use saddlesim_runs::{Error, SolvedSimulation};
use saddlesim_scenario::Scenario;
use saddlesim_theory::StepRule;

use super::space::Delays;
use super::{Measure, Schedule, WorstQuestion};
use crate::Workers;
use crate::measure::Target;
use crate::trial::{Trial, lanes_for};

/// The runs between two reports of progress, for each thread.
const ROUND: usize = 64;

/// The scenario with these round trips in place of its own delays.
pub(super) fn scheduled(base: &Scenario, delays: &[u64]) -> Result<Scenario> {
    Ok(base.with("network.round_trip", format!("sequence({delays:?})"))?)
}

pub(super) fn with_tau(scenario: &Scenario, tau: f64) -> Result<Scenario> {
    Ok(scenario.with("method.tau", format!("{tau:?}"))?)
}

pub(super) struct Judge<'a> {
    pub(super) simulation: SolvedSimulation,
    safe_tau: Option<f64>,
    question: &'a WorstQuestion,
    workers: &'a Workers<'a>,
    done: AtomicU64,
    /// How many runs there will be in all.
    pub(super) expected: usize,
}

impl<'a> Judge<'a> {
    pub(super) fn new(
        base: &Scenario,
        question: &'a WorstQuestion,
        workers: &'a Workers,
    ) -> Result<Self> {
        question.check()?;
        if question.measure == Measure::Ticks && base.tolerance.is_none() {
            return Err(Error::input(
                "every run takes the same ticks without a tolerance; add --set stop.tolerance=1e-6",
            ));
        }
        let scenario = scheduled(base, &[question.max_delay])?;
        if let Some((part, key)) = rival(&scenario.network, question.max_delay) {
            return Err(Error::input(format!(
                "{part} would displace the schedule of round trips; remove it, as with --set {key}="
            )));
        }
        let (mut simulation, mut safe_tau) = (SolvedSimulation::new(&scenario)?, None);
        // The safe step follows the shortest cycle, but must be the same for every schedule.
        if base
            .method
            .saddle_settings
            .is_some_and(|rules| rules.tau == StepRule::Safe)
        {
            let own = base.network.cycle_range(base.problem.agents().len()).0;
            let quickest = scheduled(base, &[own.min(question.min_delay)])?;
            let analysis = simulation.analysis.clone();
            let quickest = SolvedSimulation::with_analysis(&quickest, analysis.clone())?;
            let tau = quickest.paper_theory().map_err(Error::input)?.steps.tau;
            simulation = SolvedSimulation::with_analysis(&with_tau(&scenario, tau)?, analysis)?;
            safe_tau = Some(tau);
        }
        Ok(Self {
            simulation,
            safe_tau,
            question,
            workers,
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
        let (mut harms, round) = (Vec::new(), self.workers.threads.get().saturating_mul(ROUND));
        for first in (0..count).step_by(round) {
            let runs = round.min(count - first);
            let trials = self.run(runs, |index| self.under(&delays(first + index)))?;
            harms.extend(trials.iter().map(|trial| trial.harm(self.question.measure)));
            let done = self.done.fetch_add(runs as u64, Ordering::Relaxed);
            (self.workers.progress)(done + runs as u64, self.expected as u64);
        }
        Ok(harms)
    }

    /// Runs a schedule as a user would, from the text of its scenario.
    pub(super) fn describe(&self, delays: Delays) -> Result<Schedule> {
        let scenario = scheduled(&self.simulation.scenario, &delays)?;
        let simulation =
            SolvedSimulation::with_analysis(&scenario, self.simulation.analysis.clone())?;
        let trial = &self.run(1, |_| simulation.clone())?[0];
        let run = trial.measured();
        let curve = run.map(|run| {
            run.curve_ticks()
                .map(|tick| (tick, run.error_at(tick)))
                .collect()
        });
        Ok(Schedule {
            harm: trial.harm(self.question.measure),
            verdict: run.map(|run| run.verdict),
            fingerprint: run.map(|run| run.fingerprint.clone()),
            failure: trial.reason().map(String::from),
            delays,
            safe_tau: self.safe_tau,
            curve: curve.unwrap_or_default(),
        })
    }

    fn run(
        &self,
        runs: usize,
        set_up: impl Fn(usize) -> SolvedSimulation + Sync,
    ) -> Result<Vec<Trial>> {
        self.workers.run_all(
            runs,
            lanes_for(&self.simulation),
            Target::new(0.0, Some(self.question.measure)),
            set_up,
        )
    }

    /// As [`scheduled`] would give it, without the cost of reading the delays as text.
    fn under(&self, delays: &[u64]) -> SolvedSimulation {
        let mut simulation = self.simulation.clone();
        let timing = Timing::RoundTrip(DelayModel::Sequence(delays.into()));
        for regime in &mut Arc::make_mut(&mut simulation.plan.network).regimes {
            regime.timing = timing.clone();
        }
        simulation
    }
}

/// The part of a network that would change a scheduled round trip, and its key.
fn rival(network: &NetworkSpec, max_delay: u64) -> Option<(&'static str, &'static str)> {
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
