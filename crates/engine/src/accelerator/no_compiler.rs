//! Takes the place of `compile.rs` in a build without the `compiler` feature.

use super::kernel::Layout;

pub(super) enum Compiled {}

impl Compiled {
    pub(super) fn new(_: &Layout, _view_length: usize) -> Result<Self, &'static str> {
        Err("this build has no compiler")
    }

    pub(super) fn run(&self, _view: &mut [f64], _coefficients: &[f64], _ticks: u64) -> u64 {
        match *self {}
    }
}
