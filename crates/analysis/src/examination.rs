//! The results of examining a problem's functions and sets, before anything is solved.

use saddlesim_model::Place;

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
    /// `√Σ Lⱼ²`, where `Lⱼ` is the Lipschitz constant of ∇gⱼ.
    pub l_g: Bracket,
    /// The largest spectral norm of ∇g on X.
    pub m_g: Bracket,
    /// The diameter of X.
    pub m_x: Bracket,
    /// An enclosure of each constraint function's values on X.
    pub constraint_ranges: Vec<Bracket>,
    /// The functions whose curvature has no known bound on X.
    pub unbounded: Vec<Place>,
    /// The entries of the flat state that have no bound on X, sorted.
    pub unbounded_variables: Vec<usize>,
    /// What is known of convexity.
    pub convexity: Convexity,
    /// Warnings for the user, each a whole sentence.
    pub warnings: Vec<String>,
}

impl Bracket {
    pub(crate) fn exactly(value: f64) -> Self {
        Self {
            lower: value,
            upper: value,
        }
    }

    /// Widens the bounds of a nonnegative number by the rounding error of a sum of `length` terms.
    /// A bound such as 2 or 0.75, whose last 32 bits are zero, is assumed to be exact.
    pub(crate) fn widened(self, length: usize) -> Self {
        let slack = (length + 64) as f64 * f64::EPSILON;
        let moved = |end: f64, factor: f64| match end.to_bits().trailing_zeros() {
            32.. => end.abs(),
            _ => end * factor,
        };
        Self {
            lower: moved(self.lower.min(self.upper), 1.0 - slack).min(f64::MAX),
            upper: moved(self.upper, 1.0 + slack),
        }
    }
}
