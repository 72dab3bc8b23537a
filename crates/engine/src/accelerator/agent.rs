//! One accelerated agent on its own, for a thread. It holds its share of the problem and copies of
//! its neighbors' states.

use saddlesim_model::{AgentShare, Problem};

use super::kernel::{BadStep, Kernel, Layout, PrimalStep, Sums};

pub(crate) struct FoldedAgent {
    kernel: Kernel<f64>,
    step: PrimalStep,
    sums: Sums,
    /// Its own state, its neighbors', and the sums.
    view: Vec<f64>,
    next: Vec<f64>,
    /// Each neighbor, and where its state begins in the view.
    offsets: Vec<(usize, usize)>,
}

impl FoldedAgent {
    /// Reads `problem` only for who the neighbors are and how large their states.
    pub(crate) fn new(
        problem: &Problem,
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
            kernel,
            step,
            sums,
            view,
            next: state.to_vec(),
            offsets,
        }
    }

    pub(crate) fn state(&self) -> &[f64] {
        &self.view[..self.next.len()]
    }

    /// It uploads its present state in answer, unless `upload` is an earlier one.
    pub(crate) fn set_dual(&mut self, mu: &[f64], upload: Option<&[f64]>) {
        let upload = upload.unwrap_or(&self.view);
        (self.kernel).set_dual(0..1, self.step, mu, |row| upload[row], 0);
    }

    pub(crate) fn store(&mut self, neighbor: usize, state: &[f64]) {
        let offset = offset_of(&self.offsets, neighbor);
        self.view[offset..][..state.len()].copy_from_slice(state);
    }

    pub(crate) fn flush_tiny(&mut self) {
        self.kernel.flush_tiny_states(&mut self.view, 0);
    }

    /// A skipped step is computed too, as it is in a lane, so that both fail at the same tick.
    pub(crate) fn step(&mut self, skipping: bool) -> Option<BadStep> {
        self.sums.compute(&mut self.view);
        let suspect = self.kernel.step(&self.view, &mut self.next);
        let bad_step = suspect
            .then(|| self.kernel.bad_step(&self.view, 0))
            .flatten();
        if !skipping {
            self.view[..self.next.len()].copy_from_slice(&self.next);
        }
        bad_step
    }
}

/// Where an agent's state begins in the view; the holder's own comes first.
fn offset_of(offsets: &[(usize, usize)], agent: usize) -> usize {
    offsets
        .binary_search_by_key(&agent, |entry| entry.0)
        .map_or(0, |position| offsets[position].1)
}
