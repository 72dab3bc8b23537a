//! The two kinds of constraint: inequality and equality.

/// How a constraint's function compares with 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// `g(x) ≤ 0`, with a multiplier of at least 0.
    AtMost,
    /// `g(x) = 0` for an affine `g`, with a multiplier of either sign.
    Equal,
}

impl Relation {
    /// The violation of the relation when the function has the value `g`.
    pub fn violation(self, g: f64) -> f64 {
        match self {
            Self::AtMost => crate::clamp(g, 0.0, f64::INFINITY),
            Self::Equal => g.abs(),
        }
    }
}
