//! The piecewise-linear summands of a private cost.

use crate::Affine;

/// The greatest of some affine functions of the flat state. A weight, which must be at least 0,
/// is multiplied into the pieces: `3·|x|` has the pieces `3x` and `−3x`.
#[derive(Clone, Debug, PartialEq)]
pub struct Kink {
    /// At least one.
    pub pieces: Vec<Affine>,
}

impl Kink {
    /// The value at the flat state `x`.
    pub fn value(&self, x: &[f64]) -> f64 {
        let values = self.pieces.iter().map(|piece| piece.value(x));
        let greater = |most: f64, v: f64| if v > most || v.is_nan() { v } else { most };
        values.fold(f64::NEG_INFINITY, greater)
    }

    /// The variables that it reads, with repeats.
    pub fn variables(&self) -> impl Iterator<Item = usize> + Clone {
        self.pieces.iter().flat_map(Affine::variables)
    }

    /// The same with other numbers for its variables, which must keep their order.
    pub fn renumbered(&self, number: impl Fn(usize) -> usize) -> Self {
        let pieces = self.pieces.iter().map(|piece| piece.renumbered(&number));
        Self {
            pieces: pieces.collect(),
        }
    }
}
