//! Constants, convexity and reference solutions for saddlesim.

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

pub use analyze::{analyze, analyze_without_references, with_saddle_solver};
pub use distance::{distance, squared_distance};
pub use examination::{Bracket, Examination};
pub use examine::{examine, least_curvature};
pub use findings::{
    Analysis, Constants, Convexity, Optimum, Pinned, Point, References, Refusal,
    RegularizationCost, Regularized, Saddle, Settings, Slater,
};
pub use gradient_step::{GradientStep, measurable_step};
pub use solve::{Hessian, Ldl};
pub use target::TargetPoint;
pub use units::{
    BALANCED_NU, Stiffness, geometric_mean, guess_solution, proximal_scales, proximal_scaling,
    suggest_scaling,
};
