//! The host without threads. It carries out each order at once, and steps the agents in turn.

use std::collections::VecDeque;

use saddlesim_methods::Actor;

use super::orders::{Actors, AgentOrder, Answer, CloudOrder, Transport};
use crate::failure::Result;
use crate::{Failure, Plan};

/// The ticks between pulses, so that those are a few milliseconds apart.
pub(super) fn pulse_ticks(plan: &Plan) -> u64 {
    ((1 << 14) / plan.problem.dimension()) as u64
}

pub(super) struct DirectCalls<'a> {
    actors: Actors<'a>,
    tick: u64,
    answers: VecDeque<(Actor, Answer)>,
    /// The first failure. It is reported when the next answer or step is due.
    failure: Option<Box<Failure>>,
}

impl<'a> DirectCalls<'a> {
    pub(super) fn new(actors: Actors<'a>, tick: u64) -> Self {
        Self {
            actors,
            tick,
            answers: VecDeque::new(),
            failure: None,
        }
    }

    fn store(&mut self, actor: Actor, result: Result<Option<Answer>>) {
        match result {
            Ok(None) => {}
            Ok(Some(answer)) => self.answers.push_back((actor, answer)),
            Err(failure) => _ = self.failure.get_or_insert(failure),
        }
    }
}

impl Transport for DirectCalls<'_> {
    fn tell_agent(&mut self, agent: usize, order: AgentOrder) {
        let result = self.actors.agents[agent].obey(order, self.tick);
        self.store(Actor::Agent(agent), result);
    }

    fn tell_cloud(&mut self, order: CloudOrder) {
        if let Some(cloud) = &mut self.actors.cloud {
            let result = cloud.obey(order, self.tick);
            self.store(Actor::Cloud, result);
        }
    }

    fn answer(&mut self) -> Result<(Actor, Answer)> {
        self.failure.take().map_or(Ok(()), Err)?;
        Ok(self.answers.pop_front().expect("an actor answers or fails"))
    }

    fn step(&mut self, ticks: u64) -> Result<()> {
        self.failure.take().map_or(Ok(()), Err)?;
        for _ in 0..ticks {
            for agent in &mut self.actors.agents {
                agent.step(self.tick)?;
            }
            self.tick += 1;
        }
        Ok(())
    }
}
