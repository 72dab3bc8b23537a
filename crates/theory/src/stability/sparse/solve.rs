//! Solves with `H + shift·I + penalty·AᵀA` on the face.

use saddlesim_analysis::Ldl;

use super::Sparse;
use crate::stability::matrix::{add_scaled, dot};

/// The multiplications that a factorization may take. Beyond them, there is no preconditioner.
const FACTOR_WORK: f64 = 2e9;
const MOST_ITERATIONS: usize = 1000;
const TOLERANCE: f64 = 1e-10;

/// Conjugate gradients, preconditioned by a sparse factorization in which each long row has an
/// unknown of its own.
pub(super) struct Solver {
    shift: f64,
    penalty: f64,
    factors: Option<Ldl>,
    unknowns: usize,
}

impl Solver {
    /// `stiffest` is about the largest curvature.
    pub fn new(system: &Sparse, shift: f64, penalty: f64, stiffest: f64) -> Self {
        let own = system.hessian.diagonal.iter();
        let mut diagonal = Vec::from_iter(own.map(|h| (h + shift).max(1e-14 * stiffest)));
        let mut entries = system.hessian.pairs.clone();
        let squares = system
            .hessian
            .squares
            .iter()
            .map(|(weight, row)| (*weight, row));
        let normals = system.normals.iter().map(|row| (1e6 * stiffest, row));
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

    pub fn solve(&self, system: &Sparse, right: &[f64]) -> Vec<f64> {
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
            let mut image = system.curve(&direction);
            add_scaled(&mut image, self.shift, &direction);
            if self.penalty != 0.0 {
                add_scaled(
                    &mut image,
                    self.penalty,
                    &system.push(&system.constrain(&direction)),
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
