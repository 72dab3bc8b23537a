//! The left and right side of each constraint as the user wrote it. They give a violation a scale
//! to be compared with.

use crate::{Function, TapeScratch};

/// Stores one function `s` for each constraint `g`. Up to sign, the constraint's two sides are `s`
/// and `s + g`.
#[derive(Clone, Debug, Default)]
pub struct Sides {
    /// The value of `s` for each constraint, or 0 if `s` is in `functions`.
    constants: Vec<f64>,
    /// `(constraint, s)` for each `s` that is not constant, sorted by constraint.
    functions: Vec<(usize, Function)>,
}

impl Sides {
    pub(super) fn push_constant(&mut self, side: f64) {
        self.constants.push(side);
    }

    pub(super) fn push_function(&mut self, side: Function) {
        self.functions.push((self.constants.len(), side));
        self.constants.push(0.0);
    }

    pub(super) fn append(&mut self, later: Self) {
        let (first, functions) = (self.constants.len(), later.functions.into_iter());
        self.functions
            .extend(functions.map(|(constraint, side)| (first + constraint, side)));
        self.constants.extend(later.constants);
    }

    /// The absolute values at `x` of a constraint's two sides, in either order, given `g(x)`.
    pub fn sizes(
        &self,
        constraint: usize,
        g: f64,
        x: &[f64],
        scratch: &mut TapeScratch,
    ) -> [f64; 2] {
        let side = match self
            .functions
            .binary_search_by_key(&constraint, |side| side.0)
        {
            Ok(found) => self.functions[found].1.value(x, scratch),
            Err(_) => self.constants[constraint],
        };
        [side.abs(), (side + g).abs()]
    }
}
