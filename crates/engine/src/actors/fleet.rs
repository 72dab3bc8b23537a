//! What the conductor asks of a fleet, as orders and answers.

use std::sync::Arc;

use saddlesim_methods::{Actor, Payload, Reply, Saved};

use super::orders::{AgentOrder, Answer, CloudOrder, Transport};
use crate::failure::Result;
use crate::fleet::{Audience, Fleet, PlainFleet};
use crate::message::{Numbers, Who};
use crate::relay::Link;
use crate::{Algorithm, Plan};

pub(crate) struct ActorFleet<'a, T> {
    plan: &'a Plan,
    pub(crate) transport: T,
    /// The receivers of each agent's messages to its neighbors.
    neighbors: Vec<Arc<[Actor]>>,
    cloud: Arc<[Actor]>,
}

impl<'a, T: Transport> ActorFleet<'a, T> {
    pub(crate) fn new(plan: &'a Plan, transport: T) -> Self {
        let receivers = |agent| {
            plan.neighbors(agent)
                .iter()
                .copied()
                .map(Actor::Agent)
                .collect()
        };
        Self {
            plan,
            transport,
            neighbors: (0..plan.problem.agents().len()).map(receivers).collect(),
            cloud: Arc::new([Actor::Cloud]),
        }
    }

    fn tell(&mut self, who: Who, order: impl Fn() -> AgentOrder) {
        for agent in who.agents(self.neighbors.len()) {
            self.transport.tell_agent(agent, order());
        }
    }

    /// Takes an answer from each of these agents, in any order.
    fn hear(&mut self, who: Who, mut take: impl FnMut(usize, Answer)) -> Result<()> {
        for _ in who.agents(self.neighbors.len()) {
            if let (Actor::Agent(agent), answer) = self.transport.answer()? {
                take(agent, answer);
            }
        }
        Ok(())
    }

    /// Every agent's answer, in the agents' order.
    fn ask_agents(
        &mut self,
        order: impl Fn() -> AgentOrder,
    ) -> Result<impl Iterator<Item = Answer>> {
        self.tell(Who::Everyone, order);
        let mut answers = Vec::new();
        self.hear(Who::Everyone, |agent, answer| answers.push((agent, answer)))?;
        answers.sort_by_key(|(agent, _)| *agent);
        Ok(answers.into_iter().map(|(_, answer)| answer))
    }

    fn ask_cloud(&mut self, order: CloudOrder) -> Result<Answer> {
        self.transport.tell_cloud(order);
        Ok(self.transport.answer()?.1)
    }
}

impl<T: Transport> Fleet for ActorFleet<'_, T> {
    fn plain(&mut self) -> Option<&mut dyn PlainFleet> {
        match self.plan.algorithm {
            Algorithm::Plain(_) => Some(self),
            Algorithm::Accelerated(_) => None,
        }
    }

    fn collect(&mut self, who: Who, x: &mut [f64]) -> Result<()> {
        let problem = &self.plan.problem;
        self.tell(who, || AgentOrder::Report);
        self.hear(who, |agent, answer| {
            if let Answer::Numbers(state) = answer {
                x[problem.range(agent)].copy_from_slice(&state);
            }
        })
    }

    fn deliver_upload(&mut self, who: Who, x: &[f64]) {
        for agent in who.agents(self.neighbors.len()) {
            self.deliver_to_cloud(agent, &x[self.plan.problem.range(agent)]);
        }
    }

    fn update_dual(&mut self, tick: u64, reply: &mut [f64], kept: &mut Vec<f64>) -> Result<()> {
        if let Answer::Updated(update) = self.ask_cloud(CloudOrder::UpdateAt(tick))? {
            let [sent, multipliers] = update?;
            reply.copy_from_slice(&sent);
            *kept = multipliers;
        }
        Ok(())
    }

    fn deliver_dual(&mut self, who: Who, payload: &[f64], uploads: Option<&[f64]>) {
        let payload: Arc<[f64]> = payload.into();
        for agent in who.agents(self.neighbors.len()) {
            let order = match uploads {
                None => AgentOrder::FromCloud(payload.clone()),
                Some(x) => {
                    let upload = Numbers::from_slice(&x[self.plan.problem.range(agent)]);
                    AgentOrder::Answered(payload.clone(), upload)
                }
            };
            self.transport.tell_agent(agent, order);
        }
    }

    fn deliver_state(&mut self, link: &Link, payload: &[f64]) {
        let order = AgentOrder::FromNeighbor(link.from, Numbers::from_slice(payload));
        self.transport.tell_agent(link.to, order);
    }

    fn skip(&mut self, agent: usize) {
        self.transport.tell_agent(agent, AgentOrder::Skip);
    }

    fn flush_tiny_states(&mut self) {
        self.tell(Who::Everyone, || AgentOrder::FlushTiny);
    }
}

impl<T: Transport> PlainFleet for ActorFleet<'_, T> {
    fn compose(&mut self, who: Who, audience: Audience) -> Result<Vec<(usize, Actor, Payload)>> {
        for agent in who.agents(self.neighbors.len()) {
            let receivers = match audience {
                Audience::Cloud => &self.cloud,
                Audience::Neighbors => &self.neighbors[agent],
            };
            self.transport
                .tell_agent(agent, AgentOrder::Compose(receivers.clone()));
        }
        let mut all = Vec::new();
        self.hear(who, |from, answer| {
            if let Answer::Messages(messages) = answer {
                all.extend(
                    messages
                        .into_iter()
                        .map(|(to, payload)| (from, to, payload)),
                );
            }
        })?;
        all.sort_by_key(|(from, ..)| *from);
        Ok(all)
    }

    fn deliver_to_cloud(&mut self, agent: usize, payload: &[f64]) {
        self.transport
            .tell_cloud(CloudOrder::Upload(agent, Numbers::from_slice(payload)));
    }

    fn cloud_is_ready(&mut self) -> Result<bool> {
        Ok(matches!(
            self.ask_cloud(CloudOrder::IsReady)?,
            Answer::Ready(true)
        ))
    }

    fn update(&mut self) -> Result<Reply> {
        match self.ask_cloud(CloudOrder::Update)? {
            Answer::Reply(reply) => Ok(reply),
            _ => unreachable!("the cloud answers an update with its reply"),
        }
    }

    fn multipliers(&mut self, mu: &mut [f64]) -> Result<()> {
        let answers = match self.plan.has_cloud() {
            true => vec![self.ask_cloud(CloudOrder::Multipliers)?],
            false => self.ask_agents(|| AgentOrder::Multipliers)?.collect(),
        };
        let estimates = answers.iter().filter_map(|answer| match answer {
            Answer::Numbers(estimate) if !estimate.is_empty() => Some(estimate),
            _ => None,
        });
        for (estimate, count) in estimates.zip(1..) {
            for (mean, value) in mu.iter_mut().zip(estimate) {
                *mean = if count == 1 {
                    *value
                } else {
                    *mean + (value - *mean) / f64::from(count)
                };
            }
        }
        Ok(())
    }

    fn save(&mut self) -> Result<Vec<Saved>> {
        let mut answers = Vec::from_iter(self.ask_agents(|| AgentOrder::Save)?);
        if self.plan.has_cloud() {
            answers.push(self.ask_cloud(CloudOrder::Save)?);
        }
        let saved = answers.into_iter().filter_map(|answer| match answer {
            Answer::Saved(saved) => Some(saved),
            _ => None,
        });
        Ok(saved.collect())
    }
}
