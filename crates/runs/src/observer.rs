//! How a program watches a run.

use std::ops::{ControlFlow, Range};

use saddlesim_analysis::References;
use saddlesim_engine::{CycleEnd, Kind, Record, Work};
use saddlesim_model::TapeScratch;

use crate::Simulation;
use crate::placeholders::distance_or_nan;

/// Is told a run's events in the order of its trace, which is the same in both engines. It can end
/// the run, but not change its course.
///
/// A closure that takes a [`Cycle`] is an observer of cycles alone.
pub trait RunObserver: Send {
    /// A cycle has ended. `Break` ends the run at this tick with
    /// [`StopReason::Interrupted`](crate::StopReason::Interrupted) and, in a run folder, a checkpoint.
    fn cycle(&mut self, _cycle: &Cycle) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// The ticks whose messages of this kind it wants; by default, none. The cloud's updates go
    /// with [`Kind::Dual`]. Watching [`Kind::State`] slows a run down a lot.
    fn watched_ticks(&self, _kind: Kind) -> Range<u64> {
        0..0
    }

    /// A message that it wants has left, arrived or been lost, or the cloud has updated.
    fn message(&mut self, _record: &Record) {}
}

impl<F: FnMut(&Cycle) -> ControlFlow<()> + Send> RunObserver for F {
    fn cycle(&mut self, cycle: &Cycle) -> ControlFlow<()> {
        self(cycle)
    }
}

/// The end of a cycle. Its measures are worked out only when they are asked for.
#[derive(Clone, Copy, Debug)]
pub struct Cycle<'a> {
    /// The cycle that ends, from 0.
    pub index: u64,
    /// The tick at which it ends.
    pub tick: u64,
    /// Its p, q and r. Without rounds, p is the whole cycle.
    pub legs: [u64; 3],
    /// All states, in file order.
    pub x: &'a [f64],
    /// The new multipliers.
    pub mu: &'a [f64],
    /// As [`Outcome::work`](crate::Outcome::work), so far.
    pub work: Option<Work>,
    simulation: &'a Simulation,
}

impl<'a> Cycle<'a> {
    pub(crate) fn of(simulation: &'a Simulation, end: &CycleEnd, [x, mu]: [&'a [f64]; 2]) -> Self {
        Self {
            index: end.cycle,
            tick: end.tick,
            legs: [end.p, end.q, end.r],
            x,
            mu,
            work: end.work,
            simulation,
        }
    }

    fn references(&self) -> Option<&References> {
        self.simulation.references.as_deref()
    }

    /// ‖x − x̂‖, where x̂ is the point at which the method should end.
    pub fn primal_error(&self) -> f64 {
        distance_or_nan(self.x, self.references().map(|found| found.target().x))
    }

    /// ‖x − x\*‖, the distance from the true optimum.
    pub fn optimum_error(&self) -> f64 {
        distance_or_nan(self.x, self.references().map(|found| &found.optimum.x[..]))
    }

    /// ‖μ − μ̂‖.
    pub fn dual_error(&self) -> f64 {
        distance_or_nan(self.mu, self.references().map(|found| found.target().mu))
    }

    /// f(x), in the scenario's cost unit.
    pub fn objective(&self) -> f64 {
        let scenario = &self.simulation.scenario;
        scenario
            .problem
            .objective(self.x, &mut TapeScratch::default())
            * scenario.units.cost_scale
    }

    /// The most by which x breaks a constraint.
    pub fn max_violation(&self) -> f64 {
        let problem = &self.simulation.scenario.problem;
        problem.max_violation(self.x, &mut TapeScratch::default())
    }
}
