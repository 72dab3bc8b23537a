//! Limits on subdivision, counted in operations so that the results never depend on a clock.

use std::cell::Cell;

use super::cells::{Cells, Step};
use super::graph::Graph;
use crate::examine::interval::Interval;

pub struct Budget {
    /// How many cells each piece gets for tighter bounds.
    pub tightening: usize,
    /// The operations left for all proofs together. Most need one cell, so a hard one can get many.
    spare: Cell<usize>,
}

impl Budget {
    /// For a problem whose tapes have this many nodes in all.
    pub fn for_nodes(nodes: usize) -> Self {
        Self {
            tightening: (1_000_000 / nodes.max(1)).clamp(3, 2_000),
            spare: Cell::new(4_000_000 + 8 * nodes),
        }
    }

    /// Whether the cells that `visit` is done with cover X before the budget runs out.
    pub fn prove(
        &self,
        graph: &Graph,
        cells: &Cells,
        mut visit: impl FnMut(&[Interval]) -> Step,
    ) -> bool {
        let cost = graph.ops.len();
        let allowance = (self.spare.get() / (4 * cost)).clamp(32, 40_000);
        cells.cover(allowance, |cell, _| {
            self.spare.set(self.spare.get().saturating_sub(cost));
            visit(cell)
        })
    }
}
