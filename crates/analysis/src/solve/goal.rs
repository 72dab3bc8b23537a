//! The input and the result of one solve by the method of multipliers.

/// Asks for the saddle point of `f + (ν/2)‖x‖² + μᵀ(g + margin) − (ε/2)‖μ‖²`, where `margin`
/// applies only to the inequalities. Both `nu` and `epsilon` may be 0.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal {
    pub nu: f64,
    pub epsilon: f64,
    pub margin: f64,
    /// The number of coupling constraints, which come first. Only they get `epsilon` and `margin`;
    /// the private constraints after them must hold exactly.
    pub shared: usize,
    /// The error at which to stop: absolute, or relative for numbers below 1.
    pub tolerance: f64,
    pub max_rounds: usize,
    /// Whether any of several optimal points will do. If so, the solver stops even though rounding
    /// still moves the point among them.
    pub takes_any_solution: bool,
}

/// A point of X and its multipliers.
#[derive(Clone, Debug)]
pub(crate) struct Pair {
    pub x: Vec<f64>,
    pub mu: Vec<f64>,
}
