//! The interface through which a program watches a run.

use std::ops::{ControlFlow, Range};

use saddlesim_engine::{CycleEnd, Kind, Record, Work};
use saddlesim_model::TapeScratch;

use crate::Simulation;
use crate::placeholders::distance_or_nan;

/// Receives a run's events in the order of its trace, which is the same in both engines. It can end
/// the run, but not change its iterates.
///
/// A closure that takes a [`Cycle`] is an observer of cycles alone.
pub trait RunObserver: Send {
    /// A cycle has ended. `Break` ends the run at this tick with
    /// [`StopReason::Interrupted`](crate::StopReason::Interrupted) and, in a run folder, a checkpoint.
    fn cycle(&mut self, _cycle: &Cycle) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// The ticks in which [`message`](Self::message) receives messages of this kind; by default,
    /// none. The cloud's updates count as [`Kind::Dual`]. Watching [`Kind::State`] slows a run down
    /// a lot.
    fn watched_ticks(&self, _kind: Kind) -> Range<u64> {
        0..0
    }

    /// A watched message was sent, delivered or lost, or the cloud has updated.
    fn message(&mut self, _record: &Record) {}
}

impl<F: FnMut(&Cycle) -> ControlFlow<()> + Send> RunObserver for F {
    fn cycle(&mut self, cycle: &Cycle) -> ControlFlow<()> {
        self(cycle)
    }
}

/// The end of a cycle. Its errors and objective are computed only on request.
#[derive(Clone, Copy, Debug)]
pub struct Cycle<'a> {
    /// The cycle that ends, from 0.
    pub index: u64,
    /// The tick at which it ends.
    pub tick: u64,
    /// The uplink, compute and downlink times p, q and r. Without rounds, p is the whole cycle.
    pub legs: [u64; 3],
    /// All states, in file order.
    pub x: &'a [f64],
    /// The new multipliers.
    pub mu: &'a [f64],
    /// As [`Outcome::work`](crate::Outcome::work), so far.
    pub work: Option<Work>,
    simulation: &'a Simulation,
}

impl Cycle<'_> {
    /// Calls `visit` with the end of a cycle in the user's units.
    pub(crate) fn visit<T>(
        simulation: &Simulation,
        end: &CycleEnd,
        visit: impl FnOnce(&Cycle) -> T,
    ) -> T {
        visit(&Cycle {
            index: end.cycle,
            tick: end.tick,
            legs: [end.p, end.q, end.r],
            x: &simulation.in_user_units(end.x),
            mu: &simulation.multipliers_in_user_units(end.mu),
            work: end.work,
            simulation,
        })
    }

    /// ‖x − x̂‖, where x̂ is the point at which the method should end.
    pub fn primal_error(&self) -> f64 {
        distance_or_nan(self.x, self.simulation.target().map(|target| target.x))
    }

    /// ‖x − x\*‖, the distance from the true optimum.
    pub fn optimum_error(&self) -> f64 {
        let references = self.simulation.references.as_ref();
        distance_or_nan(self.x, references.map(|found| &found.optimum.x[..]))
    }

    /// ‖μ − μ̂‖.
    pub fn dual_error(&self) -> f64 {
        distance_or_nan(self.mu, self.simulation.target().map(|target| target.mu))
    }

    /// f(x), in the scenario's cost unit.
    pub fn objective(&self) -> f64 {
        let scenario = &self.simulation.scenario;
        let scratch = &mut TapeScratch::default();
        scenario.problem.objective(self.x, scratch) * scenario.units.cost_scale
    }

    /// The largest violation of a constraint at x.
    pub fn max_violation(&self) -> f64 {
        let problem = &self.simulation.scenario.problem;
        problem.max_violation(self.x, &mut TapeScratch::default())
    }
}
