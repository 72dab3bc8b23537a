//! Solves linear systems with the matrix `H + shift·I + penalty·AᵀA`, restricted to the face.

use saddlesim_analysis::Ldl;

use super::SparseSystem;
use crate::stability::matrix::{add_scaled, dot};

/// The budget of multiplications for a factorization. If it would take more, no preconditioner is
/// used.
const FACTOR_WORK: f64 = 2e9;
const MOST_ITERATIONS: usize = 1000;
const TOLERANCE: f64 = 1e-10;

/// Conjugate gradients, preconditioned by a sparse LDLᵀ factorization. Each rank-one term w·aaᵀ
/// gets an extra unknown, so that it causes no fill-in. The normals of the face enter as such terms
/// with a large w.
pub(super) struct Solver {
    shift: f64,
    penalty: f64,
    factors: Option<Ldl>,
    unknowns: usize,
}

impl Solver {
    /// `largest_curvature` is an estimate of the largest eigenvalue of H.
    pub fn new(system: &SparseSystem, shift: f64, penalty: f64, largest_curvature: f64) -> Self {
        let own = system.hessian.diagonal.iter();
        let mut diagonal = Vec::from_iter(own.map(|h| (h + shift).max(1e-14 * largest_curvature)));
        let mut entries = system.hessian.pairs.clone();
        let squares = system
            .hessian
            .squares
            .iter()
            .map(|(weight, row)| (*weight, row));
        let normals = system
            .normals
            .iter()
            .map(|row| (1e6 * largest_curvature, row));
        let constraints = system.jacobian.iter().map(|row| (penalty, row));
        for (weight, row) in squares
            .chain(normals)
            .chain(constraints)
            .filter(|row| row.0 != 0.0)
        {
            entries.extend(
                row.iter()
                    .map(|&(i, a)| (i as u32, diagonal.len() as u32, a)),
            );
            diagonal.push(-1.0 / weight);
        }
        Self {
            factors: Ldl::new(&diagonal, &entries, FACTOR_WORK),
            unknowns: diagonal.len(),
            shift,
            penalty,
        }
    }

    pub fn solve(&self, system: &SparseSystem, right: &[f64]) -> Vec<f64> {
        let precondition = |residual: &[f64]| {
            let mut vector = residual.to_vec();
            if let Some(factors) = &self.factors {
                vector.resize(self.unknowns, 0.0);
                factors.solve(&mut vector);
                vector.truncate(residual.len());
            }
            system.onto_face(vector)
        };
        let (mut x, mut residual) = (vec![0.0; right.len()], system.onto_face(right.to_vec()));
        let mut direction = precondition(&residual);
        let mut energy = dot(&direction, &residual);
        let enough = energy * TOLERANCE * TOLERANCE;
        for _ in 0..MOST_ITERATIONS {
            let mut image = system.hessian_times(&direction);
            add_scaled(&mut image, self.shift, &direction);
            if self.penalty != 0.0 {
                add_scaled(
                    &mut image,
                    self.penalty,
                    &system.jacobian_transpose_times(&system.jacobian_times(&direction)),
                );
            }
            let step = energy / dot(&image, &direction);
            if !step.is_finite() {
                break;
            }
            add_scaled(&mut x, step, &direction);
            add_scaled(&mut residual, -step, &image);
            let mut next = precondition(&residual);
            let left = dot(&next, &residual);
            if left <= enough {
                break;
            }
            add_scaled(&mut next, left / energy, &direction);
            (direction, energy) = (next, left);
        }
        x
    }
}
