//! What one solve is asked for, and what it gives.

/// The saddle point of `f + (ν/2)‖x‖² + μᵀ(g + margin) − (ε/2)‖μ‖²`, where `margin` applies to the
/// inequalities only. Either of `nu` and `epsilon` may be 0.
#[derive(Clone, Copy, Debug)]
pub(super) struct Goal {
    pub nu: f64,
    pub epsilon: f64,
    pub margin: f64,
    /// Only so many constraints, the cloud's, get `epsilon` and `margin`. The rest hold exactly.
    pub shared: usize,
    /// The error at which to stop: absolute, or relative for numbers below 1.
    pub tolerance: f64,
    pub max_rounds: usize,
    /// Whether to stop among equally good points, between which rounding keeps moving it.
    pub takes_any_solution: bool,
}

/// A point of X and its multipliers.
#[derive(Clone, Debug)]
pub(super) struct Pair {
    pub x: Vec<f64>,
    pub mu: Vec<f64>,
}
