//! A system that is too large for dense matrices, with what every question about it needs.

use std::sync::OnceLock;

use super::krylov::Krylov;
use super::solve::Solver;
use super::{Sparse, irregular};
use crate::stability::cycles::log_shrink;
use crate::stability::dense::Dense;

/// The steps of Arnoldi's method on a map, and on an inverse, which converges sooner.
pub(super) const STEPS: usize = 80;
pub(super) const INVERSE_STEPS: usize = 40;

pub(crate) struct Large {
    pub(super) system: Sparse,
    /// The least and the greatest eigenvalue of H.
    pub curvatures: [f64; 2],
    /// Solve with H, and with `H + AᵀA/ε`.
    pub(super) plain: Solver,
    pub(super) penalized: Solver,
    /// The small system of the modes that go unstable first.
    pub(super) stiffest: OnceLock<Dense>,
}

impl Large {
    pub fn new(system: Sparse) -> Self {
        let start = || irregular(system.variables());
        let [mut least, most] = match system.variables() == system.normals.len() {
            // With no state free, any curvature serves.
            true => [1.0 / system.alpha; 2],
            false => Krylov::new(&system.normals, start(), STEPS, |x| system.curve(x)).extremes(),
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
            stiffest: OnceLock::new(),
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

    pub fn primal_growth(&self) -> f64 {
        let [least, most] = self.curvatures.map(|h| log_shrink(self.system.alpha * h));
        least.max(most)
    }
}
