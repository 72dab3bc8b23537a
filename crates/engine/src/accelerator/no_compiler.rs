//! Takes the place of `compile` in a build without the `compiler` feature.

use std::convert::Infallible;
use std::marker::PhantomData;

use super::arrays::LaneArrays;

pub(super) struct Compiled<L>(Infallible, PhantomData<L>);

impl<L> Compiled<L> {
    pub(super) fn new(_: &LaneArrays<L>) -> Result<Self, &'static str> {
        Err("this build has no compiler")
    }

    pub(super) fn run(&mut self, _: &mut LaneArrays<L>, _ticks: u64) -> bool {
        match self.0 {}
    }
}
