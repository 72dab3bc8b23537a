//! A projected, damped Newton method for a merit function on X.

use saddlesim_model::Problem;

use super::face::Face;
use super::line_search::Stepper;
use super::measures::is_large;
use super::merit::{Merit, Point};
use super::model::Model;
use super::patch::Patch;

const MAX_STEPS: usize = 2_000;
const MAX_PATCH_STEPS: usize = 30;
/// Smaller problems are always stepped as a whole.
const SMALLEST_PATCHED: usize = 2_000;
/// So many steps in a row that neither change the value nor lower the gradient mean rounding is reached.
const MAX_IDLE_STEPS: usize = 4;
/// The work allowed to one solver: a fixed part, and so many products with the Hessian.
const WORK_FLOOR: f64 = 1e10;
const WORK_PRODUCTS: f64 = 10_000.0;
/// An evaluation costs about as much as this many products.
const PRODUCTS_PER_EVALUATION: f64 = 10.0;

/// Minimizes a series of merit functions that differ only in their penalties.
#[derive(Debug)]
pub(super) struct Newton {
    pub model: Model,
    may_leap: bool,
    evaluations: usize,
}

impl Newton {
    pub fn new(problem: &Problem, nu: Option<f64>) -> Self {
        Self {
            model: Model::new(problem, nu),
            may_leap: is_large(problem),
            evaluations: 0,
        }
    }

    /// About how many multiplications all solves took.
    fn work(&self) -> f64 {
        let products = self.evaluations as f64 * PRODUCTS_PER_EVALUATION;
        self.model.linear.work + products * self.model.hessian.size() as f64
    }

    /// Whether the allowance of work is used up.
    pub fn is_spent(&self) -> bool {
        self.work() > WORK_FLOOR + WORK_PRODUCTS * self.model.hessian.size() as f64
    }

    /// Steps from `x` until `done(point, gradient along the face)` or no progress is left.
    pub fn minimize(
        &mut self,
        merit: &Merit,
        x: Vec<f64>,
        done: &mut dyn FnMut(&Point, &[f64]) -> bool,
    ) -> Point {
        let mut point = merit.at(x);
        let mut stepper = Stepper::new(self.may_leap);
        let (mut least_steepness, mut last_value) = (f64::INFINITY, f64::INFINITY);
        let (mut idle_steps, mut stop_at_edges) = (0, true);
        let mut error_before_patch = f64::INFINITY;
        self.model.damping = self.model.damping.clamp(1e-3, 1.0);
        for count in 0.. {
            let face = Face::at(merit.problem, &point.x, &point.gradient);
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
            if done(&point, &slope) || stuck || count == MAX_STEPS || self.is_spent() {
                break;
            }
            self.model.assemble(merit, &point);
            if slope.len() > SMALLEST_PATCHED {
                let errors: Vec<f64> = errors_of(&slope, &self.model.reaches).collect();
                let error: f64 = errors.iter().sum();
                // A patch that did not help is followed by a step of the whole.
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
            self.model.adapt(length, stepper.is_leaping());
        }
        point
    }

    /// Minimizes over the variables around the large errors alone, if those are few.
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
        newton.model.linear.learn_from(&self.model.linear);
        newton.may_leap = self.may_leap;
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
        self.model.linear.learn_from(&newton.model.linear);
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

/// Each variable's squared slope across its range.
fn errors_of(slope: &[f64], widths: &[f64]) -> impl Iterator<Item = f64> {
    slope.iter().zip(widths).map(|(g, w)| (g * w) * (g * w))
}
