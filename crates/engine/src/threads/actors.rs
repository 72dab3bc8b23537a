//! The threads of the agents and the cloud.

use std::convert::Infallible;

use saddlesim_methods::Actor;

use super::seat::{Exit, Seat};
use super::wiring::{ActorChannels, Command, NeighborChannels};
use crate::actors::agent::AgentHost;
use crate::actors::cloud::CloudHost;
use crate::actors::orders::{AgentOrder, CloudOrder};
use crate::message::Numbers;

pub(super) fn run_agent(
    mut agent: AgentHost,
    index: usize,
    (channels, neighbors): (ActorChannels<AgentOrder>, NeighborChannels),
    seat: &mut Seat,
) -> Result<Infallible, Exit> {
    loop {
        match seat.receive(&channels.commands)? {
            Command::Obey(order) => {
                if let Some(answer) = agent.obey(order, seat.tick)? {
                    seat.send(&channels.scheduler, (Actor::Agent(index), answer));
                }
            }
            Command::Step(ticks) => {
                for taken in 0..ticks {
                    for outbox in &neighbors.outboxes {
                        // A neighbor that is gone has aborted the run, which the barrier reports.
                        let _ = outbox.try_send((index, Numbers::from_slice(agent.state())));
                    }
                    seat.wait_for_all(taken == 0)?;
                    // This tick's states were all sent before the barrier, so they precede any of
                    // the next.
                    for _ in &neighbors.outboxes {
                        let (from, state) = seat.receive(&neighbors.inbox)?;
                        agent.obey(AgentOrder::FromNeighbor(from, state), seat.tick)?;
                    }
                    agent.step(seat.tick)?;
                    seat.tick += 1;
                }
            }
        }
    }
}

pub(super) fn run_cloud(
    mut cloud: CloudHost,
    channels: ActorChannels<CloudOrder>,
    seat: &mut Seat,
) -> Result<Infallible, Exit> {
    loop {
        match seat.receive(&channels.commands)? {
            Command::Obey(order) => {
                if let Some(answer) = cloud.obey(order, seat.tick)? {
                    seat.send(&channels.scheduler, (Actor::Cloud, answer));
                }
            }
            Command::Step(ticks) => seat.let_pass(ticks)?,
        }
    }
}
