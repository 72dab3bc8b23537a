//! One accelerated agent on its own thread. It holds the kernel of its step, and copies of its
//! neighbors' states.

use saddlesim_model::{AgentShare, Problem};

use crate::accelerator::FLUSH_TICKS;
use crate::accelerator::kernel::{Kernel, Layout, PrimalStep, Sums};
use crate::failure::Result;
use crate::hosts::orders::{AgentOrder, Answer, HostedAgent};
use crate::message::Numbers;

pub(super) struct FoldedAgent<'a> {
    /// The problem is used only to name the agent and the entry in an error.
    problem: &'a Problem,
    /// Where its state begins in the concatenated states.
    first_entry: usize,
    skips_next_step: bool,
    kernel: Kernel<f64>,
    step: PrimalStep,
    sums: Sums,
    /// Its own state, its neighbors', and the sums.
    view: Vec<f64>,
    next: Vec<f64>,
    /// Each neighbor, and where its state begins in the view.
    offsets: Vec<(usize, usize)>,
}

impl<'a> FoldedAgent<'a> {
    /// Of the other agents, it reads from `problem` only which are neighbors and the sizes of their
    /// states.
    pub(super) fn new(
        problem: &'a Problem,
        share: &AgentShare,
        step: PrimalStep,
        state: &[f64],
    ) -> Self {
        let index = problem.owner(share.range.start);
        let mut view = state.to_vec();
        let mut offsets = Vec::new();
        for &neighbor in problem.neighbors(index) {
            offsets.push((neighbor, view.len()));
            view.resize(view.len() + problem.range(neighbor).len(), 0.0);
        }
        let (mut layout, mut sums) = (Layout::default(), Sums::after(view.len()));
        layout.push::<f64>(problem, share, &mut sums, |variable| {
            let owner = problem.owner(variable);
            (offset_of(&offsets, owner) + variable - problem.range(owner).start) as u32
        });
        view.resize(sums.view_length(), 0.0);
        let mut kernel = Kernel::new(layout);
        kernel.set_step(step, 0);
        Self {
            problem,
            first_entry: share.range.start,
            skips_next_step: false,
            kernel,
            step,
            sums,
            view,
            next: state.to_vec(),
            offsets,
        }
    }

    /// Takes a reply. The agent answers it with its present state, unless `upload` is the earlier
    /// state with which it answered before a checkpoint.
    pub(super) fn set_dual(&mut self, mu: &[f64], upload: Option<&[f64]>) {
        let upload = upload.unwrap_or(&self.view);
        (self.kernel).set_dual(0..1, self.step, mu, |row| upload[row], 0);
    }

    /// Stores a neighbor's state.
    pub(super) fn store(&mut self, neighbor: usize, state: &[f64]) {
        let offset = offset_of(&self.offsets, neighbor);
        self.view[offset..][..state.len()].copy_from_slice(state);
    }
}

impl HostedAgent for FoldedAgent<'_> {
    fn state(&self) -> &[f64] {
        &self.view[..self.next.len()]
    }

    fn obey(&mut self, order: AgentOrder, _tick: u64) -> Result<Option<Answer>> {
        match order {
            AgentOrder::FromCloud(mu) => self.set_dual(&mu, None),
            AgentOrder::FromNeighbor(from, state) => self.store(from, &state),
            AgentOrder::Skip => self.skips_next_step = true,
            AgentOrder::ReportState => {
                return Ok(Some(Answer::Numbers(Numbers::from_slice(self.state()))));
            }
            _ => unreachable!("its state is all that this agent sends or saves"),
        }
        Ok(None)
    }

    /// A skipped step is computed and discarded, as in a vector lane, so that both engines fail at
    /// the same tick.
    fn step(&mut self, tick: u64) -> Result<()> {
        self.sums.compute(&mut self.view);
        if self.kernel.step(&self.view, &mut self.next)
            && let Some(bad_step) = self.kernel.bad_step(&self.view, 0)
        {
            return Err(bad_step.into_failure(self.problem, self.first_entry, tick));
        }
        if !std::mem::take(&mut self.skips_next_step) {
            self.view[..self.next.len()].copy_from_slice(&self.next);
        }
        if (tick + 1).is_multiple_of(FLUSH_TICKS) {
            self.kernel.flush_tiny_states(&mut self.view, 0);
        }
        Ok(())
    }
}

/// Where an agent's state begins in the view. The view's owner is not in `offsets`, and begins at 0.
fn offset_of(offsets: &[(usize, usize)], agent: usize) -> usize {
    offsets
        .binary_search_by_key(&agent, |entry| entry.0)
        .map_or(0, |position| offsets[position].1)
}
