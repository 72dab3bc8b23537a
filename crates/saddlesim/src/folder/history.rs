//! `history.csv`: the errors, delays and bounds at the end of each cycle.

use saddlesim_engine::CycleEnd;
use serde::{Deserialize, Serialize};

use crate::monitor::{Monitor, distance, hexadecimal};
use crate::{Bound, Simulation};

pub(super) const HEADER: &str = "cycle,tick,p,q,r,primal_error,dual_error,objective,max_violation,\
    primal_residual,dual_residual,primal_bound,dual_bound,violation_bound,fingerprint";

/// In the order of [`HEADER`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct HistoryRow {
    pub(crate) cycle: u64,
    pub(crate) tick: u64,
    pub(crate) p: u64,
    pub(crate) q: u64,
    pub(crate) r: u64,
    pub(crate) primal_error: f64,
    pub(crate) dual_error: f64,
    pub(crate) objective: f64,
    pub(crate) max_violation: f64,
    pub(crate) primal_residual: f64,
    pub(crate) dual_residual: f64,
    pub(crate) primal_bound: Option<f64>,
    pub(crate) dual_bound: Option<f64>,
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
        } = end;
        let bounds = monitor.theory().map_or([None; 3], |theory| {
            [
                theory.theorem_2_distance,
                theory.theorem_1,
                theory.theorem_2_violation,
            ]
        });
        let [primal_bound, dual_bound, violation_bound] =
            bounds.map(|entry| entry.map(|Bound { bound, .. }| bound));
        let (saddle, gauge) = (&simulation.analysis.saddle, &mut monitor.gauge);
        Self {
            cycle,
            tick,
            p,
            q,
            r,
            primal_error: distance(x, &saddle.x),
            dual_error: distance(mu, &saddle.mu),
            objective: gauge.objective(x) * simulation.scenario.units.cost_scale,
            max_violation: gauge.max_violation(x),
            primal_residual: gauge.primal_residual(x, mu),
            dual_residual: gauge.dual_residual(x, mu),
            primal_bound,
            dual_bound,
            violation_bound,
            fingerprint: hexadecimal(fingerprint),
        }
    }
}
