//! Kinks: the convex piecewise-linear summands of an agent's cost, such as `|x|` or `max(a, b)`.

use crate::Affine;

/// The maximum of some affine functions of the flat state. A nonnegative weight is multiplied into
/// the pieces, so `3·|x|` has the pieces `3x` and `−3x`.
#[derive(Clone, Debug, PartialEq)]
pub struct Kink {
    /// The affine functions. There is at least one.
    pub pieces: Vec<Affine>,
}

impl Kink {
    /// The value at the flat state `x`.
    pub fn value(&self, x: &[f64]) -> f64 {
        let values = self.pieces.iter().map(|piece| piece.value(x));
        let greater = |most: f64, v: f64| if v > most || v.is_nan() { v } else { most };
        values.fold(f64::NEG_INFINITY, greater)
    }

    /// The variables that the pieces read, with duplicates.
    pub fn variables(&self) -> impl Iterator<Item = usize> + Clone {
        self.pieces.iter().flat_map(Affine::variables)
    }

    /// A copy in which each variable `i` is replaced by `number(i)`. The map must be increasing.
    pub fn renumbered(&self, number: impl Fn(usize) -> usize) -> Self {
        let pieces = self.pieces.iter().map(|piece| piece.renumbered(&number));
        Self {
            pieces: pieces.collect(),
        }
    }
}
