//! Limits on subdivision. They count operations and not time, so results do not depend on the
//! machine's speed.

use std::cell::Cell;

use super::cells::{Cells, Step};
use super::graph::TermGraph;
use crate::examine::interval::Interval;

pub struct Budget {
    /// The number of cells that each piece may use to tighten its bounds.
    pub tightening: usize,
    /// The operations left for all proofs together. Most proofs need a single cell, which leaves
    /// many for a hard one.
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

    /// Subdivides X until `visit` has accepted every cell. Returns `false` if `visit` stops the
    /// proof or the budget runs out.
    pub fn prove(
        &self,
        graph: &TermGraph,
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
