//! What the functions and sets alone show, before anything is solved.

use crate::Convexity;

/// Two proven bounds on a number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bracket {
    /// The number is at least this.
    pub lower: f64,
    /// The number is at most this, which may be infinite.
    pub upper: f64,
}

/// The constants, ranges and convexity of a problem whose functions are defined on all of X.
#[derive(Clone, Debug, PartialEq)]
pub struct Examination {
    /// The Lipschitz constant of ∇f.
    pub l_f: Bracket,
    /// `√Σ Lⱼ²`.
    pub l_g: Bracket,
    /// The largest spectral norm of ∇g on X.
    pub m_g: Bracket,
    /// The diameter of X.
    pub m_x: Bracket,
    /// Encloses each constraint function's values on X.
    pub constraint_ranges: Vec<Bracket>,
    /// What is known of convexity.
    pub convexity: Convexity,
    /// Whole sentences for the user.
    pub warnings: Vec<String>,
}
