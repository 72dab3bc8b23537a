//! The scheduler's end of the channels. The scheduler is the thread that runs the conductor, so it
//! draws the delays and holds each message until it is due.

use saddlesim_methods::Actor;

use super::actor_thread::ActorThread;
use super::barrier::Aborted;
use super::wiring::{Command, SchedulerChannels};
use crate::Failure;
use crate::failure::Result;
use crate::hosts::orders::{AgentOrder, Answer, CloudOrder, Transport};

pub(super) struct Scheduler<'a, 't> {
    pub(super) channels: SchedulerChannels,
    pub(super) thread: &'a mut ActorThread<'t>,
}

impl Transport for Scheduler<'_, '_> {
    fn tell_agent(&mut self, agent: usize, order: AgentOrder) {
        (self.thread).send(&self.channels.agents[agent], Command::Obey(order));
    }

    fn tell_cloud(&mut self, order: CloudOrder) {
        if let Some(cloud) = &self.channels.cloud {
            self.thread.send(cloud, Command::Obey(order));
        }
    }

    fn answer(&mut self) -> Result<(Actor, Answer)> {
        (self.thread.receive(&self.channels.answers)).map_err(another_actor_failed)
    }

    fn step(&mut self, ticks: u64) -> Result<()> {
        for agent in &self.channels.agents {
            self.thread.send(agent, Command::Step(ticks));
        }
        if let Some(cloud) = &self.channels.cloud {
            self.thread.send(cloud, Command::Step(ticks));
        }
        self.thread.sit_out(ticks).map_err(another_actor_failed)
    }
}

/// Only an actor that has failed aborts the run while the scheduler waits. Its failure has an earlier
/// tick than this placeholder, so it is the one that is reported.
fn another_actor_failed(_: Aborted) -> Box<Failure> {
    Box::new(Failure::Panicked {
        actor: "an actor".into(),
        tick: u64::MAX,
        message: "it stopped answering".into(),
    })
}
