//! Constants, convexity and reference solutions for saddlesim.

mod analyze;
mod constants;
mod examination;
mod examine;
mod findings;
mod guess;
mod proximal_units;
mod regularization;
mod response;
mod scaling;
mod solve;
mod steps;

pub use analyze::{analyze, analyze_without_references, with_saddle_solver};
pub use examination::{Bracket, Examination};
pub use examine::{examine, least_curvature};
pub use findings::{
    Analysis, Constants, Convexity, Optimum, Pinned, Refusal, RegularizationCost, Saddle, Settings,
    Slater,
};
pub use guess::guess_solution;
pub use proximal_units::{proximal_scales, proximal_scaling};
pub use scaling::{BALANCED_NU, Stiffness, geometric_mean, suggest_scaling};
pub use solve::{Hessian, Ldl};
pub use steps::StepRule;
