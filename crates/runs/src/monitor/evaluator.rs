//! Computes the residuals at a point. Unlike an actor it sees the whole problem, and it has no
//! effect on the iterates.

use saddlesim_analysis::{GradientStep, distance, measurable_step};
use saddlesim_methods::{flush_tiny, project_multipliers};
use saddlesim_model::TapeScratch;

use crate::Simulation;

/// Measures residuals at points in the method's units, with buffers that it reuses.
pub(crate) struct Evaluator<'a> {
    simulation: &'a Simulation,
    /// The method's α if it seeks the saddle point. Otherwise 1/C_f, which is stable for the problem.
    pub(super) alpha: f64,
    pub(super) step: GradientStep<'a>,
    scratch: TapeScratch,
    multipliers: Vec<f64>,
    spare: Vec<f64>,
}

impl<'a> Evaluator<'a> {
    pub(super) fn new(simulation: &'a Simulation) -> Self {
        let nu = simulation.scenario.method.target.nu().unwrap_or(0.0);
        let c_f = simulation.analysis.constants.c_f;
        Self {
            simulation,
            alpha: simulation.steps.map_or(1.0 / c_f, |steps| steps.alpha),
            step: GradientStep::new(&simulation.plan.problem, nu),
            scratch: TapeScratch::default(),
            multipliers: Vec::new(),
            spare: Vec::new(),
        }
    }

    /// `‖x − prox[x − α∇L]‖ / α`.
    pub(crate) fn primal_residual(&mut self, x: &[f64], mu: &[f64]) -> f64 {
        let size = measurable_step(self.alpha);
        let next = self.step.take(x, mu, size);
        let length = match &self.simulation.scenario.scaled {
            Some(scaled) => {
                let units = &scaled.scaling;
                weighted_distance(next, x, units.states.iter().map(|unit| units.cost / unit))
            }
            None => distance(next, x),
        };
        length / size
    }

    /// `‖μ − Π_D[μ + τ(g(x) − εμ)]‖ / τ` for a method that seeks the saddle point, and the natural
    /// residual `‖μ − [μ + g(x)]₊‖` for any other. It is taken at the same x as the primal residual,
    /// and not at the cloud's older one.
    pub(crate) fn dual_residual(&mut self, x: &[f64], mu: &[f64]) -> f64 {
        let steps = self.simulation.steps;
        let constraints = self.simulation.plan.problem.constraints();
        let size = steps.map_or(1.0, |steps| measurable_step(steps.tau));
        let ascended = constraints.iter().zip(mu).map(|(constraint, mu)| {
            let g = constraint.function.value(x, &mut self.scratch);
            flush_tiny(mu + size * steps.map_or(g, |steps| g - steps.epsilon * mu))
        });
        let next = &mut self.multipliers;
        next.clear();
        next.extend(ascended);
        let radius = steps.map_or(f64::INFINITY, |steps| steps.dual_radius);
        project_multipliers(constraints, next, radius, &mut self.spare);
        let length = match &self.simulation.scenario.scaled {
            Some(scaled) => weighted_distance(next, mu, scaled.scaling.constraints.iter().copied()),
            None => distance(next, mu),
        };
        length / size
    }
}

/// The weights convert a residual to the user's units: those of a gradient, or of a constraint.
fn weighted_distance(a: &[f64], b: &[f64], weights: impl Iterator<Item = f64>) -> f64 {
    let differences = a
        .iter()
        .zip(b)
        .zip(weights)
        .map(|((a, b), weight)| (a - b) * weight);
    differences.map(|entry| entry * entry).sum::<f64>().sqrt()
}
