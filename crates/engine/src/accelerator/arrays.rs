//! The states and kernels of all agents in flat arrays. Each entry has one vector lane for each run.

use std::mem;
use std::ops::Range;

use rayon::prelude::*;
use saddlesim_model::{AgentShare, Function, Problem};

use crate::Failure;
use crate::accelerator::kernel::{Kernel, Lanes, Layout, PrimalStep, Sums, write_lane};
use crate::message::Who;
use crate::network::neighbors::Link;

/// A summand of a linear row is a product of four numbers: α, a weight, a multiplier and a state.
/// While all stay below this size, the row cannot overflow, and need not be checked for overflow.
const OVERFLOW_FREE_SIZE: f64 = 1e70;

fn cannot_overflow(numbers: &[f64]) -> bool {
    (numbers.iter()).fold(true, |all, number| {
        all & (number.abs() < OVERFLOW_FREE_SIZE)
    })
}

/// Consecutive agents that one core steps at a time.
pub(super) struct Block<L> {
    pub(super) kernel: Kernel<L>,
    pub(super) first_agent: usize,
    pub(super) rows: Range<usize>,
}

pub(super) struct LaneArrays<L> {
    pub(super) blocks: Vec<Block<L>>,
    pub(super) sums: Sums,
    /// What a step reads: the concatenated states, then the agents' copies of their neighbors' states
    /// if those can be late, and then the shared sums.
    pub(super) view: Vec<L>,
    pub(super) next: Vec<L>,
    dimension: usize,
    /// The number of entries that the copies take in `view`.
    copies: usize,
    /// The entries and the lane of each agent that skips the next tick.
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
        let copies = links.last().map_or(0, |link| link.copy.end);
        let column_of = |agent: usize, variable: usize| {
            if !relayed {
                return variable as u32;
            }
            let owner = problem.owner(variable);
            let link = links.binary_search_by_key(&(owner, agent), |link| (link.from, link.to));
            let copy = |index: usize| {
                dimension + links[index].copy.start + variable - problem.range(owner).start
            };
            link.map_or(variable, copy) as u32
        };
        let lay_out = |first: usize, shares: Vec<AgentShare>| {
            let (mut blocks, mut sums) = (Vec::new(), Sums::after(dimension + copies));
            let (mut layout, mut first_agent) = (Layout::default(), first);
            let end = first + shares.len();
            // Each share is freed in turn, so that the next blocks can use its memory.
            for (agent, share) in (first..).zip(shares) {
                if relayed {
                    sums.stop_sharing();
                }
                layout.push::<L>(problem, &share, &mut sums, |entry| column_of(agent, entry));
                if layout.work() >= block_work || agent + 1 == end {
                    blocks.push(Block {
                        kernel: Kernel::new(mem::take(&mut layout)),
                        first_agent,
                        rows: problem.range(first_agent).start..share.range.end,
                    });
                    first_agent = agent + 1;
                }
            }
            (blocks, sums)
        };
        // Only these functions can contain a sum that agents in different blocks share.
        let may_share = |function: &Function| {
            !function.terms.is_empty()
                || function.products.iter().any(|p| problem.is_long_square(p))
        };
        let parts = match block_work == usize::MAX || problem.functions().any(|f| may_share(f.1)) {
            true => vec![lay_out(0, problem.shares())],
            false => problem.map_shares(lay_out),
        };
        let (blocks, mut sums): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
        let mut blocks = Vec::from_iter(blocks.into_iter().flatten());
        let sums = sums.swap_remove(0);
        let mut ranges = (problem.joined_factors())
            .flat_map(|(own, set)| (0..own.len()).map(|entry| set.entry_range(entry)));
        if sums.work() == 0
            && ranges.all(|(lower, upper)| cannot_overflow(&[lower, upper]))
            && (blocks.iter()).all(|block| block.kernel.layout.size() < OVERFLOW_FREE_SIZE)
        {
            (blocks.iter_mut()).for_each(|block| block.kernel.may_overflow = false);
        }
        let view = vec![L::splat(0.0); sums.view_length()];
        Self {
            blocks,
            sums,
            next: view.clone(),
            view,
            dimension,
            copies,
            skipping: Vec::new(),
        }
    }

    pub(super) fn work(&self) -> usize {
        let blocks = self.blocks.iter().map(|block| block.kernel.layout.work());
        blocks.sum::<usize>() + self.sums.work()
    }

    /// Whether a row's linear part could overflow, given the step sizes and multipliers that have
    /// been loaded so far.
    #[cfg(feature = "compiler")]
    pub(super) fn may_overflow(&self) -> bool {
        self.blocks[0].kernel.may_overflow
    }

    #[inline(always)]
    fn watch_overflow_if_large(&mut self, numbers: &[f64]) {
        if !cannot_overflow(numbers) {
            (self.blocks.iter_mut()).for_each(|block| block.kernel.may_overflow = true);
        }
    }

    /// Sets a lane's step and states.
    pub(super) fn load(&mut self, lane: usize, step: PrimalStep, x: &[f64]) {
        self.watch_overflow_if_large(&[step.alpha, step.nu]);
        write_lane(&mut self.view, lane, x);
        for block in &mut self.blocks {
            block.kernel.set_step(step, lane);
        }
    }

    /// Gives these agents a reply. A method may regularize around the states that the agents upload
    /// in answer to it. Those are their present states, unless a resumed run passes the ones from
    /// before its checkpoint in `uploads`.
    #[inline]
    pub(super) fn set_dual(
        &mut self,
        lane: usize,
        step: PrimalStep,
        who: Who,
        mu: &[f64],
        uploads: Option<&[f64]>,
    ) {
        self.watch_overflow_if_large(mu);
        let view = &self.view;
        let upload = move |entry: usize| uploads.map_or(view[entry].lanes()[lane], |x| x[entry]);
        let fold = move |block: &mut Block<L>, agents| {
            let first = block.rows.start;
            (block.kernel).set_dual(agents, step, mu, |row| upload(first + row), lane)
        };
        let whole = move |block: &mut Block<L>| fold(block, 0..block.kernel.agents());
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

    /// A lane's copies of the neighbors' states, concatenated.
    pub(super) fn copies(&self, lane: usize) -> Vec<f64> {
        let copies = self.view[self.dimension..][..self.copies].iter();
        copies.map(|copy| copy.lanes()[lane]).collect()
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

    /// The failure of a lane in the last step, if it had one. That was the step of `tick`.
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
pub(super) fn step_blocks<L: Lanes>(blocks: &mut [Block<L>], view: &[L], next: &mut [L]) -> bool {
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
