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
    /// The ticks for which the cloud computed.
    pub q: u64,
    /// The ticks until the agents had its answer.
    pub r: u64,
    /// ‖x − x̂‖.
    pub primal_error: f64,
    /// ‖μ − μ̂‖.
    pub dual_error: f64,
    /// f(x), in the scenario's cost unit.
    pub objective: f64,
    /// The largest violation of a constraint.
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
        let theory = monitor.theory();
        let in_user_units =
            |bound: Option<Bound>, factor: f64| Some((bound?.bound * factor).min(f64::MAX));
        let [of_x, of_mu, of_violation] = simulation.bound_factors();
        let primal_bound = theory.and_then(|all| in_user_units(all.theorem_2_distance, of_x));
        let dual_bound = theory.and_then(|all| in_user_units(all.theorem_1, of_mu));
        let violation_bound =
            theory.and_then(|all| in_user_units(all.theorem_2_violation, of_violation));
        Cycle::visit(simulation, end, |point| Self {
            cycle: end.cycle,
            tick: end.tick,
            p: end.p,
            q: end.q,
            r: end.r,
            primal_error: point.primal_error(),
            dual_error: point.dual_error(),
            objective: point.objective(),
            max_violation: point.max_violation(),
            primal_residual: monitor.evaluator.primal_residual(end.x, end.mu),
            dual_residual: monitor.evaluator.dual_residual(end.x, end.mu),
            primal_bound,
            dual_bound,
            violation_bound,
            fingerprint: hexadecimal(end.fingerprint),
        })
    }
}
