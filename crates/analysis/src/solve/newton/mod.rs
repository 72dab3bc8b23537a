//! A projected, damped Newton method for a merit function on X.

mod derivatives;
pub(super) mod hessian;
mod line_search;
pub(super) mod merit;
pub(super) mod model;
mod patch;

use saddlesim_model::Problem;

use super::face::ActiveFace;
use super::measures::is_large;
use line_search::Stepper;
use merit::{Merit, Point};
use model::Model;
use patch::Patch;

const MAX_STEPS: usize = 2_000;
const MAX_PATCH_STEPS: usize = 30;
/// Problems with at most this many variables always take steps in all variables, and never use a
/// [`Patch`].
const SMALLEST_PATCHED: usize = 2_000;
/// The solver has reached rounding error after this many consecutive steps that neither change the
/// value nor reduce the gradient.
const MAX_IDLE_STEPS: usize = 4;
/// One solver may do `WORK_FLOOR` multiplications, plus the work of `WORK_PRODUCTS` products with
/// the Hessian.
const WORK_FLOOR: f64 = 1e10;
const WORK_PRODUCTS: f64 = 10_000.0;
/// One evaluation of the merit function costs about as much as this many products with the Hessian.
const PRODUCTS_PER_EVALUATION: f64 = 10.0;

/// Minimizes a series of merit functions that differ only in their penalties.
#[derive(Debug)]
pub(crate) struct Newton {
    pub model: Model,
    is_nonmonotone: bool,
    evaluations: usize,
}

impl Newton {
    pub fn new(problem: &Problem, nu: Option<f64>) -> Self {
        Self {
            model: Model::new(problem, nu),
            is_nonmonotone: is_large(problem),
            evaluations: 0,
        }
    }

    /// About how many multiplications all solves took.
    fn work(&self) -> f64 {
        let products = self.evaluations as f64 * PRODUCTS_PER_EVALUATION;
        self.model.linear.work + products * self.model.hessian.size() as f64
    }

    /// Whether the solver has reached its work limit.
    pub fn is_out_of_work(&self) -> bool {
        self.work() > WORK_FLOOR + WORK_PRODUCTS * self.model.hessian.size() as f64
    }

    /// Takes Newton steps from `x` until `done(point, projected gradient)` returns true, or no
    /// further progress is possible.
    pub fn minimize(
        &mut self,
        merit: &Merit,
        x: Vec<f64>,
        done: &mut dyn FnMut(&Point, &[f64]) -> bool,
    ) -> Point {
        let mut point = merit.at(x);
        let mut stepper = Stepper::new(self.is_nonmonotone);
        let (mut least_steepness, mut last_value) = (f64::INFINITY, f64::INFINITY);
        let (mut idle_steps, mut stop_at_edges) = (0, true);
        let mut error_before_patch = f64::INFINITY;
        self.model.damping = self.model.damping.clamp(1e-3, 1.0);
        for count in 0.. {
            let face = ActiveFace::at(merit.problem, &point.x, &point.gradient);
            let mut slope = point.gradient.clone();
            face.project(&mut slope);
            let steepness = self.model.steepness(&point.x, &slope);
            let change = (point.value - std::mem::replace(&mut last_value, point.value)).abs();
            let gained = steepness < 0.9 * least_steepness || change > point.noise;
            idle_steps = if gained { 0 } else { idle_steps + 1 };
            let is_converging = count > 0 && steepness < 0.1 * least_steepness;
            self.model.linear.begin_step(is_converging);
            least_steepness = least_steepness.min(steepness);
            let stuck = idle_steps >= MAX_IDLE_STEPS || !point.is_finite() || steepness == 0.0;
            if done(&point, &slope) || stuck || count == MAX_STEPS || self.is_out_of_work() {
                break;
            }
            self.model.assemble(merit, &point);
            if slope.len() > SMALLEST_PATCHED {
                let errors: Vec<f64> = errors_of(&slope, &self.model.reaches).collect();
                let error: f64 = errors.iter().sum();
                // If the last patch did not reduce the error enough, take a step in all variables.
                let helped =
                    error < 0.25 * std::mem::replace(&mut error_before_patch, f64::INFINITY);
                if helped && self.improve_patch(merit, &mut point, &errors) {
                    error_before_patch = error;
                    continue;
                }
            }
            let step = self
                .model
                .step(merit.problem, &point, face, steepness, stop_at_edges);
            let is_rounding = |(s, x): (&f64, &f64)| s.abs() <= 2.0 * f64::EPSILON * x.abs();
            if self.model.damping <= 1.0
                && stop_at_edges
                && step.iter().zip(&point.x).all(is_rounding)
            {
                break;
            }
            let length = stepper.advance(merit, &mut point, step, &mut self.evaluations);
            stop_at_edges = length > 0.0;
            self.model.adapt(length, stepper.is_uphill());
        }
        point
    }

    /// If the large errors are confined to few variables, minimizes over a patch around them.
    /// Returns whether `point` was updated.
    fn improve_patch(&mut self, merit: &Merit, point: &mut Point, errors: &[f64]) -> bool {
        let Some(patch) = Patch::around(merit.problem, &point.x, errors, &self.model.hessian)
        else {
            return false;
        };
        let penalty = |&j: &usize| merit.penalties.get(j).copied();
        let penalties: Vec<_> = patch.constraints.iter().filter_map(penalty).collect();
        let part = Merit {
            problem: &patch.problem,
            nu: merit.nu,
            penalties: &penalties,
        };
        let total: f64 = errors.iter().sum();
        let outside = total - patch.variables.iter().map(|&i| errors[i]).sum::<f64>();
        let goal = outside.max(1e-4 * total);
        let mut newton = Self::new(part.problem, part.nu);
        newton.model.linear.copy_history_from(&self.model.linear);
        newton.is_nonmonotone = self.is_nonmonotone;
        let (start, mut steps) = (patch.variables.iter().map(|&i| point.x[i]).collect(), 0);
        let widths: Vec<f64> = patch
            .variables
            .iter()
            .map(|&i| self.model.reaches[i])
            .collect();
        let (mut first_value, mut is_lower) = (None, false);
        let improved = newton.minimize(&part, start, &mut |point, slope| {
            steps += 1;
            is_lower = point.value <= *first_value.get_or_insert(point.value) + point.noise;
            steps > MAX_PATCH_STEPS || is_lower && errors_of(slope, &widths).sum::<f64>() <= goal
        });
        self.model.linear.copy_history_from(&newton.model.linear);
        self.model.linear.work += newton.work();
        if !is_lower {
            return false;
        }
        patch
            .variables
            .iter()
            .zip(improved.x)
            .for_each(|(&i, x)| point.x[i] = x);
        *point = merit.at(std::mem::take(&mut point.x));
        self.evaluations += 2;
        true
    }
}

/// The error of each variable: the square of its gradient entry times its effective range.
fn errors_of(slope: &[f64], widths: &[f64]) -> impl Iterator<Item = f64> {
    slope.iter().zip(widths).map(|(g, w)| (g * w) * (g * w))
}
