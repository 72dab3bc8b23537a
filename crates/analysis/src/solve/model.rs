//! The quadratic model of a merit function, and the step to its minimum.

use std::ops::Range;

use saddlesim_model::{Adder, Agent, Problem, cores};

use super::curvature::{Curvature, Mark};
use super::derivatives::{Differentiator, add_cost_products};
use super::face::Face;
use super::linear::{Indefinite, LinearSolver};
use super::measures::{is_large, largest};
use super::merit::{Merit, Point};
use super::scale::{reaches, widths};

/// How often one step is solved again after it crosses edges of X.
const CROSSING_ROUNDS: usize = 12;
const LARGE_CROSSING_ROUNDS: usize = 2;

/// A damped Hessian and the means to solve with it.
#[derive(Debug)]
pub(super) struct Model {
    pub hessian: Curvature,
    constant_part: Mark,
    /// Whether the objective's Hessian has more than that part.
    has_cost_terms: bool,
    differentiator: Differentiator,
    pub linear: LinearSolver,
    widths: Vec<f64>,
    /// The part of each range that matters near the current point.
    pub reaches: Vec<f64>,
    /// At 1, the steepest variable would cross its whole range if the merit were linear.
    pub damping: f64,
}

impl Model {
    pub fn new(problem: &Problem, nu: Option<f64>) -> Self {
        let mut hessian = Curvature::zero(problem.dimension());
        if let Some(nu) = nu {
            hessian.diagonal.fill(nu);
            add_cost_products(problem, &mut hessian);
        }
        let has_terms = |agent: &Agent| agent.custom_cost.is_some() || !agent.cost.terms.is_empty();
        Self {
            constant_part: hessian.mark(),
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

    /// Takes the scales at `x`, and returns the largest slope across a variable's reach.
    pub fn steepness(&mut self, x: &[f64], slope: &[f64]) -> f64 {
        self.reaches = reaches(&self.widths, x);
        let across = |i: usize| slope[i] * self.reaches[i];
        // The rounding of one huge variable must not hide, or damp, the progress of the others.
        let is_real = |&i: &usize| {
            slope[i].abs() > 2.0 * f64::EPSILON * (x[i] * self.constant_part.diagonal[i]).abs()
        };
        match largest((0..x.len()).filter(is_real).map(across)) {
            0.0 => largest((0..x.len()).map(across)),
            steepness => steepness,
        }
    }

    /// Trusts the model more or less, after this share of its step was taken (0 if none).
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
        let add = |sum: &mut Curvature, part| differentiator.add_penalties(merit, point, part, sum);
        let list = |part: Range<usize>| {
            let mut sum = Curvature::part();
            Differentiator::new().add_penalties(merit, point, part.clone(), &mut sum);
            (part, sum)
        };
        let parts = cores::parts(merit.penalties.len(), Adder::PART);
        cores::from_both_ends(hessian, parts, add, list, |hessian, (part, sum)| {
            if !hessian.append(&sum) {
                Differentiator::new().add_penalties(merit, point, part, hessian);
            }
        });
    }

    /// The step to the model's minimum on the face. `steepness` is the largest slope across a
    /// variable's range.
    pub fn step(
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
        let promise = |step: &[f64]| -super::measures::dot(&point.gradient, step);
        let mut held = step.clone();
        let Some(share) = face.hold_crossings(problem, &point.x, &mut held) else {
            return step;
        };
        let needed = 0.5 * share * promise(&step);
        let rounds = if is_large(problem) {
            LARGE_CROSSING_ROUNDS
        } else {
            CROSSING_ROUNDS
        };
        for _ in 0..rounds {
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
