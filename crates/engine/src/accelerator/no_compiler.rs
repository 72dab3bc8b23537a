//! Takes the place of `compile.rs` in a build without the `compiler` feature.

use super::kernel::{Layout, Sums};

pub(super) enum Compiled {}

impl Compiled {
    pub(super) fn new(_: &Layout, _: &Sums, _watch_all: bool) -> Result<Self, &'static str> {
        Err("this build has no compiler")
    }

    pub(super) fn run(&self, _view: &mut [f64], _coefficients: &[f64], _ticks: u64) -> bool {
        match *self {}
    }
}
