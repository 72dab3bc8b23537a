//! Measures the progress of the method of multipliers.

use saddlesim_model::{Constraint, Problem, TapeScratch, cores};

use super::goal::Goal;
use super::measures::{PART, is_large, largest};
use super::merit::Point;
use super::model::Model;
use super::scale::{Compliance, magnitude, reaches, widths};

/// Errors below this share of a number may be its rounding.
const ROUNDING: f64 = 1e-15;

/// The objective's relative error may be this share of the tolerance.
const GAP_SHARE: f64 = 3e-3;

/// The scales that hold near `x`. Errors come as multiples of what the goal allows.
pub(super) struct Gauge {
    x: Vec<f64>,
    /// Each variable's range, or 1 if that is less.
    units: Vec<f64>,
    tolerance: f64,
    compliance: Compliance,
    /// Whether even the variables with the weakest costs must meet the tolerance.
    is_thorough: bool,
    /// How far each constraint's value moves under a unit of its multiplier.
    pub responses: Vec<f64>,
    allowed_misses: Vec<f64>,
}

impl Gauge {
    pub fn at(problem: &Problem, model: &mut Model, goal: &Goal, x: &[f64]) -> Self {
        let (widths, scratch) = (reaches(&widths(problem), x), &mut TapeScratch::default());
        let mut gradient = vec![0.0; x.len()];
        problem.lagrangian_gradient(x, &[], goal.nu, scratch, &mut gradient);
        let curvature = model.objective_curvature(problem, x);
        let compliance = Compliance::of_objective(&gradient, &curvature, &widths);
        let parts = cores::map(problem.constraints().chunks(PART), |part| {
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

    /// Whether `x` is too far away for these scales.
    pub fn is_stale(&self, x: &[f64]) -> bool {
        (0..x.len()).any(|i| (x[i] - self.x[i]).abs() > 0.05 * (x[i].abs() + self.units[i]))
    }

    /// The largest move that the remaining gradient asks for.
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

    /// By how much each constraint misses its condition.
    pub fn dual_errors(&self, point: &Point, old_mu: &[f64], softness: &[f64]) -> Vec<f64> {
        let miss = |j: usize| softness[j] * (point.mu[j] - old_mu[j]);
        let all = 0..old_mu.len();
        let mut errors: Vec<f64> = all
            .clone()
            .map(|j| miss(j).abs() / self.allowed_misses[j])
            .collect();
        // Small misses under large multipliers can still add up to a wrong objective.
        let gap: f64 = all.map(|j| point.mu[j] * miss(j)).sum();
        let allowed_gap = GAP_SHARE * self.tolerance * point.value.abs() + point.noise;
        let factor = gap.abs() / allowed_gap / largest(errors.iter().copied());
        if factor > 1.0 && factor.is_finite() {
            errors.iter_mut().for_each(|error| *error *= factor);
        }
        errors
    }

    /// Whether updating the multipliers gains more than further Newton steps could.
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
