//! The scheduler's thread. It draws the delays, and holds uploads and duals until they are due.

use std::sync::Arc;

use crossbeam_channel::Receiver;
use saddlesim_model::Problem;

use super::agent::{AgentOrder, NeighborState};
use super::cloud::CloudOrder;
use super::post::{Address, Exit, Post};
use crate::conductor::{Conductor, Next};
use crate::fleet::Fleet;
use crate::message::Who;
use crate::relay::{Link, StateVector};
use crate::{Ending, Failure, failure};

/// What the scheduler is sent.
pub(super) enum Reply {
    State(usize, StateVector),
    Dual(Vec<f64>),
}

/// The scheduler's channels.
pub(super) struct Switchboard {
    pub(super) agents: Vec<Address<AgentOrder>>,
    pub(super) cloud: Address<CloudOrder>,
    pub(super) replies: Receiver<Reply>,
}

pub(super) fn run(
    mut conductor: Conductor,
    problem: &Problem,
    board: &Switchboard,
    post: &mut Post,
) -> Result<Ending, Exit> {
    let mut fleet = RemoteFleet {
        problem,
        board,
        post,
    };
    conductor.brief(&mut fleet);
    while let Next::Step(ticks) = conductor.meet(&mut fleet)? {
        fleet.order(Who::Everyone, || AgentOrder::Step(ticks));
        fleet.post.send(&board.cloud, CloudOrder::Step(ticks));
        for _ in 0..ticks {
            fleet.post.wait_for_all()?;
            fleet.post.tick += 1;
        }
    }
    Ok(conductor.finish(&mut fleet)?)
}

struct RemoteFleet<'a, 'p> {
    problem: &'a Problem,
    board: &'a Switchboard,
    post: &'a mut Post<'p>,
}

impl RemoteFleet<'_, '_> {
    fn order(&mut self, who: Who, order: impl Fn() -> AgentOrder) {
        for agent in &self.board.agents[who.agents(self.board.agents.len())] {
            self.post.send(agent, order());
        }
    }

    fn reply(&mut self) -> failure::Result<Reply> {
        // Only a failed actor aborts while the scheduler waits. Its failure is at an earlier tick
        // than this placeholder, so it is the one reported.
        self.post.receive(&self.board.replies).map_err(|_| {
            let (actor, message) = ("an actor".into(), "it stopped answering".into());
            Box::new(Failure::Panicked {
                actor,
                tick: u64::MAX,
                message,
            })
        })
    }
}

impl Fleet for RemoteFleet<'_, '_> {
    const CLOUD_RUNS_AHEAD: bool = false;

    fn collect(&mut self, who: Who, x: &mut [f64]) -> failure::Result<()> {
        self.order(who, || AgentOrder::Report);
        for _ in who.agents(self.board.agents.len()) {
            if let Reply::State(agent, state) = self.reply()? {
                x[self.problem.range(agent)].copy_from_slice(&state);
            }
        }
        Ok(())
    }

    fn deliver_upload(&mut self, who: Who, cycle: u64, x: &[f64]) {
        for agent in who.agents(self.board.agents.len()) {
            let range = self.problem.range(agent);
            let (offset, state) = (range.start, StateVector::from_slice(&x[range]));
            self.post.send(
                &self.board.cloud,
                CloudOrder::Upload {
                    cycle,
                    offset,
                    state,
                },
            );
        }
    }

    fn update_dual(&mut self, _tick: u64, mu: &mut [f64]) -> failure::Result<()> {
        self.post.send(&self.board.cloud, CloudOrder::Update);
        if let Reply::Dual(update) = self.reply()? {
            mu.copy_from_slice(&update);
        }
        Ok(())
    }

    fn deliver_dual(&mut self, who: Who, mu: &[f64]) {
        let mu: Arc<[f64]> = mu.into();
        self.order(who, || AgentOrder::Dual(mu.clone()));
    }

    fn deliver_state(&mut self, link: &Link, state: &[f64]) {
        let message = NeighborState {
            from: link.from,
            state: StateVector::from_slice(state),
        };
        self.post
            .send(&self.board.agents[link.to], AgentOrder::State(message));
    }

    fn skip(&mut self, agent: usize) {
        self.post.send(&self.board.agents[agent], AgentOrder::Skip);
    }

    fn flush_tiny_states(&mut self) {
        self.order(Who::Everyone, || AgentOrder::FlushTiny);
    }
}
