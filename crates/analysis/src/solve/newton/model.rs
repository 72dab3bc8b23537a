//! The damped quadratic model of the merit function, and the Newton step that minimizes it.

use saddlesim_model::{Agent, Problem};

use super::derivatives::{Differentiator, add_cost_products};
use super::merit::{Merit, Point};
use crate::solve::face::ActiveFace;
use crate::solve::linalg::conjugate_gradient::{Indefinite, LinearSolver};
use crate::solve::linalg::matrix::{Snapshot, SparseSymmetric};
use crate::solve::measures::{is_large, largest};
use crate::solve::scale::{reaches, widths};

/// How often a step may be solved again after fixing the variables that it takes across a bound.
const CROSSING_ROUNDS: usize = 12;
const LARGE_CROSSING_ROUNDS: usize = 2;

/// The damped Hessian of the merit function, and the linear solver for it.
#[derive(Debug)]
pub(crate) struct Model {
    pub hessian: SparseSymmetric,
    constant_part: Snapshot,
    /// Whether the objective has non-quadratic terms, whose Hessian is not in `constant_part`.
    has_cost_terms: bool,
    differentiator: Differentiator,
    pub linear: LinearSolver,
    widths: Vec<f64>,
    /// The effective range of each variable near the current point; see [`reaches`].
    pub reaches: Vec<f64>,
    /// The Levenberg–Marquardt damping. At 1, and with a linear merit function, the step would move
    /// the variable with the steepest scaled gradient across its whole effective range.
    pub damping: f64,
}

impl Model {
    pub fn new(problem: &Problem, nu: Option<f64>) -> Self {
        let mut hessian = SparseSymmetric::zero(problem.dimension());
        if let Some(nu) = nu {
            hessian.diagonal.fill(nu);
            add_cost_products(problem, &mut hessian);
        }
        let has_terms = |agent: &Agent| agent.custom_cost.is_some() || !agent.cost.terms.is_empty();
        Self {
            constant_part: hessian.snapshot(),
            has_cost_terms: !problem.shared_cost().terms.is_empty()
                || problem.agents().iter().any(has_terms),
            hessian,
            differentiator: Differentiator::new(),
            linear: LinearSolver::default(),
            widths: widths(problem),
            reaches: Vec::new(),
            damping: 0.1,
        }
    }

    /// Updates the effective ranges for `x`, and returns the steepness `maxᵢ |slopeᵢ|·reachᵢ`.
    pub fn steepness(&mut self, x: &[f64], slope: &[f64]) -> f64 {
        self.reaches = reaches(&self.widths, x);
        let across = |i: usize| slope[i] * self.reaches[i];
        // Gradient entries at the level of rounding are ignored, so that the rounding error of one
        // huge variable neither hides nor damps the progress of the others.
        let is_real = |&i: &usize| {
            slope[i].abs() > 2.0 * f64::EPSILON * (x[i] * self.constant_part.diagonal[i]).abs()
        };
        match largest((0..x.len()).filter(is_real).map(across)) {
            0.0 => largest((0..x.len()).map(across)),
            steepness => steepness,
        }
    }

    /// Adapts the damping after the line search took the fraction `length` of the step, which is 0
    /// if it failed.
    pub fn adapt(&mut self, length: f64, went_uphill: bool) {
        self.damping = if went_uphill {
            (3.0 * self.damping).clamp(1e-2, 1.0)
        } else if length == 1.0 {
            (0.1 * self.damping).max(1e-20)
        } else if length > 0.1 {
            self.damping
        } else if length > 0.0 {
            (0.1 * self.damping / length)
                .min(1.0)
                .max(3.0 * self.damping)
        } else {
            (100.0 * self.damping).max(1e-2)
        };
    }

    /// The diagonal of the Hessian at `x` of the objective, with its regularization.
    pub fn objective_curvature(&mut self, problem: &Problem, x: &[f64]) -> Vec<f64> {
        self.hessian.rewind(&self.constant_part);
        self.differentiator
            .add_cost_terms(problem, x, &mut self.hessian);
        self.hessian.full_diagonal()
    }

    /// Sets the Hessian to that of `merit` at `point`.
    pub fn assemble(&mut self, merit: &Merit, point: &Point) {
        let (hessian, differentiator) = (&mut self.hessian, &mut self.differentiator);
        hessian.rewind(&self.constant_part);
        if merit.nu.is_some() && self.has_cost_terms {
            differentiator.add_cost_terms(merit.problem, &point.x, hessian);
        }
        differentiator.add_penalties(merit, point, hessian);
    }

    /// The step to the model's minimum on the face. `steepness` comes from [`Model::steepness`].
    /// With `stop_at_edges`, variables that would cross a bound are fixed there.
    pub fn step(
        &mut self,
        problem: &Problem,
        point: &Point,
        mut face: ActiveFace,
        steepness: f64,
        stop_at_edges: bool,
    ) -> Vec<f64> {
        for plane in &face.planes {
            let diagonal = &mut self.hessian.diagonal[plane.block.clone()];
            diagonal.iter_mut().for_each(|d| *d += plane.curvature);
        }
        let mut step = self.damped_step(&face, &point.gradient, steepness);
        if !stop_at_edges {
            return step;
        }
        // Simply projecting a step that leaves X would violate the penalized constraints. Instead,
        // fix the variables that cross a bound and solve again for the others.
        let predicted_decrease = |step: &[f64]| -crate::solve::measures::dot(&point.gradient, step);
        let mut held = step.clone();
        let Some(fraction) = face.hold_crossings(problem, &point.x, &mut held) else {
            return step;
        };
        let needed = 0.5 * fraction * predicted_decrease(&step);
        let rounds = if is_large(problem) {
            LARGE_CROSSING_ROUNDS
        } else {
            CROSSING_ROUNDS
        };
        for _ in 0..rounds {
            let solved = self
                .linear
                .improve(&self.hessian, &face, &point.gradient, &mut held);
            if solved.is_err() || predicted_decrease(&held) <= needed {
                break;
            }
            step.copy_from_slice(&held);
            if face.hold_crossings(problem, &point.x, &mut held).is_none() {
                break;
            }
        }
        step
    }

    /// The Newton step on the face. The damping is increased until the linear solver meets no
    /// negative curvature.
    fn damped_step(&mut self, face: &ActiveFace, gradient: &[f64], steepness: f64) -> Vec<f64> {
        let mut step = vec![0.0; gradient.len()];
        while self.damping < 1e30 {
            for (entry, &width) in self.hessian.diagonal.iter_mut().zip(&self.reaches) {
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
