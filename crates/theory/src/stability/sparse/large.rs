//! A system that is too large for dense matrices, with the eigenvalue bounds and the linear solvers
//! that all of its analyses share.

use std::sync::OnceLock;

use super::SparseSystem;
use super::krylov::Krylov;
use super::solve::Solver;
use crate::stability::cycles::log_contraction;
use crate::stability::dense::DenseSystem;
use crate::stability::matrix::start_vector;

/// The number of steps of Arnoldi's method on a matrix, and on an inverse, for which it converges
/// sooner.
pub(super) const STEPS: usize = 80;
pub(super) const INVERSE_STEPS: usize = 40;

pub(crate) struct LargeSystem {
    pub(super) system: SparseSystem,
    /// Estimates of the least and the greatest eigenvalue of H.
    pub curvatures: [f64; 2],
    /// The solvers for H, and for `H + AᵀA/ε`.
    pub(super) plain: Solver,
    pub(super) penalized: Solver,
    /// The cache of [`LargeSystem::reduced_system`].
    pub(super) reduced: OnceLock<DenseSystem>,
}

impl LargeSystem {
    pub fn new(system: SparseSystem) -> Self {
        let start = || start_vector(system.variables());
        let [mut least, most] = match system.variables() == system.normals.len() {
            // If no direction is free, H is empty. The curvature 1/α then gives P = 0, which
            // restricts nothing.
            true => [1.0 / system.alpha; 2],
            false => {
                Krylov::new(&system.normals, start(), STEPS, |x| system.hessian_times(x)).extremes()
            }
        };
        let plain = Solver::new(&system, 0.0, 0.0, most);
        if least > 0.0 {
            let inverse = Krylov::new(&system.normals, start(), INVERSE_STEPS, |x| {
                plain.solve(&system, x)
            });
            least = least.min(1.0 / inverse.extremes()[1]);
        }
        Self {
            penalized: Solver::new(&system, 0.0, 1.0 / system.epsilon, most),
            reduced: OnceLock::new(),
            curvatures: [least, most],
            system,
            plain,
        }
    }

    pub fn size(&self) -> usize {
        self.system.size()
    }

    pub fn has_constraints(&self) -> bool {
        !self.system.jacobian.is_empty()
    }

    /// `log ρ(P)`: the growth rate per tick while the multipliers are fixed.
    pub fn primal_growth(&self) -> f64 {
        let [least, most] = self
            .curvatures
            .map(|h| log_contraction(self.system.alpha * h));
        least.max(most)
    }
}
