//! The scheduler's thread. It draws the delays, and holds messages until they are due.

use saddlesim_methods::Actor;

use super::seat::{Exit, Seat};
use super::wiring::{Command, SchedulerChannels};
use crate::actors::fleet::ActorFleet;
use crate::actors::orders::{AgentOrder, Answer, CloudOrder, Transport};
use crate::conductor::{Conductor, Next};
use crate::{Ending, Failure, Plan, failure};

pub(super) fn run(
    mut conductor: Conductor,
    plan: &Plan,
    channels: &SchedulerChannels,
    seat: &mut Seat,
) -> Result<Ending, Exit> {
    let mut fleet = ActorFleet::new(plan, Remote { channels, seat });
    conductor.brief(&mut fleet);
    while let Next::Step(ticks) = conductor.meet(&mut fleet)? {
        let seat = &mut fleet.transport.seat;
        for agent in &channels.agents {
            seat.send(agent, Command::Step(ticks));
        }
        if let Some(cloud) = &channels.cloud {
            seat.send(cloud, Command::Step(ticks));
        }
        seat.let_pass(ticks)?;
    }
    Ok(conductor.finish(&mut fleet)?)
}

struct Remote<'a, 's> {
    channels: &'a SchedulerChannels,
    seat: &'a mut Seat<'s>,
}

impl Transport for Remote<'_, '_> {
    fn tell_agent(&mut self, agent: usize, order: AgentOrder) {
        self.seat
            .send(&self.channels.agents[agent], Command::Obey(order));
    }

    fn tell_cloud(&mut self, order: CloudOrder) {
        if let Some(cloud) = &self.channels.cloud {
            self.seat.send(cloud, Command::Obey(order));
        }
    }

    fn answer(&mut self) -> failure::Result<(Actor, Answer)> {
        // Only a failed actor aborts while the scheduler waits. Its failure is at an earlier tick
        // than this placeholder, so it is the one reported.
        self.seat.receive(&self.channels.answers).map_err(|_| {
            let (actor, message) = ("an actor".into(), "it stopped answering".into());
            Box::new(Failure::Panicked {
                actor,
                tick: u64::MAX,
                message,
            })
        })
    }
}
