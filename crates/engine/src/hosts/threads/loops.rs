//! The main loops of the agents' threads and the cloud's thread.

use std::convert::Infallible;

use saddlesim_methods::Actor;

use super::actor_thread::{ActorThread, Exit};
use super::wiring::{ActorChannels, Command, NeighborChannels};
use crate::hosts::orders::{AgentOrder, CloudOrder, HostedAgent, HostedCloud};
use crate::message::Numbers;

pub(super) fn run_agent(
    mut agent: Box<dyn HostedAgent + '_>,
    index: usize,
    (channels, neighbors): (ActorChannels<AgentOrder>, NeighborChannels),
    thread: &mut ActorThread,
) -> Result<Infallible, Exit> {
    loop {
        match thread.receive(&channels.commands)? {
            Command::Obey(order) => {
                if let Some(answer) = agent.obey(order, thread.tick)? {
                    thread.send(&channels.scheduler, (Actor::Agent(index), answer));
                }
            }
            Command::Step(ticks) => {
                for taken in 0..ticks {
                    for outbox in &neighbors.outboxes {
                        // A neighbor that is gone has aborted the run, which the barrier reports.
                        let _ = outbox.try_send((index, Numbers::from_slice(agent.state())));
                    }
                    thread.wait_for_all(taken == 0)?;
                    // Every state of this tick was sent before the barrier, so those are in the
                    // inbox before any state of the next tick.
                    for _ in &neighbors.outboxes {
                        let (from, state) = thread.receive(&neighbors.inbox)?;
                        agent.obey(AgentOrder::FromNeighbor(from, state), thread.tick)?;
                    }
                    agent.step(thread.tick)?;
                    thread.tick += 1;
                }
            }
        }
    }
}

pub(super) fn run_cloud(
    mut cloud: Box<dyn HostedCloud + '_>,
    channels: ActorChannels<CloudOrder>,
    thread: &mut ActorThread,
) -> Result<Infallible, Exit> {
    loop {
        match thread.receive(&channels.commands)? {
            Command::Obey(order) => {
                if let Some(answer) = cloud.obey(order, thread.tick)? {
                    thread.send(&channels.scheduler, (Actor::Cloud, answer));
                }
            }
            Command::Step(ticks) => thread.sit_out(ticks)?,
        }
    }
}
