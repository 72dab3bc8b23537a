//! The input of the linearization, and the reasons why it may not apply.

use saddlesim_analysis::Saddle;
use saddlesim_model::Problem;

/// A problem and the settings of the paper's method, except for τ and the delays.
#[derive(Clone, Copy, Debug)]
pub struct Setting<'a> {
    /// The problem.
    pub problem: &'a Problem,
    /// The problem's saddle point for this ν and ε.
    pub saddle: &'a Saddle,
    /// The primal regularization ν.
    pub nu: f64,
    /// The dual regularization ε.
    pub epsilon: f64,
    /// The primal step size α.
    pub alpha: f64,
    /// The bound on the sum of the inequalities' multipliers.
    pub dual_radius: f64,
}

/// Why no linear map describes the method near its saddle point.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Inapplicable {
    /// The constraint with this number, counted from 1, is tight but has a multiplier of 0.
    #[error(
        "the active set is degenerate: constraint {0} is tight at the saddle point with a \
         multiplier of 0, so the method acts differently on either side of it"
    )]
    DegenerateConstraint(usize),
    /// The variable with this name lies on the boundary of its set or on a kink, with a multiplier
    /// of 0.
    #[error(
        "the active set is degenerate: at the saddle point, {0} touches the edge of its set or a \
         kink with a multiplier of 0, so the method acts differently on either side of it"
    )]
    DegenerateBound(String),
    /// The multipliers reach the dual radius.
    #[error("the dual radius keeps the multipliers from the saddle point")]
    OutsideDualSet,
    /// The Hessian is not positive definite on the face.
    #[error("the Lagrangian does not curve upward in every direction at the saddle point")]
    NotConvex,
}
