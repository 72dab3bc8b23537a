//! The Hessian of the Lagrangian at one point, for use outside the solver.

use saddlesim_model::Problem;

use super::derivatives::{Differentiator, add_cost_products};
use crate::solve::linalg::matrix::SparseSymmetric;

/// A sparse symmetric matrix: `diagonal + pairs + Σ weight · row · rowᵀ`.
#[derive(Clone, Debug, Default)]
pub struct Hessian {
    /// The diagonal, without the contribution of `squares`.
    pub diagonal: Vec<f64>,
    /// Off-diagonal triplets. `(i, j, v)` adds `v` at both `(i, j)` and `(j, i)`, and duplicates
    /// are summed.
    pub pairs: Vec<(u32, u32, f64)>,
    /// `(weight, row)`: rank-one terms that are too long to expand.
    pub squares: Vec<(f64, Vec<(usize, f64)>)>,
}

impl Hessian {
    /// `∇²f(x) + ν·I + Σ μⱼ ∇²gⱼ(x)`.
    pub fn of_lagrangian(problem: &Problem, x: &[f64], mu: &[f64], nu: f64) -> Self {
        let mut sum = SparseSymmetric::zero(x.len());
        let mut differentiator = Differentiator::new();
        sum.diagonal.fill(nu);
        add_cost_products(problem, &mut sum);
        differentiator.add_cost_terms(problem, x, &mut sum);
        for (constraint, &multiplier) in problem.constraints().iter().zip(mu) {
            if multiplier != 0.0 {
                differentiator.add(&constraint.function, multiplier, x, &mut sum);
            }
        }
        let rows = sum.rows.iter().map(<[_]>::to_vec);
        Self {
            squares: sum.weights.iter().copied().zip(rows).collect(),
            diagonal: sum.diagonal,
            pairs: sum.pairs,
        }
    }
}
