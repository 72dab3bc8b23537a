//! An agent's thread. It holds its own share of the problem and copies of its neighbors' states.

use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender};
use saddlesim_model::{AgentShare, Problem};

use super::post::{Address, Exit, Post};
use super::scheduler::Reply;
use crate::accelerator::kernel::{BadStep, Kernel, Layout, PrimalStep};
use crate::relay::StateVector;

/// What the scheduler sends an agent between steps.
pub(super) enum AgentOrder {
    /// Send the scheduler your state.
    Report,
    Dual(Arc<[f64]>),
    State(NeighborState),
    Skip,
    FlushTiny,
    /// Take this many steps, then listen again.
    Step(u64),
}

pub(super) struct NeighborState {
    pub(super) from: usize,
    pub(super) state: StateVector,
}

/// An agent's channels.
pub(super) struct Wiring {
    pub(super) orders: Receiver<AgentOrder>,
    pub(super) scheduler: Address<Reply>,
    pub(super) states: Receiver<NeighborState>,
    /// Empty if states go by way of the scheduler.
    pub(super) neighbors: Vec<Sender<NeighborState>>,
}

pub(super) struct Agent {
    index: usize,
    kernel: Kernel<f64>,
    step: PrimalStep,
    /// Its own state, then its neighbors'.
    view: Vec<f64>,
    next: Vec<f64>,
    /// Each neighbor, and where its state begins in the view.
    offsets: Vec<(usize, usize)>,
    skipping: bool,
    wiring: Wiring,
}

impl Agent {
    /// Reads `problem` only for who the neighbors are and how large their states.
    pub(super) fn new(
        problem: &Problem,
        share: &AgentShare,
        step: PrimalStep,
        state: &[f64],
        wiring: Wiring,
    ) -> Self {
        let index = problem.owner(share.range.start);
        let mut view = state.to_vec();
        let mut offsets = Vec::new();
        for &neighbor in problem.neighbors(index) {
            offsets.push((neighbor, view.len()));
            view.resize(view.len() + problem.range(neighbor).len(), 0.0);
        }
        let mut layout = Layout::default();
        layout.push(share, |variable| {
            let owner = problem.owner(variable);
            (offset_of(&offsets, owner) + variable - problem.range(owner).start) as u32
        });
        let mut kernel = Kernel::new(layout);
        kernel.set_step(step, 0);
        Self {
            index,
            kernel,
            step,
            view,
            next: state.to_vec(),
            offsets,
            skipping: false,
            wiring,
        }
    }

    /// Runs until the run is over, or until a step goes wrong.
    pub(super) fn run(&mut self, post: &mut Post) -> Result<BadStep, Exit> {
        loop {
            match post.receive(&self.wiring.orders)? {
                AgentOrder::Report => {
                    post.send(
                        &self.wiring.scheduler,
                        Reply::State(self.index, self.state()),
                    );
                }
                AgentOrder::Dual(mu) => {
                    self.kernel.set_dual(0..1, self.step, &mu, 0);
                }
                AgentOrder::State(message) => self.store(&message),
                AgentOrder::Skip => self.skipping = true,
                AgentOrder::FlushTiny => self.kernel.flush_tiny_states(&mut self.view, 0),
                AgentOrder::Step(ticks) => {
                    for _ in 0..ticks {
                        if let Some(bad_step) = self.tick(post)? {
                            return Ok(bad_step);
                        }
                    }
                }
            }
        }
    }

    fn tick(&mut self, post: &mut Post) -> Result<Option<BadStep>, Exit> {
        for neighbor in &self.wiring.neighbors {
            // A neighbor that is gone has aborted the run, which the barrier reports.
            let _ = neighbor.try_send(NeighborState {
                from: self.index,
                state: self.state(),
            });
        }
        post.wait_for_all()?;
        // This tick's states were all sent before the barrier, so they precede any of the next.
        for _ in 0..self.wiring.neighbors.len() {
            let message = post.receive(&self.wiring.states)?;
            self.store(&message);
        }
        if self.kernel.step(&self.view, &mut self.next)
            && let Some(bad_step) = self.kernel.bad_step(&self.view, 0)
        {
            return Ok(Some(bad_step));
        }
        if !std::mem::take(&mut self.skipping) {
            self.view[..self.next.len()].copy_from_slice(&self.next);
        }
        post.tick += 1;
        Ok(None)
    }

    fn state(&self) -> StateVector {
        StateVector::from_slice(&self.view[..self.next.len()])
    }

    fn store(&mut self, message: &NeighborState) {
        let offset = offset_of(&self.offsets, message.from);
        self.view[offset..][..message.state.len()].copy_from_slice(&message.state);
    }
}

/// Where an agent's state begins in the view; the holder's own comes first.
fn offset_of(offsets: &[(usize, usize)], agent: usize) -> usize {
    offsets
        .binary_search_by_key(&agent, |entry| entry.0)
        .map_or(0, |position| offsets[position].1)
}
