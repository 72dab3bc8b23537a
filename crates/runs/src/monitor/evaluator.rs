//! Measures one point of a run. It sees the whole problem, as no actor does, and affects nothing.

use saddlesim_engine::{PaperSteps, Plan};
use saddlesim_model::{StateProx, TapeScratch};
use saddlesim_scenario::Scenario;

use crate::Simulation;
use crate::distance::distance;

/// Evaluates costs, violations and residuals, with buffers that it reuses.
pub struct Evaluator<'a> {
    pub(super) plan: &'a Plan,
    pub(super) steps: PaperSteps,
    /// Built on first use, since most runs of a sweep never need it.
    prox: Option<StateProx>,
    scenario: &'a Scenario,
    scratch: TapeScratch,
    point: Vec<f64>,
    spare: Vec<f64>,
}

impl<'a> Evaluator<'a> {
    /// For a simulation's problem and steps.
    pub fn new(simulation: &'a Simulation) -> Self {
        Self {
            plan: &simulation.plan,
            steps: simulation.steps,
            prox: None,
            scenario: &simulation.scenario,
            scratch: TapeScratch::default(),
            point: Vec::new(),
            spare: Vec::new(),
        }
    }

    /// In the units of the method, as are the points that all these functions take.
    pub(crate) fn max_violation(&mut self, x: &[f64]) -> f64 {
        self.plan.problem.max_violation(x, &mut self.scratch)
    }

    /// Each constraint's violation.
    pub(super) fn violations(&mut self, x: &[f64]) -> impl Iterator<Item = f64> {
        let constraints = self.plan.problem.constraints().iter();
        constraints.map(|g| g.relation.violation(g.function.value(x, &mut self.scratch)))
    }

    /// `prox[x − size·∇L(x, μ)]`, or NaN if the solver fails.
    pub(super) fn primal_step(&mut self, x: &[f64], mu: &[f64], size: f64) -> &[f64] {
        let problem = &self.plan.problem;
        self.point.resize(x.len(), 0.0);
        problem.lagrangian_gradient(x, mu, self.steps.nu, &mut self.scratch, &mut self.point);
        for (entry, x) in self.point.iter_mut().zip(x) {
            *entry = x - size * *entry;
        }
        let prox = self.prox.get_or_insert_with(|| StateProx::new(problem));
        if prox.apply(x, &mut self.point, size).is_err() {
            self.point.fill(f64::NAN);
        }
        &self.point
    }

    /// `‖x − prox[x − α∇L]‖ / α`.
    pub(crate) fn primal_residual(&mut self, x: &[f64], mu: &[f64]) -> f64 {
        let alpha = self.steps.alpha;
        let size = measurable(alpha);
        let scaling = self.scenario.scaled.as_ref().map(|scaled| &scaled.scaling);
        let next = self.primal_step(x, mu, size);
        match scaling {
            Some(units) => {
                weighted_distance(next, x, units.states.iter().map(|unit| units.cost / unit)) / size
            }
            None => distance(next, x) / size,
        }
    }

    /// `‖μ − Π[μ + τ(g(x) − εμ)]‖ / τ`, at the same x as the primal residual and not at the
    /// cloud's older one.
    pub(crate) fn dual_residual(&mut self, x: &[f64], mu: &[f64]) -> f64 {
        let (constraints, mut step) = (self.plan.problem.constraints(), self.steps.dual_step);
        step.tau = measurable(step.tau);
        self.point.clear();
        self.point.extend_from_slice(mu);
        step.ascend(constraints, x, &mut self.point, &mut self.scratch);
        step.project(constraints, &mut self.point, &mut self.spare);
        match &self.scenario.scaled {
            Some(scaled) => {
                weighted_distance(&self.point, mu, scaled.scaling.constraints.iter().copied())
                    / step.tau
            }
            None => distance(&self.point, mu) / step.tau,
        }
    }
}

/// A step too small to move a float would make any point look like a solution, and one far larger
/// than the sets would make any move look small.
fn measurable(size: f64) -> f64 {
    size.clamp(1e-7, 1.0)
}

/// The weights give a residual the user's units: those of a gradient, or of a constraint.
fn weighted_distance(a: &[f64], b: &[f64], weights: impl Iterator<Item = f64>) -> f64 {
    let differences = a
        .iter()
        .zip(b)
        .zip(weights)
        .map(|((a, b), weight)| (a - b) * weight);
    differences.map(|entry| entry * entry).sum::<f64>().sqrt()
}
