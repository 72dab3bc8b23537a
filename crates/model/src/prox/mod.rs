//! The exact proximal step: `argmin ½‖x − v‖² + step · Σ kinks(x)` over an agent's set.
//!
//! `block` splits the entries into independent groups and picks a solver for each: a closed form
//! (`entry`), a search for one multiplier (`single_row`, `ball`), or the general `active_set`
//! method.

mod active_set;
mod ball;
mod basis;
mod block;
mod entry;
mod error;
mod pieces;
pub(super) mod restriction;
mod single_row;
mod subproblem;

use block::Block;
pub(crate) use block::project_without_rows;
pub use error::ProxError;
use smallvec::SmallVec;

use crate::{Kink, Set};

/// The proximal operator of one agent's kinks and set. Without kinks it is the projection.
///
/// A result depends only on the arguments, bit for bit, and not on earlier calls.
#[derive(Clone, Debug)]
pub struct Prox {
    /// Most agents have one block. Storing it inline saves a large fleet one cache miss for each
    /// agent.
    blocks: SmallVec<[Block; 1]>,
}

impl Prox {
    /// The projection onto `set`.
    pub fn onto(set: &Set) -> Self {
        Self::with_kinks(set, &[], 0)
    }

    /// The proximal operator of `kinks` on `set`. The kinks refer to the set's first entry as
    /// variable `first`.
    pub fn with_kinks(set: &Set, kinks: &[Kink], first: usize) -> Self {
        let kinks: Vec<Kink> = kinks.iter().map(|k| k.renumbered(|i| i - first)).collect();
        Self {
            blocks: Block::all_of(set, &kinks).into_iter().collect(),
        }
    }

    /// Replaces `point` by its proximal point. The solver is warm-started from the constraints that
    /// are active at `previous`, the state before the step. Any `previous` gives the same result up
    /// to rounding, and a close one is faster.
    ///
    /// # Errors
    ///
    /// Fails if the solver meets a non-finite number or does not converge. Entries with a closed
    /// form never fail, and pass a NaN on.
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
