//! Time-skewed tiling, for a fleet that is too large for the cache.
//!
//! A block's next state depends only on the blocks within `reach` of it. So a window of blocks can take
//! several ticks while it is in the cache, if it shifts back by `reach` blocks after each tick. The
//! states that it leaves behind are the ones that the next window needs.

use saddlesim_model::Problem;

use super::arrays::{LaneArrays, step_blocks};

/// The blocks in a window for each core. They take a few megabytes.
const BLOCKS_PER_CORE: usize = 8;
/// A fleet of fewer windows stays in the cache anyway.
const LEAST_WINDOWS: usize = 4;

pub(super) struct Windows {
    width: usize,
    reach: usize,
    start: Vec<f64>,
}

impl Windows {
    /// Windows gain little unless they can take at least this many ticks at a time.
    pub(super) const TICKS: u64 = 16;

    /// Returns `None` unless the fleet is large, and each agent reads only the states of agents whose
    /// indices are near its own.
    pub(super) fn of(arrays: &LaneArrays<f64>, problem: &Problem) -> Option<Self> {
        let blocks = &arrays.blocks;
        let reads_only_states = arrays.view.len() == problem.dimension();
        // A failed step is repeated without windows to find its cause. A cost given as Rust code
        // might not panic the second time, so such a problem gets no windows.
        let has_code = || (blocks.iter()).any(|block| !block.kernel.layout.customs.is_empty());
        // A single block runs outside any pool, and asking for its size would start one.
        (blocks.len() > 1 && reads_only_states && !has_code()).then_some(())?;
        let width = BLOCKS_PER_CORE * rayon::current_num_threads();
        (blocks.len() >= LEAST_WINDOWS * width).then_some(())?;
        let block_of = |agent| blocks.partition_point(|block| block.first_agent <= agent);
        // Neighbors are mutual, so looking ahead finds every pair.
        let ahead = |agent| {
            let last = *problem.neighbors(agent).last()?;
            block_of(last).checked_sub(block_of(agent))
        };
        let reach = (0..problem.agents().len())
            .filter_map(ahead)
            .max()
            .unwrap_or(0);
        (reach <= width / 2).then(|| Self {
            width,
            reach,
            start: Vec::new(),
        })
    }

    /// Takes `ticks` steps and returns `true`. If a step may have met a non-finite value, it
    /// restores the states and returns `false`.
    pub(super) fn step(&mut self, arrays: &mut LaneArrays<f64>, ticks: u64) -> bool {
        let LaneArrays {
            blocks, view, next, ..
        } = arrays;
        self.start.clone_from(view);
        let ticks = ticks as usize;
        for first in (0..blocks.len() + ticks * self.reach).step_by(self.width) {
            let (mut before, mut after) = (&mut *view, &mut *next);
            for tick in 0..ticks {
                let [from, to] = [first, first + self.width]
                    .map(|end| end.saturating_sub(tick * self.reach).min(blocks.len()));
                if from < to {
                    let rows = blocks[from].rows.start..blocks[to - 1].rows.end;
                    if step_blocks(&mut blocks[from..to], before, &mut after[rows]) {
                        view.clone_from(&self.start);
                        return false;
                    }
                }
                (before, after) = (after, before);
            }
        }
        if ticks % 2 == 1 {
            std::mem::swap(view, next);
        }
        true
    }
}
