//! What is linearized, and why that can fail.

use saddlesim_analysis::Saddle;
use saddlesim_model::Problem;

/// The paper's method on a problem, but for τ and the delays.
#[derive(Clone, Copy, Debug)]
pub struct Setting<'a> {
    /// The problem.
    pub problem: &'a Problem,
    /// Its saddle point for this ν and ε.
    pub saddle: &'a Saddle,
    /// The primal regularization.
    pub nu: f64,
    /// The dual regularization.
    pub epsilon: f64,
    /// The primal step size.
    pub alpha: f64,
    /// The most that the inequalities' multipliers may add up to.
    pub dual_radius: f64,
}

/// Why no linear map describes the method near its saddle point.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Inapplicable {
    /// The constraint with this number, from 1, is tight but has no multiplier.
    #[error(
        "the active set is degenerate: constraint {0} is tight at the saddle point with a \
         multiplier of 0, so the method acts differently on either side of it"
    )]
    LooseConstraint(usize),
    /// The variable with this name touches an edge that exerts no force.
    #[error(
        "the active set is degenerate: at the saddle point, {0} touches the edge of its set or a \
         kink with a multiplier of 0, so the method acts differently on either side of it"
    )]
    LooseEdge(String),
    /// The multipliers reach the dual radius.
    #[error("the dual radius keeps the multipliers from the saddle point")]
    OutsideDualSet,
    /// The Hessian is not positive definite on the face.
    #[error("the Lagrangian does not curve upward in every direction at the saddle point")]
    NotConvex,
}
