//! The channels between the threads.

use crossbeam_channel::{Receiver, Sender};
use saddlesim_methods::Actor;

use super::actor_thread::{Address, mailbox};
use crate::Plan;
use crate::hosts::orders::{AgentOrder, Answer, CloudOrder};
use crate::message::Numbers;

/// What the scheduler sends an actor.
pub(super) enum Command<T> {
    Obey(T),
    /// Take this many ticks, then listen again.
    Step(u64),
}

pub(super) struct ActorChannels<T> {
    pub(super) commands: Receiver<Command<T>>,
    pub(super) scheduler: Address<(Actor, Answer)>,
}

/// Carries states, each with its sender, straight from agent to agent.
pub(super) struct NeighborChannels {
    pub(super) inbox: Receiver<(usize, Numbers)>,
    /// It is empty if the messages pass through the scheduler.
    pub(super) outboxes: Vec<Sender<(usize, Numbers)>>,
}

pub(super) struct SchedulerChannels {
    pub(super) agents: Vec<Address<Command<AgentOrder>>>,
    pub(super) cloud: Option<Address<Command<CloudOrder>>>,
    pub(super) answers: Receiver<(Actor, Answer)>,
}

pub(super) struct Wiring {
    pub(super) agents: Vec<(ActorChannels<AgentOrder>, NeighborChannels)>,
    pub(super) cloud: ActorChannels<CloudOrder>,
    pub(super) scheduler: SchedulerChannels,
}

impl Wiring {
    /// The agents have the first slots at the barrier. The scheduler's and the cloud's follow.
    pub(super) fn new(plan: &Plan, relayed: bool) -> Self {
        let count = plan.problem.agents().len();
        let (scheduler, answers) = mailbox(count);
        let (to_cloud, cloud_commands) = mailbox(count + 1);
        let direct = |agent| if relayed { &[] } else { plan.neighbors(agent) };
        // No agent gets more than one tick ahead of a neighbor, so two ticks' states always fit.
        let (to_neighbor, inboxes): (Vec<_>, Vec<_>) = (0..count)
            .map(|agent| crossbeam_channel::bounded(2 * direct(agent).len() + 1))
            .unzip();
        let wire = |(agent, inbox)| {
            let (address, commands) = mailbox(agent);
            let outboxes = direct(agent)
                .iter()
                .map(|&to| to_neighbor[to].clone())
                .collect();
            let scheduler = scheduler.clone();
            (
                address,
                (
                    ActorChannels {
                        commands,
                        scheduler,
                    },
                    NeighborChannels { inbox, outboxes },
                ),
            )
        };
        let (addresses, agents) = inboxes.into_iter().enumerate().map(wire).unzip();
        Self {
            agents,
            cloud: ActorChannels {
                commands: cloud_commands,
                scheduler,
            },
            scheduler: SchedulerChannels {
                agents: addresses,
                cloud: plan.has_cloud().then_some(to_cloud),
                answers,
            },
        }
    }
}
