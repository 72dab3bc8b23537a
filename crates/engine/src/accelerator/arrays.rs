//! Every agent of a problem, for as many runs as there are lanes.

use std::mem;
use std::ops::Range;

use rayon::prelude::*;
use saddlesim_model::Problem;

use crate::Failure;
use crate::accelerator::kernel::{Kernel, Lanes, Layout, PrimalStep, Sums, write_lane};
use crate::message::Who;
use crate::relay::Link;

/// Consecutive agents that one core steps at a time.
pub(super) struct Block<L> {
    pub(super) kernel: Kernel<L>,
    first_agent: usize,
    rows: Range<usize>,
}

pub(super) struct LaneArrays<L> {
    pub(super) blocks: Vec<Block<L>>,
    pub(super) sums: Sums,
    /// The flat state, the agents' copies of their neighbors' if those can be stale, and the sums.
    pub(super) view: Vec<L>,
    next: Vec<L>,
    dimension: usize,
    /// The entries and lane of each state that sits out the next tick.
    pub(super) skipping: Vec<(Range<usize>, usize)>,
}

impl<L: Lanes> LaneArrays<L> {
    /// Lays a problem out in blocks of about `block_work` operations. Several blocks are stepped on
    /// the current thread pool.
    pub(super) fn new(problem: &Problem, relayed: bool, block_work: usize) -> Self {
        let links = if relayed {
            Link::all(problem, |agent| problem.neighbors(agent))
        } else {
            Vec::new()
        };
        let dimension = problem.dimension();
        let mut sums = Sums::after(dimension + links.last().map_or(0, |link| link.copy.end));
        let mut blocks = Vec::new();
        let (mut layout, mut first_agent) = (Layout::default(), 0);
        for (agent, share) in problem.shares().iter().enumerate() {
            if relayed {
                sums.stop_sharing();
            }
            layout.push::<L>(problem, share, &mut sums, |variable| {
                let owner = problem.owner(variable);
                let link = links.binary_search_by_key(&(owner, agent), |link| (link.from, link.to));
                let copy = |index: usize| {
                    dimension + links[index].copy.start + variable - problem.range(owner).start
                };
                link.map_or(variable, copy) as u32
            });
            if layout.work() >= block_work || agent + 1 == problem.agents().len() {
                let rows = problem.range(first_agent).start..share.range.end;
                blocks.push(Block {
                    kernel: Kernel::new(mem::take(&mut layout)),
                    first_agent,
                    rows,
                });
                first_agent = agent + 1;
            }
        }
        let view = vec![L::splat(0.0); sums.view_length()];
        Self {
            blocks,
            sums,
            next: view.clone(),
            view,
            dimension,
            skipping: Vec::new(),
        }
    }

    pub(super) fn work(&self) -> usize {
        let blocks = self.blocks.iter().map(|block| block.kernel.layout.work());
        blocks.sum::<usize>() + self.sums.work()
    }

    /// Sets a lane's step and states.
    pub(super) fn load(&mut self, lane: usize, step: PrimalStep, x: &[f64]) {
        write_lane(&mut self.view, lane, x);
        for block in &mut self.blocks {
            block.kernel.set_step(step, lane);
        }
    }

    /// The agents upload their present states in answer, unless `uploads` has earlier ones.
    #[inline]
    pub(super) fn set_dual(
        &mut self,
        lane: usize,
        step: PrimalStep,
        who: Who,
        mu: &[f64],
        uploads: Option<&[f64]>,
    ) {
        let view = &self.view;
        let upload = |entry: usize| uploads.map_or(view[entry].lanes()[lane], |x| x[entry]);
        let fold = |block: &mut Block<L>, agents| {
            let first = block.rows.start;
            (block.kernel).set_dual(agents, step, mu, |row| upload(first + row), lane)
        };
        let whole = |block: &mut Block<L>| fold(block, 0..block.kernel.agents());
        match (who.agent(), &mut self.blocks[..]) {
            (None, [only]) => whole(only),
            (None, blocks) => blocks.par_iter_mut().for_each(whole),
            (Some(agent), blocks) => {
                let block =
                    &mut blocks[blocks.partition_point(|block| block.first_agent <= agent) - 1];
                let index = agent - block.first_agent;
                fold(block, index..index + 1)
            }
        }
    }

    #[inline(always)]
    pub(super) fn set_copy(&mut self, lane: usize, link: &Link, state: &[f64]) {
        write_lane(
            &mut self.view[self.dimension + link.copy.start..],
            lane,
            state,
        );
    }

    pub(super) fn flush_tiny_states(&mut self, lane: usize) {
        for block in &self.blocks {
            block
                .kernel
                .flush_tiny_states(&mut self.view[block.rows.clone()], lane);
        }
    }

    /// Takes a step in every lane, and says whether one may have met a non-finite value.
    #[inline]
    pub(super) fn step(&mut self) -> bool {
        self.sums.compute(&mut self.view);
        let suspect = step_blocks(
            &mut self.blocks,
            &self.view,
            &mut self.next[..self.dimension],
        );
        while let Some((entries, lane)) = self.skipping.pop() {
            for entry in entries {
                self.next[entry].lanes_mut()[lane] = self.view[entry].lanes()[lane];
            }
        }
        if self.view.len() > self.dimension {
            self.next[self.dimension..].copy_from_slice(&self.view[self.dimension..]);
        }
        mem::swap(&mut self.view, &mut self.next);
        suspect
    }

    /// What went wrong in a lane in the last step, which was that of `tick`, if anything did.
    pub(super) fn failure(
        &mut self,
        lane: usize,
        problem: &Problem,
        tick: u64,
    ) -> Option<Box<Failure>> {
        let before = &self.next;
        self.blocks.iter_mut().find_map(|block| {
            Some(
                block
                    .kernel
                    .bad_step(before, lane)?
                    .into_failure(problem, block.rows.start, tick),
            )
        })
    }
}

/// One step of these blocks, whose rows are `next`. Says whether any met a non-finite value.
fn step_blocks<L: Lanes>(blocks: &mut [Block<L>], view: &[L], next: &mut [L]) -> bool {
    if let [only] = blocks {
        return only.kernel.step(view, next);
    }
    let (left, right) = blocks.split_at_mut(blocks.len() / 2);
    let (left_next, right_next) = next.split_at_mut(right[0].rows.start - left[0].rows.start);
    let (a, b) = rayon::join(
        || step_blocks(left, view, left_next),
        || step_blocks(right, view, right_next),
    );
    a | b
}
