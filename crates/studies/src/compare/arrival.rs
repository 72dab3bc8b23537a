//! Measures one run of a comparison. A run *arrives* at the tick from which it stays within the
//! accuracy, and its costs are counted up to that tick.

use std::io;
use std::iter::successors;

use saddlesim_engine::{CycleEnd, Ending, Flow, Observer, Plan, Pulse, Work};
use saddlesim_runs::SolvedSimulation;
use saddlesim_runs::accuracy::AccuracyMeter;
use serde::{Deserialize, Serialize};

use crate::options::StudyOptions;
use crate::trial::{first_line, run_plans};

/// An arrival at tick T counts if the run stays within the accuracy until tick T + max(T,
/// `STAY_TICKS`), and for at least `STAY_CYCLES` cycles.
pub(super) const STAY_TICKS: u64 = 1_000;
const STAY_CYCLES: u64 = 10;

/// The costs of a run up to its arrival: the tick from which it stayed within the accuracy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Arrival {
    /// The ticks.
    pub ticks: u64,
    /// The messages sent, including lost and repeated ones.
    pub messages: u64,
    /// The count of numbers in those messages.
    pub numbers: u64,
    /// The evaluations of a gradient, as in an outcome's `work`.
    pub gradients: u64,
}

impl Arrival {
    /// The names of the [`costs`](Self::costs), in the same order.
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
    /// The run's seed.
    pub seed: u64,
    /// `None` if the run missed the deadline, left the accuracy again, or failed.
    pub arrival: Option<Arrival>,
    /// A lower bound on the costs at arrival. The state is measured only at the end of a cycle, so
    /// the run may have arrived at any tick since the cycle before.
    pub at_least: Option<Arrival>,
    /// The ticks for which the run was simulated. It ends as soon as the result is clear.
    pub ticks_run: u64,
    /// max(|objective gap|, relative violation) at the end; `None` if the run failed.
    pub shortfall: Option<f64>,
    /// The hash of the run's trajectory; empty if it failed.
    pub fingerprint: String,
    /// The first line of the error, if the run failed.
    pub failure: Option<String>,
    /// At each of the [`curve_ticks`], the worst shortfall since the one before.
    pub(super) curve: Vec<f32>,
}

/// The ticks at which a curve is sampled. They grow geometrically, because the algorithms' ticks
/// differ by orders of magnitude.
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

/// Runs one batch of seeds on the calling thread.
pub(super) fn attempts(
    simulation: &SolvedSimulation,
    seeds: &[u64],
    goal: Goal,
    options: &StudyOptions,
) -> Vec<Attempt> {
    let plans = Vec::from_iter(seeds.iter().map(|&seed| Plan {
        seed,
        ticks: 2 * goal.deadline + STAY_TICKS,
        ..simulation.plan.clone()
    }));
    let meter = AccuracyMeter::of(simulation);
    let observer = |_| ArrivalObserver::new(simulation, &meter, goal, options);
    let mut observers = Vec::from_iter(seeds.iter().map(observer));
    let endings = run_plans(&plans, &mut observers);
    let ended = observers.into_iter().zip(endings).zip(&plans);
    let attempts = ended.map(|((observer, ending), plan)| match ending {
        Ok(ending) => observer.finish(plan, &ending),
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
struct ArrivalObserver<'a> {
    simulation: &'a SolvedSimulation,
    meter: &'a AccuracyMeter,
    goal: Goal,
    options: &'a StudyOptions,
    /// The last tick up to the deadline at which the network changes. The time that a run must stay
    /// within the accuracy is counted from this tick at the earliest.
    last_change: u64,
    /// The costs and the cycle at which the run came within the accuracy, if it still is.
    inside_since: Option<(Arrival, u64)>,
    /// The costs when the run was last outside the accuracy, plus one tick.
    earliest: Arrival,
    shortfall: f64,
    curve: Vec<f32>,
    /// The curve's next tick, and the worst shortfall since its last.
    next_point: (u64, f64),
}

impl<'a> ArrivalObserver<'a> {
    fn new(
        simulation: &'a SolvedSimulation,
        meter: &'a AccuracyMeter,
        goal: Goal,
        options: &'a StudyOptions,
    ) -> Self {
        let network = &simulation.plan.network;
        let outages = network.outages.iter();
        let changes = network.regimes.iter().map(|regime| regime.from_tick);
        let changes = changes.chain(outages.flat_map(|outage| [outage.from, outage.until]));
        let start = Arrival::at(0, None);
        let mut observer = Self {
            simulation,
            meter,
            goal,
            options,
            last_change: changes
                .filter(|&tick| tick <= goal.deadline)
                .fold(0, u64::max),
            inside_since: None,
            earliest: start,
            shortfall: 0.0,
            curve: Vec::new(),
            next_point: (1, 0.0),
        };
        observer.measure(start, 0, &simulation.plan.problem.start());
        observer
    }

    fn measure(&mut self, spent: Arrival, cycle: u64, x: &[f64]) {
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

    fn finish(mut self, plan: &Plan, ending: &Ending) -> Attempt {
        let spent = Arrival::at(ending.ticks, ending.work);
        self.measure(spent, ending.dual_updates, &ending.x);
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

impl Observer for ArrivalObserver<'_> {
    fn cycle(&mut self, end: &CycleEnd) -> io::Result<Flow> {
        let spent = Arrival::at(end.tick, end.work);
        self.measure(spent, end.cycle, end.x);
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
        self.options.pulse()
    }
}
