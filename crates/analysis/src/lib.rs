//! Constants, convexity and reference solutions for saddlesim.

mod analyze;
mod constants;
mod examination;
mod examine;
mod findings;
mod regularization;
mod solve;
mod steps;
mod units;

pub use analyze::{analyze, analyze_without_references, with_saddle_solver};
pub use examination::{Bracket, Examination};
pub use examine::{examine, least_curvature};
pub use findings::{
    Analysis, Constants, Convexity, Optimum, Pinned, Refusal, RegularizationCost, Saddle, Settings,
    Slater,
};
pub use solve::{Hessian, Ldl};
pub use steps::StepRule;
pub use units::{
    BALANCED_NU, Stiffness, geometric_mean, guess_solution, proximal_scales, proximal_scaling,
    suggest_scaling,
};
