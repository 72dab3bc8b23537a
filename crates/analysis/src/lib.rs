//! Analyzes a problem before it is simulated: checks the assumptions, bounds the constants that set
//! the step sizes, and computes the reference solutions that a run is measured against.
//!
//! Start reading at [`analyze`], which returns an [`Analysis`]. X denotes the product of the
//! agents' sets, f the total cost, and g the coupling constraints.
//!
//! - `examine` proves that the functions are defined and convex on X, and bounds the constants.
//! - `solve` computes the optimum, the regularized saddle point, a Slater point and the dual
//!   radius.
//! - `units` suggests a scaling in which the problem is well conditioned.

mod analyze;
mod constants;
mod distance;
mod examination;
mod examine;
mod findings;
mod gradient_step;
mod regularization;
mod solve;
mod target;
mod units;
mod wording;

pub use analyze::{analyze, analyze_without_references, with_saddle_solver};
pub use constants::SMALL_CONSTANTS_WARNING;
pub use distance::{distance, squared_distance};
pub use examination::{Bracket, Examination};
pub use examine::{examine, least_curvature};
pub use findings::{
    Analysis, AnalysisSettings, Constants, Convexity, Optimum, Pinned, Point, References, Refusal,
    RegularizationCost, Regularized, Saddle, Slater,
};
pub use gradient_step::{GradientStep, measurable_step};
pub use solve::{Hessian, Ldl};
pub use target::TargetPoint;
pub use units::{
    BALANCED_NU, Stiffness, geometric_mean, guess_solution, proximal_scales, proximal_scaling,
    suggest_scaling,
};
