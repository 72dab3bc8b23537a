//! The two sides of each constraint, as they were typed.

use crate::{Function, TapeScratch};

/// For each constraint a function `s`, such that its sides are `s` and `s + g` up to their sign.
#[derive(Clone, Debug, Default)]
pub struct Sides {
    /// `s` for each constraint that has a constant side.
    constants: Vec<f64>,
    /// `s` for each other constraint, in order.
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
