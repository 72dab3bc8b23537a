//! The point at which a method should end, and the regularized problem that the solver takes for it.

/// The ν and ε of the solver's first stage, for a method that has neither.
const WARM_START_WEIGHT: f64 = 0.1;
/// The solver's stand-in for ε = 0. The formulas for the dual radius divide by ε.
const SMALLEST_EPSILON: f64 = 1e-30;

/// The point at which a method should end, with the weights that define it. They are above 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TargetPoint {
    /// The solution of the problem as stated.
    Optimum,
    /// The solution with (ν/2)‖x‖² added to the cost.
    RegularizedOptimum {
        /// The primal regularization.
        nu: f64,
    },
    /// The saddle point of `f(x) + (ν/2)‖x‖² + μᵀg(x) − (ε/2)‖μ‖²`.
    Saddle {
        /// The primal regularization.
        nu: f64,
        /// The dual regularization.
        epsilon: f64,
    },
}

/// The weights of the regularized saddle point that the solver finds first. The search for the
/// optimum starts from that point, and the dual radius and C_f are derived for it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Weights {
    pub nu: f64,
    pub epsilon: f64,
}

impl TargetPoint {
    /// The primal regularization, if there is one.
    pub fn nu(self) -> Option<f64> {
        match self {
            Self::Optimum => None,
            Self::RegularizedOptimum { nu } | Self::Saddle { nu, .. } => Some(nu),
        }
    }

    /// These must not change: C_f sets the step of the primal residual, and so the tick at which
    /// a run meets its tolerance.
    pub(crate) fn solver_weights(self) -> Weights {
        let (nu, epsilon) = match self {
            Self::Optimum => (WARM_START_WEIGHT, WARM_START_WEIGHT),
            Self::RegularizedOptimum { nu } => (nu, SMALLEST_EPSILON),
            Self::Saddle { nu, epsilon } => (nu, epsilon),
        };
        Weights { nu, epsilon }
    }
}
