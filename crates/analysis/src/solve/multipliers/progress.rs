//! The stopping criteria of the method of multipliers.

use saddlesim_model::{Constraint, Problem, TapeScratch, cores};

use crate::solve::goal::Goal;
use crate::solve::measures::{CHUNK, is_large, largest};
use crate::solve::newton::merit::Point;
use crate::solve::newton::model::Model;
use crate::solve::scale::{Compliance, magnitude, reaches, widths};

/// An error below this fraction of a number may be rounding.
const ROUNDING: f64 = 1e-15;

/// The relative error allowed in the objective, as a fraction of the tolerance.
const GAP_FRACTION: f64 = 3e-3;

/// The problem's scales near the point `x`. Errors are reported relative to what the goal allows,
/// so an error of at most 1 meets the tolerance.
pub(crate) struct Progress {
    x: Vec<f64>,
    /// The width of each variable's range, capped at 1.
    units: Vec<f64>,
    tolerance: f64,
    compliance: Compliance,
    /// Whether the tolerance also applies to variables whose cost is much flatter than the others'.
    is_thorough: bool,
    /// The change in each constraint's value per unit of its multiplier.
    pub responses: Vec<f64>,
    allowed_misses: Vec<f64>,
}

impl Progress {
    pub fn at(problem: &Problem, model: &mut Model, goal: &Goal, x: &[f64]) -> Self {
        let (widths, scratch) = (reaches(&widths(problem), x), &mut TapeScratch::default());
        let mut gradient = vec![0.0; x.len()];
        problem.lagrangian_gradient(x, &[], goal.nu, scratch, &mut gradient);
        let curvature = model.objective_curvature(problem, x);
        let compliance = Compliance::of_objective(&gradient, &curvature, &widths);
        let parts = cores::map(problem.constraints().chunks(CHUNK), |part| {
            let scratch = &mut TapeScratch::default();
            Vec::from_iter(part.iter().map(|Constraint { function, .. }| {
                let g = function.value(x, scratch);
                let size = magnitude(function, x, &widths, scratch);
                let allowed = goal.tolerance * size.min(1.0) + ROUNDING * size;
                let response = compliance.response(function, g, size, x, scratch);
                (response, allowed.max(f64::MIN_POSITIVE))
            }))
        });
        let (responses, allowed_misses) = parts.into_iter().flatten().unzip();
        Self {
            x: x.to_vec(),
            units: widths.iter().map(|width| width.min(1.0)).collect(),
            tolerance: goal.tolerance,
            compliance,
            is_thorough: !is_large(problem),
            responses,
            allowed_misses,
        }
    }

    /// Whether `x` has moved so far that the scales must be computed again.
    pub fn is_stale(&self, x: &[f64]) -> bool {
        (0..x.len()).any(|i| (x[i] - self.x[i]).abs() > 0.05 * (x[i].abs() + self.units[i]))
    }

    /// The largest relative move of a variable that the projected gradient `slope` predicts.
    pub fn primal_error(&self, point: &Point, slope: &[f64]) -> f64 {
        let compliance = if self.is_thorough {
            &self.compliance.alone
        } else {
            &self.compliance.variables
        };
        largest((0..slope.len()).filter(|&i| slope[i] != 0.0).map(|i| {
            let allowed = self.tolerance * self.units[i] + ROUNDING * point.x[i].abs();
            slope[i] * compliance[i] / allowed
        }))
    }

    /// The relative residual of each constraint's optimality condition.
    pub fn dual_errors(&self, point: &Point, old_mu: &[f64], softness: &[f64]) -> Vec<f64> {
        let miss = |j: usize| softness[j] * (point.mu[j] - old_mu[j]);
        let all = 0..old_mu.len();
        let mut errors: Vec<f64> = all
            .clone()
            .map(|j| miss(j).abs() / self.allowed_misses[j])
            .collect();
        // Small residuals times large multipliers can still sum to a large error in the objective.
        let gap: f64 = all.map(|j| point.mu[j] * miss(j)).sum();
        let allowed_gap = GAP_FRACTION * self.tolerance * point.value.abs() + point.noise;
        let factor = gap.abs() / allowed_gap / largest(errors.iter().copied());
        if factor > 1.0 && factor.is_finite() {
            errors.iter_mut().for_each(|error| *error *= factor);
        }
        errors
    }

    /// Whether a multiplier update is predicted to gain more than further Newton steps.
    pub fn multipliers_lag(
        &self,
        point: &Point,
        slope: &[f64],
        old: &[f64],
        softness: &[f64],
    ) -> bool {
        let moves = slope.iter().zip(&self.compliance.variables);
        let changes = point.mu.iter().zip(old).map(|(new, old)| new - old);
        let primal_gain: f64 = moves.map(|(g, compliance)| g * g * compliance).sum();
        let dual_gain: f64 = changes
            .zip(softness)
            .map(|(change, s)| change * change * s)
            .sum();
        primal_gain <= 0.3 * dual_gain
    }
}
