//! Why a step has no result.

/// A step forgives rows that contradict each other by this share of their numbers.
pub(super) const FORGIVEN: f64 = 1e-9;

/// Why a step has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ProxError {
    /// The point, or a number on the way, is infinite or NaN.
    #[error("the projection onto the agent's set met a number that is not finite")]
    NotFinite,
    /// The rows leave no point.
    #[error("the private constraints contradict each other, or so nearly that rounding decides")]
    Empty,
    /// The solver used up its iterations.
    #[error(
        "the projection onto the private constraints did not settle; rescale variables of very \
         different sizes, and remove constraints that nearly repeat others"
    )]
    Unsettled,
}
