//! All that holds for the method of Hale, Nedić and Egerstedt (2015) alone.
//!
//! Start with [`PaperTheory`]. A simulation has one if it runs that method. The constants and the
//! saddle point come from the crate `analysis`.
//!
//! | Module | Contents |
//! |---|---|
//! | `steps` | The rules for the step sizes α and τ, and the paper's limits on them. |
//! | `paper` | The premises of the theorems, and the τ that is safe under every schedule of delays. |
//! | [`audit`] | The theorems' bounds, compared with a run at the end of each cycle. |
//! | [`stability`] | The rate and the exact limits on τ near the saddle point. |

pub mod audit;
mod paper;
pub mod stability;
mod steps;

pub use paper::{PaperTheory, SAFE_FRACTION};
pub use steps::{SaddleSettings, StepRule, Steps};
