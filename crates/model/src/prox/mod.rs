//! The exact proximal step: `argmin ½‖x − v‖² + step · Σ kinks(x)` over an agent's set.

mod active_set;
mod ball;
mod basis;
mod block;
mod cut;
mod entry;
mod error;
mod face;
mod pieces;

use block::Block;
pub(crate) use block::project_without_rows;
pub use error::ProxError;
use smallvec::SmallVec;

use crate::{Kink, Set};

/// The projection onto one agent's set and the proximal step of its kinks, in one.
///
/// A result depends on the arguments alone, bit for bit, whatever was computed before.
#[derive(Clone, Debug)]
pub struct Prox {
    /// Most agents have one, and a large fleet would wait for it to be fetched.
    blocks: SmallVec<[Block; 1]>,
}

impl Prox {
    /// The projection alone.
    pub fn onto(set: &Set) -> Self {
        Self::with_kinks(set, &[], 0)
    }

    /// For kinks in which the set's first entry has the number `first`.
    pub fn with_kinks(set: &Set, kinks: &[Kink], first: usize) -> Self {
        let kinks: Vec<Kink> = kinks.iter().map(|k| k.renumbered(|i| i - first)).collect();
        Self {
            blocks: Block::all_of(set, &kinks).into_iter().collect(),
        }
    }

    /// Moves `point` to its step. The solver starts from what is active at `previous`, the state
    /// before the step. Any `previous` gives the same point up to rounding, and a near one is faster.
    ///
    /// # Errors
    ///
    /// Fails if the solver meets a non-finite number or does not settle. Entries that need no
    /// solver never fail, and keep a NaN.
    #[inline]
    pub fn apply(
        &mut self,
        previous: &[f64],
        point: &mut [f64],
        step: f64,
    ) -> Result<(), ProxError> {
        let mut blocks = self.blocks.iter_mut();
        blocks.try_for_each(|block| block.apply(previous, point, step))
    }
}
