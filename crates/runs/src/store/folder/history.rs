//! `history.csv`: the errors, delays and bounds at the end of each cycle.

use saddlesim_engine::CycleEnd;
use serde::{Deserialize, Serialize};

use crate::monitor::{Monitor, hexadecimal};
use crate::{Bound, Cycle, Simulation};

pub(super) const HEADER: &str = "cycle,tick,p,q,r,primal_error,dual_error,objective,max_violation,\
    primal_residual,dual_residual,primal_bound,dual_bound,violation_bound,fingerprint";

/// One row, with its fields in the order of the columns.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HistoryRow {
    pub(crate) cycle: u64,
    /// When the cycle ended.
    pub tick: u64,
    /// The ticks until the cloud had the uploads.
    pub p: u64,
    /// The ticks that it computed.
    pub q: u64,
    /// The ticks until the agents had its answer.
    pub r: u64,
    /// ‖x − x̂‖.
    pub primal_error: f64,
    /// ‖μ − μ̂‖.
    pub dual_error: f64,
    /// f(x), in the scenario's cost unit.
    pub objective: f64,
    /// The most by which x breaks a constraint.
    pub max_violation: f64,
    pub(crate) primal_residual: f64,
    pub(crate) dual_residual: f64,
    /// Theorem 2's bound on the primal error.
    pub primal_bound: Option<f64>,
    /// Theorem 1's bound on the dual error.
    pub dual_bound: Option<f64>,
    pub(crate) violation_bound: Option<f64>,
    pub(crate) fingerprint: String,
}

impl HistoryRow {
    /// Measures a cycle that the monitor has just followed.
    pub(super) fn measure(simulation: &Simulation, monitor: &mut Monitor, end: &CycleEnd) -> Self {
        let &CycleEnd {
            cycle,
            tick,
            p,
            q,
            r,
            x,
            mu,
            fingerprint,
            ..
        } = end;
        let bounds = monitor.theory().map_or([None; 3], |theory| {
            [
                theory.theorem_2_distance,
                theory.theorem_1,
                theory.theorem_2_violation,
            ]
        });
        let factors = simulation.bound_factors();
        let [primal_bound, dual_bound, violation_bound] = [0, 1, 2].map(|index| {
            bounds[index].map(|Bound { bound, .. }| (bound * factors[index]).min(f64::MAX))
        });
        let (states, multipliers) = (
            simulation.in_user_units(x),
            simulation.multipliers_in_user_units(mu),
        );
        let (point, evaluator) = (
            Cycle::of(simulation, end, [&states, &multipliers]),
            &mut monitor.evaluator,
        );
        Self {
            cycle,
            tick,
            p,
            q,
            r,
            primal_error: point.primal_error(),
            dual_error: point.dual_error(),
            objective: point.objective(),
            max_violation: point.max_violation(),
            primal_residual: evaluator.primal_residual(x, mu),
            dual_residual: evaluator.dual_residual(x, mu),
            primal_bound,
            dual_bound,
            violation_bound,
            fingerprint: hexadecimal(fingerprint),
        }
    }
}
