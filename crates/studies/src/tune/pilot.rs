//! Pilot runs, which end as soon as it is clear when they reach the accuracy.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};

use saddlesim_engine::{CycleEnd, Flow, Job, Observer, Plan, Pulse};
use saddlesim_model::{Function, Problem};
use saddlesim_runs::accuracy::{Accuracy, AccuracyMeter};
use saddlesim_runs::error::Result;
use saddlesim_runs::{Simulation, SolvedSimulation};

use super::question::TuneQuestion;
use crate::trial::run_jobs;
use crate::workers::Workers;

/// A run has arrived once it is within this share of the accuracy,
const INSIDE: f64 = 0.95;
/// if it stays there as long as the question asks, and for some cycles more.
const STAY_CYCLES: u64 = 10;
/// A pilot whose shortfall falls to this share in a third of its ticks only needs more of them.
const STEADY_GAIN: f64 = 0.7;
/// A pilot that does not gain, and falls short by this many times the accuracy, has gone astray.
const ASTRAY: f64 = 10.0;
/// The operations that the search may spend on improving a choice that is good enough: about
/// ten seconds of one core.
const REFINING_WORK: u64 = 6_000_000_000;
/// But no more ticks than this, which is plenty for a small problem.
const REFINING_TICKS: u64 = 5_000_000;

#[derive(Clone, Copy)]
pub(super) enum Length {
    /// Until it has arrived, or can no longer arrive by this tick.
    ArriveBy(u64),
    Exactly(u64),
}

/// How one pilot run went.
#[derive(Clone, Debug)]
pub(super) struct Pilot {
    /// The tick from which it stayed within the accuracy.
    pub arrival: Option<u64>,
    /// Its worst gap or violation in the last third of its ticks.
    pub late_shortfall: f64,
    /// Whether that is well below the worst in the third before.
    pub is_gaining: bool,
    pub objective_gap: f64,
    pub relative_violation: f64,
    pub failure: Option<String>,
    ticks: u64,
    cycles: u64,
}

impl Pilot {
    /// Whether it is far off and not on its way, so that more ticks would not help.
    pub fn is_astray(&self, accuracy: f64) -> bool {
        self.arrival.is_none() && !self.is_gaining && self.late_shortfall > ASTRAY * accuracy
    }

    /// Lower is better, and any arrival beats any shortfall.
    pub fn score(&self) -> (u8, f64) {
        self.arrival
            .map_or((1, self.late_shortfall), |tick| (0, tick as f64))
    }
}

pub(super) struct Pilots<'a> {
    meter: AccuracyMeter,
    question: &'a TuneQuestion,
    workers: &'a Workers<'a>,
    refining_ticks: u64,
    pub runs: u64,
    pub ticks: u64,
    /// The mean length of a cycle in the first run.
    pub cycle_ticks: f64,
}

impl<'a> Pilots<'a> {
    pub fn new(
        simulation: &SolvedSimulation,
        question: &'a TuneQuestion,
        workers: &'a Workers,
    ) -> Self {
        Self {
            meter: AccuracyMeter::of(simulation),
            question,
            workers,
            refining_ticks: (REFINING_WORK / tick_work(simulation)).min(REFINING_TICKS),
            runs: 0,
            ticks: 0,
            cycle_ticks: 0.0,
        }
    }

    pub fn is_spent(&self) -> bool {
        self.ticks >= self.question.pilot_ticks()
    }

    /// Whether this many more ticks are worth spending on a choice that is good enough.
    pub fn can_refine(&self, ticks: u64) -> bool {
        self.ticks + ticks <= self.refining_ticks.min(self.question.pilot_ticks())
    }

    /// Runs each simulation with its seed. They must share one problem.
    pub fn run(&mut self, runs: &[(&SolvedSimulation, u64)], length: Length) -> Result<Vec<Pilot>> {
        // Alone, a run stops for no other, and may be compiled.
        let results = self.workers.each(runs, |&(simulation, seed)| {
            let pilot = self.run_one(simulation, seed, length);
            self.workers.check_uninterrupted().map(|()| pilot)
        })?;
        if let (0, Some(first)) = (self.runs, results.first()) {
            self.cycle_ticks = first.ticks as f64 / first.cycles.max(1) as f64;
        }
        self.runs += runs.len() as u64;
        self.ticks += results.iter().map(|pilot| pilot.ticks).sum::<u64>();
        let expected = self.refining_ticks.max(self.ticks + self.ticks / 2);
        (self.workers.progress)(
            self.ticks,
            expected.min(self.question.pilot_ticks()).max(self.ticks),
        );
        Ok(results)
    }

    fn run_one(&self, simulation: &Simulation, seed: u64, length: Length) -> Pilot {
        let (deadline, ticks) = match length {
            Length::ArriveBy(deadline) => {
                (deadline, self.question.end_of_stay(deadline) as u64 + 1)
            }
            Length::Exactly(ticks) => (ticks, ticks),
        };
        let plan = Plan {
            seed,
            ticks,
            ..simulation.plan.clone()
        };
        let mut watch = PilotObserver {
            simulation,
            meter: &self.meter,
            question: self.question,
            deadline,
            ends_early: matches!(length, Length::ArriveBy(_)),
            interrupt: self.workers.interrupt,
            inside_since: None,
            shortfalls: [0.0; 3],
        };
        watch.see(0, 0, &plan.problem.start());
        match run_jobs(vec![Job::new(&plan, &mut watch)]).remove(0) {
            Ok(ending) => {
                let accuracy = watch.see(ending.ticks, ending.dual_updates, &ending.x);
                Pilot {
                    arrival: watch
                        .inside_since
                        .map(|(tick, _)| tick)
                        .filter(|&tick| tick <= deadline),
                    late_shortfall: watch.shortfalls[2],
                    is_gaining: watch.shortfalls[2] < STEADY_GAIN * watch.shortfalls[1],
                    objective_gap: accuracy.objective_gap,
                    relative_violation: accuracy.relative_violation,
                    failure: None,
                    ticks: ending.ticks,
                    cycles: ending.dual_updates,
                }
            }
            Err(failure) => Pilot {
                arrival: None,
                late_shortfall: f64::INFINITY,
                is_gaining: false,
                objective_gap: f64::MAX,
                relative_violation: f64::MAX,
                failure: Some(failure.to_string()),
                ticks: deadline,
                cycles: deadline,
            },
        }
    }
}

struct PilotObserver<'a> {
    simulation: &'a Simulation,
    meter: &'a AccuracyMeter,
    question: &'a TuneQuestion,
    deadline: u64,
    ends_early: bool,
    interrupt: &'a AtomicBool,
    /// A tick and a cycle.
    inside_since: Option<(u64, u64)>,
    /// The worst in each third of the ticks up to the deadline.
    shortfalls: [f64; 3],
}

impl PilotObserver<'_> {
    fn see(&mut self, tick: u64, cycle: u64, states: &[f64]) -> Accuracy {
        let accuracy = self.meter.measure(&self.simulation.in_user_units(states));
        let since = self.inside_since.unwrap_or((tick, cycle));
        self.inside_since =
            (accuracy.relative_error() <= INSIDE * self.question.accuracy).then_some(since);
        let worst = &mut self.shortfalls[(tick / self.deadline.div_ceil(3).max(1)).min(2) as usize];
        *worst = worst.max(accuracy.relative_error());
        accuracy
    }
}

impl Observer for PilotObserver<'_> {
    fn cycle(&mut self, end: &CycleEnd) -> io::Result<Flow> {
        self.see(end.tick, end.cycle, end.x);
        let is_clear = match self.inside_since {
            Some((tick, cycle)) if tick <= self.deadline => {
                end.tick as f64 >= self.question.end_of_stay(tick)
                    && end.cycle >= cycle + STAY_CYCLES
            }
            _ => end.tick > self.deadline,
        };
        Ok(if is_clear && self.ends_early {
            Flow::Stop
        } else {
            Flow::Continue
        })
    }

    fn pulse(&mut self, _tick: u64) -> Pulse {
        match self.interrupt.load(Ordering::Relaxed) {
            true => Pulse::Suspend,
            false => Pulse::Continue,
        }
    }
}

/// Roughly the operations of one tick. The search counts these, so that its course never depends
/// on the machine.
fn tick_work(simulation: &Simulation) -> u64 {
    let plan = &simulation.plan;
    let problem: &Problem = &plan.problem;
    let of_function = |function: &Function| {
        let terms = function
            .terms
            .iter()
            .map(|term| 40 + 3 * term.tape.nodes.len());
        let long = function
            .products
            .iter()
            .filter(|p| problem.is_long_square(p));
        let expanded = problem.without_long_squares(function).quadratic_hessian();
        expanded.len()
            + terms
                .chain(long.map(|p| 2 * p.left.terms.len()))
                .sum::<usize>()
    };
    let of_sets = problem.agents().iter().map(|agent| {
        let is_plain = agent.set.rows().is_empty() && agent.kinks.is_empty();
        usize::from(!is_plain) * agent.set.dimension() * (20 + 3 * agent.set.rows().len())
    });
    let functions = problem
        .functions()
        .map(|(_, function)| of_function(function));
    let work = 100 + 5 * problem.dimension() + functions.chain(of_sets).sum::<usize>();
    plan.tick_cost(work) as u64
}
