//! One run of a comparison: when it reaches the accuracy for good, and what it has spent by then.

use std::io;
use std::iter::successors;
use std::sync::atomic::{AtomicBool, Ordering};

use saddlesim_engine::{CycleEnd, Ending, Flow, Job, Observer, Plan, Pulse, Work};
use saddlesim_runs::SolvedSimulation;
use saddlesim_runs::accuracy::AccuracyMeter;
use serde::{Deserialize, Serialize};

use crate::trial::run_jobs;

/// A run has kept the accuracy once it is twice as old, and at least this much older.
pub(super) const STAY_TICKS: u64 = 1_000;
const STAY_CYCLES: u64 = 10;

/// What a run had spent when it reached the accuracy for good.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Arrival {
    /// The ticks.
    pub ticks: u64,
    /// The transmissions, lost and repeated ones included.
    pub messages: u64,
    /// The numbers in them.
    pub numbers: u64,
    /// The evaluations of a gradient, as in an outcome's `work`.
    pub gradients: u64,
}

impl Arrival {
    /// The names of its [`costs`](Self::costs).
    pub(super) const COSTS: [&str; 4] = ["ticks", "messages", "numbers", "gradients"];

    pub(super) fn costs(self) -> [u64; 4] {
        [self.ticks, self.messages, self.numbers, self.gradients]
    }

    fn at(ticks: u64, work: Option<Work>) -> Self {
        let work = work.unwrap_or_default();
        Self {
            ticks,
            messages: work.messages,
            numbers: work.numbers,
            gradients: work.gradients,
        }
    }
}

/// One algorithm in one regime, with one seed.
// Batches hold it, so its fields are a stored format.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Attempt {
    /// Its seed.
    pub seed: u64,
    /// `None` if it did not arrive in time, did not stay, or failed.
    pub arrival: Option<Arrival>,
    /// The least that it can have spent by then, as its state is seen only at the end of a cycle.
    pub at_least: Option<Arrival>,
    /// The ticks after which that was clear, and it ended.
    pub ticks_run: u64,
    /// The larger of the objective gap's size and the relative violation then; `None` if it failed.
    pub shortfall: Option<f64>,
    /// The hash of its course; empty if it failed.
    pub fingerprint: String,
    /// Why it failed, in one line.
    pub failure: Option<String>,
    /// At each of the [`curve_ticks`], the worst shortfall since the one before.
    pub(super) curve: Vec<f32>,
}

/// The ticks at which a curve is known: in equal ratios, as algorithms differ by powers of ten.
pub(super) fn curve_ticks() -> impl Iterator<Item = u64> {
    successors(Some(1), |&tick| Some(tick_after(tick)))
}

fn tick_after(tick: u64) -> u64 {
    tick + (tick / 8).max(1)
}

/// The accuracy to reach, and the tick by which to reach it.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    pub accuracy: f64,
    pub deadline: u64,
}

/// Carries out a run for each seed, side by side on the calling thread.
pub(super) fn attempts(
    simulation: &SolvedSimulation,
    seeds: &[u64],
    goal: Goal,
    interrupt: &AtomicBool,
) -> Vec<Attempt> {
    let plans = Vec::from_iter(seeds.iter().map(|&seed| Plan {
        seed,
        ticks: 2 * goal.deadline + STAY_TICKS,
        ..simulation.plan.clone()
    }));
    let meter = AccuracyMeter::of(simulation);
    let referee = |_| Referee::new(simulation, &meter, goal, interrupt);
    let mut referees = Vec::from_iter(seeds.iter().map(referee));
    let jobs = plans.iter().zip(&mut referees);
    let endings = run_jobs(
        jobs.map(|(plan, referee)| Job::new(plan, referee))
            .collect(),
    );
    let ended = referees.into_iter().zip(endings).zip(&plans);
    let attempts = ended.map(|((referee, ending), plan)| match ending {
        Ok(ending) => referee.conclude(plan, &ending),
        Err(failure) => Attempt::failed(plan.seed, first_line(&failure.into())),
    });
    attempts.collect()
}

impl Attempt {
    pub(super) fn failed(seed: u64, reason: String) -> Self {
        Self {
            seed,
            failure: Some(reason),
            ..Self::default()
        }
    }
}

/// Ends a run as soon as it is clear whether and when it arrives.
struct Referee<'a> {
    simulation: &'a SolvedSimulation,
    meter: &'a AccuracyMeter,
    goal: Goal,
    interrupt: &'a AtomicBool,
    /// The last tick up to the deadline at which the network changes, as planned. No run is taken to
    /// stay before it has met that change.
    last_change: u64,
    /// With its cycle.
    inside_since: Option<(Arrival, u64)>,
    /// One tick after it was last seen outside.
    earliest: Arrival,
    shortfall: f64,
    curve: Vec<f32>,
    /// The curve's next tick, and the worst shortfall since its last.
    next_point: (u64, f64),
}

impl<'a> Referee<'a> {
    fn new(
        simulation: &'a SolvedSimulation,
        meter: &'a AccuracyMeter,
        goal: Goal,
        interrupt: &'a AtomicBool,
    ) -> Self {
        let network = &simulation.plan.network;
        let outages = network
            .outages
            .iter()
            .flat_map(|outage| [outage.from, outage.until]);
        let changes = network
            .regimes
            .iter()
            .map(|regime| regime.from_tick)
            .chain(outages);
        let mut referee = Self {
            simulation,
            meter,
            goal,
            interrupt,
            last_change: changes
                .filter(|&tick| tick <= goal.deadline)
                .fold(0, u64::max),
            inside_since: None,
            earliest: Arrival::at(0, None),
            shortfall: 0.0,
            curve: Vec::new(),
            next_point: (1, 0.0),
        };
        let start = Arrival::at(0, None);
        referee.see(start, 0, &simulation.plan.problem.start());
        referee
    }

    fn see(&mut self, spent: Arrival, cycle: u64, x: &[f64]) {
        while self.next_point.0 < spent.ticks {
            self.add_point();
        }
        let accuracy = self.meter.measure(&self.simulation.in_user_units(x));
        self.shortfall = accuracy.relative_error().min(f64::MAX);
        self.next_point.1 = self.next_point.1.max(self.shortfall);
        let since = self.inside_since.unwrap_or((spent, cycle));
        let counts = self.shortfall <= self.goal.accuracy && since.0.ticks <= self.goal.deadline;
        self.inside_since = counts.then_some(since);
        if !counts {
            let ticks = spent.ticks + 1;
            self.earliest = Arrival { ticks, ..spent };
        }
    }

    fn add_point(&mut self) {
        let (tick, worst) = self.next_point;
        self.curve.push((worst as f32).min(f32::MAX));
        self.next_point = (tick_after(tick), self.shortfall);
    }

    fn conclude(mut self, plan: &Plan, ending: &Ending) -> Attempt {
        let spent = Arrival::at(ending.ticks, ending.work);
        self.see(spent, ending.dual_updates, &ending.x);
        self.add_point();
        let arrival = self.inside_since.map(|(arrival, _)| arrival);
        Attempt {
            seed: plan.seed,
            arrival,
            at_least: arrival.map(|_| self.earliest),
            ticks_run: ending.ticks,
            shortfall: Some(self.shortfall),
            fingerprint: format!("{:016x}", ending.fingerprint),
            failure: None,
            curve: self.curve,
        }
    }
}

impl Observer for Referee<'_> {
    fn cycle(&mut self, end: &CycleEnd) -> io::Result<Flow> {
        let spent = Arrival::at(end.tick, end.work);
        self.see(spent, end.cycle, end.x);
        let is_clear = match self.inside_since {
            Some((arrival, cycle)) => {
                let age = arrival.ticks.max(self.last_change);
                end.tick >= age + age.max(STAY_TICKS) && end.cycle >= cycle + STAY_CYCLES
            }
            None => end.tick >= self.goal.deadline,
        };
        Ok(if is_clear { Flow::Stop } else { Flow::Continue })
    }

    fn pulse(&mut self, _tick: u64) -> Pulse {
        match self.interrupt.load(Ordering::Relaxed) {
            true => Pulse::Suspend,
            false => Pulse::Continue,
        }
    }
}

/// The rest of a message names a file, whose path differs between machines.
pub(super) fn first_line(error: &saddlesim_runs::Error) -> String {
    error.to_string().lines().next().unwrap_or_default().into()
}
