//! Constants, convexity and reference solutions for saddlesim.

mod examination;
mod examine;
mod findings;
mod steps;

pub use examination::{Bracket, Examination};
pub use examine::examine;
pub use findings::{
    Analysis, Constants, Convexity, Optimum, Pinned, Refusal, RegularizationCost, Saddle, Settings,
    Slater,
};
pub use steps::StepRule;
