//! Pilot runs, which measure when a candidate reaches the accuracy. The *shortfall* of a state is
//! max(|objective gap|, relative violation).

use std::io;

use saddlesim_engine::{CycleEnd, Flow, Observer, Plan, Pulse};
use saddlesim_model::{Function, Problem};
use saddlesim_runs::SolvedSimulation;
use saddlesim_runs::accuracy::{Accuracy, AccuracyMeter};
use saddlesim_runs::error::Result;

use super::request::TuneQuestion;
use crate::options::StudyOptions;
use crate::trial::run_plans;

/// A pilot *arrives* at tick T if its shortfall stays within `INSIDE` times the accuracy from T to
/// [`TuneQuestion::end_of_stay`], and for at least `STAY_CYCLES` cycles.
const INSIDE: f64 = 0.95;
const STAY_CYCLES: u64 = 10;
/// A pilot is improving if its worst shortfall in the last third of its ticks is below this
/// fraction of that in the third before.
const IMPROVEMENT: f64 = 0.7;
/// A pilot is stuck if it is not improving and its shortfall exceeds this multiple of the accuracy.
const STUCK_FACTOR: f64 = 10.0;
/// The operations that the search may spend on refining a choice that already arrives: about ten
/// seconds of one core.
const REFINING_WORK: u64 = 6_000_000_000;
/// A cap on the ticks for that refinement, which applies to small problems.
const REFINING_TICKS: u64 = 5_000_000;

#[derive(Clone, Copy)]
pub(super) enum Length {
    /// Run until the pilot has arrived, or can no longer arrive by this tick.
    ArriveBy(u64),
    Exactly(u64),
}

/// The result of one pilot run.
#[derive(Clone, Debug)]
pub(super) struct Pilot {
    /// The tick from which it stayed within the accuracy.
    pub arrival: Option<u64>,
    /// The worst shortfall in the last third of the ticks.
    pub late_shortfall: f64,
    /// See [`IMPROVEMENT`].
    pub is_improving: bool,
    pub objective_gap: f64,
    pub relative_violation: f64,
    pub failure: Option<String>,
    ticks: u64,
    cycles: u64,
}

impl Pilot {
    /// Whether the run is far from the accuracy and not improving, so that more ticks would not
    /// help.
    pub fn is_stuck(&self, accuracy: f64) -> bool {
        self.arrival.is_none()
            && !self.is_improving
            && self.late_shortfall > STUCK_FACTOR * accuracy
    }

    /// Lower is better, and any arrival beats any shortfall.
    pub fn score(&self) -> (u8, f64) {
        self.arrival
            .map_or((1, self.late_shortfall), |tick| (0, tick as f64))
    }
}

/// Runs pilots, and counts their ticks against the budget.
pub(super) struct Pilots<'a> {
    meter: AccuracyMeter,
    request: &'a TuneQuestion,
    options: &'a StudyOptions,
    refining_ticks: u64,
    pub runs: u64,
    pub ticks: u64,
    /// The mean length of a cycle in the first run.
    pub cycle_ticks: f64,
}

impl<'a> Pilots<'a> {
    pub fn new(
        simulation: &SolvedSimulation,
        request: &'a TuneQuestion,
        options: &'a StudyOptions,
    ) -> Self {
        Self {
            meter: AccuracyMeter::of(simulation),
            request,
            options,
            refining_ticks: (REFINING_WORK / tick_work(simulation)).min(REFINING_TICKS),
            runs: 0,
            ticks: 0,
            cycle_ticks: 0.0,
        }
    }

    pub fn is_spent(&self) -> bool {
        self.ticks >= self.request.pilot_ticks()
    }

    /// Whether the budget for refinement allows this many more ticks.
    pub fn can_refine(&self, ticks: u64) -> bool {
        self.ticks + ticks <= self.refining_ticks.min(self.request.pilot_ticks())
    }

    /// Runs each simulation with its seed. They must share one problem.
    pub fn run(&mut self, runs: &[(&SolvedSimulation, u64)], length: Length) -> Result<Vec<Pilot>> {
        // Pilots are not batched, so that each can stop early and be compiled to machine code.
        let results = self.options.parallel_map(runs, |&(simulation, seed)| {
            let pilot = self.run_one(simulation, seed, length);
            self.options.check_uninterrupted().map(|()| pilot)
        })?;
        if let (0, Some(first)) = (self.runs, results.first()) {
            self.cycle_ticks = first.ticks as f64 / first.cycles.max(1) as f64;
        }
        self.runs += runs.len() as u64;
        self.ticks += results.iter().map(|pilot| pilot.ticks).sum::<u64>();
        let expected = self.refining_ticks.max(self.ticks + self.ticks / 2);
        let expected = expected.min(self.request.pilot_ticks()).max(self.ticks);
        self.options.report_progress(self.ticks, expected);
        Ok(results)
    }

    fn run_one(&self, simulation: &SolvedSimulation, seed: u64, length: Length) -> Pilot {
        let (deadline, ticks) = match length {
            Length::ArriveBy(deadline) => (deadline, self.request.end_of_stay(deadline) as u64 + 1),
            Length::Exactly(ticks) => (ticks, ticks),
        };
        let plan = Plan {
            seed,
            ticks,
            ..simulation.plan.clone()
        };
        let mut observer = PilotObserver {
            pilots: self,
            simulation,
            deadline,
            ends_early: matches!(length, Length::ArriveBy(_)),
            inside_since: None,
            shortfalls: [0.0; 3],
        };
        observer.measure(0, 0, &plan.problem.start());
        match run_plans([&plan], std::slice::from_mut(&mut observer)).remove(0) {
            Ok(ending) => {
                let accuracy = observer.measure(ending.ticks, ending.dual_updates, &ending.x);
                Pilot {
                    arrival: observer
                        .inside_since
                        .map(|(tick, _)| tick)
                        .filter(|&tick| tick <= deadline),
                    late_shortfall: observer.shortfalls[2],
                    is_improving: observer.shortfalls[2] < IMPROVEMENT * observer.shortfalls[1],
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
                is_improving: false,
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
    pilots: &'a Pilots<'a>,
    simulation: &'a SolvedSimulation,
    deadline: u64,
    ends_early: bool,
    /// The tick and the cycle at which the run came within the accuracy, if it still is.
    inside_since: Option<(u64, u64)>,
    /// The worst shortfall in each third of the ticks up to the deadline.
    shortfalls: [f64; 3],
}

impl PilotObserver<'_> {
    fn measure(&mut self, tick: u64, cycle: u64, states: &[f64]) -> Accuracy {
        let Pilots { meter, request, .. } = self.pilots;
        let accuracy = meter.measure(&self.simulation.in_user_units(states));
        let since = self.inside_since.unwrap_or((tick, cycle));
        self.inside_since =
            (accuracy.relative_error() <= INSIDE * request.accuracy).then_some(since);
        let worst = &mut self.shortfalls[(tick / self.deadline.div_ceil(3).max(1)).min(2) as usize];
        *worst = worst.max(accuracy.relative_error());
        accuracy
    }
}

impl Observer for PilotObserver<'_> {
    fn cycle(&mut self, end: &CycleEnd) -> io::Result<Flow> {
        self.measure(end.tick, end.cycle, end.x);
        let is_clear = match self.inside_since {
            Some((tick, cycle)) if tick <= self.deadline => {
                end.tick as f64 >= self.pilots.request.end_of_stay(tick)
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
        self.pilots.options.pulse()
    }
}

/// Estimates the operations in one tick. The search budgets operations rather than time, so that
/// its result does not depend on the machine.
fn tick_work(simulation: &SolvedSimulation) -> u64 {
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
