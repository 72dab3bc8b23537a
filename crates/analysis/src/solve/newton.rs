//! A projected, damped Newton method for a merit function on X.

use saddlesim_model::{Problem, Relation};

use super::curvature::{Curvature, Mark};
use super::derivatives::{Differentiator, add_cost_products};
use super::face::Face;
use super::largest;
use super::line_search::search;
use super::linear::{Indefinite, LinearSolver};
use super::merit::{Merit, Point};
use super::scale::widths;

const MAX_STEPS: usize = 500;
/// So many steps in a row that lower neither the value nor the gradient mean rounding is reached.
const MAX_IDLE_STEPS: usize = 4;
/// How often one step is solved again after it crosses edges of X.
const MAX_CROSSING_ROUNDS: usize = 12;
/// The work allowed to one solver: a fixed part, and so many passes over the problem.
const WORK_FLOOR: f64 = 1e10;
const WORK_PASSES: f64 = 10_000.0;
/// An evaluation costs about as much as this many products with the Hessian.
const PRODUCTS_PER_EVALUATION: f64 = 5.0;

/// Minimizes a series of merit functions that differ only in their penalties.
#[derive(Debug)]
pub(super) struct Newton {
    hessian: Curvature,
    constant_part: Mark,
    differentiator: Differentiator,
    linear: LinearSolver,
    widths: Vec<f64>,
    /// At 1, the steepest variable would cross its whole range if the merit were linear.
    damping: f64,
    evaluations: usize,
}

impl Newton {
    pub fn new(problem: &Problem, nu: Option<f64>) -> Self {
        let mut hessian = Curvature::zero(problem.dimension());
        if let Some(nu) = nu {
            hessian.diagonal.fill(nu);
            add_cost_products(problem, &mut hessian);
        }
        Self {
            constant_part: hessian.mark(),
            hessian,
            differentiator: Differentiator::new(problem.dimension()),
            linear: LinearSolver::default(),
            widths: widths(problem),
            damping: 0.1,
            evaluations: 0,
        }
    }

    /// Whether the allowance of work is used up.
    pub fn is_spent(&self) -> bool {
        let pass = self.hessian.size() as f64;
        let work = self.linear.work + self.evaluations as f64 * PRODUCTS_PER_EVALUATION * pass;
        work > WORK_FLOOR + WORK_PASSES * pass
    }

    /// Steps from `x` until `done(point, gradient along the face)` or no progress is left.
    pub fn minimize(
        &mut self,
        merit: &Merit,
        x: Vec<f64>,
        mut done: impl FnMut(&Point, &[f64]) -> bool,
    ) -> Point {
        let mut point = merit.at(x);
        let (mut least_steepness, mut least_value) = (f64::INFINITY, f64::INFINITY);
        let mut idle_steps = 0;
        let mut stop_at_edges = true;
        self.damping = self.damping.clamp(1e-3, 1.0);
        for _ in 0..MAX_STEPS {
            let face = Face::at(merit.problem, &point.x, &point.gradient);
            let mut slope = point.gradient.clone();
            face.project(&mut slope);
            let steepness = largest(slope.iter().zip(&self.widths).map(|(g, w)| g * w));
            let gained =
                steepness < 0.9 * least_steepness || point.value < least_value - point.noise;
            idle_steps = if gained { 0 } else { idle_steps + 1 };
            least_steepness = least_steepness.min(steepness);
            least_value = least_value.min(point.value);
            let stuck = idle_steps >= MAX_IDLE_STEPS || !point.is_finite() || self.is_spent();
            if done(&point, &slope) || steepness == 0.0 || stuck {
                break;
            }
            self.assemble(merit, &point);
            let step = self.step(merit.problem, &point, face, steepness, stop_at_edges);
            let is_rounding = |(s, x): (&f64, &f64)| s.abs() <= 2.0 * f64::EPSILON * x.abs();
            if self.damping <= 1.0 && stop_at_edges && step.iter().zip(&point.x).all(is_rounding) {
                break;
            }
            let found = search(merit, &point, &step, &mut self.evaluations);
            stop_at_edges = found.is_some();
            self.damping = match &found {
                Some(found) if found.length == 1.0 => (0.1 * self.damping).max(1e-20),
                Some(found) if found.length > 0.1 => self.damping,
                Some(found) => (0.1 * self.damping / found.length)
                    .min(1.0)
                    .max(3.0 * self.damping),
                None => (100.0 * self.damping).max(1e-2),
            };
            point = found.map_or(point, |found| found.point);
        }
        point
    }

    /// The diagonal of the Hessian at `x` of the objective, with its regularization.
    pub fn objective_curvature(&mut self, problem: &Problem, x: &[f64]) -> Vec<f64> {
        self.hessian.rewind(&self.constant_part);
        self.differentiator
            .add_cost_terms(problem, x, &mut self.hessian);
        self.hessian.full_diagonal()
    }

    fn assemble(&mut self, merit: &Merit, point: &Point) {
        let (hessian, differentiator) = (&mut self.hessian, &mut self.differentiator);
        hessian.rewind(&self.constant_part);
        if merit.nu.is_some() {
            differentiator.add_cost_terms(merit.problem, &point.x, hessian);
        }
        let constraints = merit.problem.constraints().iter();
        for ((constraint, penalty), &mu) in constraints.zip(merit.penalties).zip(&point.mu) {
            if mu != 0.0 || constraint.relation == Relation::Equal {
                let function = &constraint.function;
                differentiator.add(function, mu, &point.x, hessian);
                let add = |i, amount| hessian.rows.add(i, amount);
                function.gradient(&point.x, &mut differentiator.scratch, add);
                hessian.close_row(penalty.weight);
            }
        }
    }

    fn step(
        &mut self,
        problem: &Problem,
        point: &Point,
        mut face: Face,
        steepness: f64,
        stop_at_edges: bool,
    ) -> Vec<f64> {
        for plane in &face.planes {
            let diagonal = &mut self.hessian.diagonal[plane.block.clone()];
            diagonal.iter_mut().for_each(|d| *d += plane.bend);
        }
        let mut step = self.damped_step(&face, &point.gradient, steepness);
        if !stop_at_edges {
            return step;
        }
        // Projecting a step that leaves X upsets the balance it struck between the penalties.
        // Holding the variables that cross and solving for the others keeps that balance.
        let promise = |step: &[f64]| -super::dot(&point.gradient, step);
        let mut held = step.clone();
        let Some(share) = face.hold_crossings(problem, &point.x, &mut held) else {
            return step;
        };
        let needed = 0.5 * share * promise(&step);
        for _ in 0..MAX_CROSSING_ROUNDS {
            let solved = self
                .linear
                .improve(&self.hessian, &face, &point.gradient, &mut held);
            if solved.is_err() || promise(&held) <= needed {
                break;
            }
            step.copy_from_slice(&held);
            if face.hold_crossings(problem, &point.x, &mut held).is_none() {
                break;
            }
        }
        step
    }

    /// Newton's step on the face, with as much damping as makes the Hessian positive along it.
    fn damped_step(&mut self, face: &Face, gradient: &[f64], steepness: f64) -> Vec<f64> {
        let mut step = vec![0.0; gradient.len()];
        while self.damping < 1e30 {
            for (entry, &width) in self.hessian.diagonal.iter_mut().zip(&self.widths) {
                if width > 0.0 {
                    *entry += self.damping * steepness / width / width;
                }
            }
            match self
                .linear
                .improve(&self.hessian, face, gradient, &mut step)
            {
                Ok(()) => break,
                Err(Indefinite) => self.damping *= 10.0,
            }
        }
        step
    }
}
