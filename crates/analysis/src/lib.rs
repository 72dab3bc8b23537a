//! Constants, convexity and reference solutions for saddlesim.

mod examination;
mod findings;
mod steps;

pub use examination::{Bracket, Examination};
pub use findings::{
    Analysis, Constants, Convexity, Optimum, Pinned, Refusal, RegularizationCost, Saddle, Settings,
    Slater,
};
pub use steps::StepRule;
