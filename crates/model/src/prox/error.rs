//! The errors of a proximal step, and its feasibility tolerance.

/// A proximal step tolerates rows that contradict each other by up to this fraction of the
/// magnitude of their terms.
pub(super) const FEASIBILITY_TOLERANCE: f64 = 1e-9;

/// The reason why a proximal step failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ProxError {
    /// The point, or an intermediate result, is infinite or NaN.
    #[error("the projection onto the agent's set met a number that is not finite")]
    NotFinite,
    /// The set is empty.
    #[error("the private constraints contradict each other, or so nearly that rounding decides")]
    Empty,
    /// The solver reached its iteration limit.
    #[error(
        "the projection onto the private constraints did not settle; rescale variables of very \
         different sizes, and remove constraints that nearly repeat others"
    )]
    Unsettled,
}
