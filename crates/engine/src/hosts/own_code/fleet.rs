//! The conductor's view of actors that run a method's own code.

use std::sync::Arc;

use saddlesim_methods::{Actor, GradientCounter, Payload};

use crate::conductor::Fleet;
use crate::failure::Result;
use crate::hosts::orders::{AgentOrder, Answer, CloudOrder, Dispatcher, Transport};
use crate::message::Who;
use crate::network::neighbors::{Link, Outbox};
use crate::payloads::CyclePayloads;
use crate::work::WorkCounts;
use crate::{Plan, State};

pub(super) struct OwnCodeFleet<'a> {
    pub(super) actors: Dispatcher<'a>,
    has_cloud: bool,
    gradients: GradientCounter,
    /// The receivers of each agent's messages to its neighbors.
    neighbors: Vec<Arc<[Actor]>>,
    /// The receivers of an upload.
    cloud: Arc<[Actor]>,
}

impl<'a> OwnCodeFleet<'a> {
    pub(super) fn new(
        plan: &'a Plan,
        transport: &'a mut dyn Transport,
        gradients: GradientCounter,
    ) -> Self {
        let problem = &*plan.problem;
        let receivers = |agent| {
            let neighbors = plan.neighbors(agent).iter();
            neighbors.copied().map(Actor::Agent).collect()
        };
        Self {
            actors: Dispatcher { problem, transport },
            has_cloud: plan.has_cloud(),
            gradients,
            neighbors: (0..problem.agents().len()).map(receivers).collect(),
            cloud: Arc::new([Actor::Cloud]),
        }
    }

    /// Every agent's answer to an order, in the order of the agents.
    fn ask_every_agent(&mut self, order: fn() -> AgentOrder) -> Result<Vec<Answer>> {
        let mut answers = Vec::new();
        let take = |agent, answer| answers.push((agent, answer));
        self.actors.ask_agents(Who::Everyone, |_| order(), take)?;
        answers.sort_by_key(|(agent, _)| *agent);
        Ok(answers.into_iter().map(|(_, answer)| answer).collect())
    }
}

/// The messages of these agents to their receivers, as (sender, receiver, payload) in that order.
fn messages<'r>(
    actors: &mut Dispatcher,
    who: Who,
    receivers: impl Fn(usize) -> &'r Arc<[Actor]>,
) -> Result<Vec<(usize, Actor, Payload)>> {
    let mut all = Vec::new();
    let order = |agent| AgentOrder::WriteTo(receivers(agent).clone());
    actors.ask_agents(who, order, |from, answer| {
        if let Answer::Messages(messages) = answer {
            all.extend((messages.into_iter()).map(|(to, payload)| (from, to, payload)));
        }
    })?;
    all.sort_by_key(|(from, ..)| *from);
    Ok(all)
}

impl Fleet for OwnCodeFleet<'_> {
    const CLOUD_CAN_RUN_AHEAD: bool = false;
    const KEEPS_NEWEST_STATE_ONLY: bool = false;

    fn collect(&mut self, who: Who, x: &mut [f64]) -> Result<()> {
        self.actors.collect(who, x)
    }

    fn write_uploads(
        &mut self,
        who: Who,
        _: Option<&[f64]>,
        payloads: &mut CyclePayloads,
    ) -> Result<()> {
        // The uploads of an earlier cycle may still be there.
        match who.agent() {
            Some(agent) => _ = payloads.uploads.remove(&agent),
            None => payloads.uploads.clear(),
        }
        let uploads = messages(&mut self.actors, who, |_| &self.cloud)?.into_iter();
        (payloads.uploads).extend(uploads.map(|(agent, _, payload)| (agent, payload)));
        Ok(())
    }

    fn deliver_upload(&mut self, who: Who, payload: &[f64]) {
        self.actors.deliver_upload(who, payload);
    }

    fn cloud_is_ready(&mut self) -> Result<bool> {
        let answer = self.actors.ask_cloud(CloudOrder::IsReady)?;
        Ok(matches!(answer, Answer::Ready(true)))
    }

    fn update(&mut self, tick: u64, payloads: &mut CyclePayloads) -> Result<()> {
        payloads.set_reply(self.actors.update(tick)?);
        Ok(())
    }

    fn deliver_reply(&mut self, who: Who, payload: &[f64]) {
        self.actors.deliver_reply(who, payload);
    }

    /// These are the cloud's multipliers, or without a cloud the mean of the agents' estimates.
    fn multipliers(&mut self, _: &CyclePayloads, mu: &mut [f64]) -> Result<()> {
        let answers = match self.has_cloud {
            true => vec![self.actors.ask_cloud(CloudOrder::ReportMultipliers)?],
            false => self.ask_every_agent(|| AgentOrder::ReportMultipliers)?,
        };
        let estimates = answers.iter().filter_map(|answer| match answer {
            Answer::Numbers(estimate) if !estimate.is_empty() => Some(estimate),
            _ => None,
        });
        for (estimate, count) in estimates.zip(1..) {
            for (mean, value) in mu.iter_mut().zip(estimate) {
                *mean = match count {
                    1 => *value,
                    _ => *mean + (value - *mean) / f64::from(count),
                };
            }
        }
        Ok(())
    }

    fn write_to_neighbors(
        &mut self,
        links: &[Link],
        outbox: &mut Outbox,
        used: &mut Vec<usize>,
        counts: &mut WorkCounts,
    ) -> Result<()> {
        let (numbers, mut link) = (&mut outbox.numbers, 0);
        numbers.clear();
        used.clear();
        outbox.spans.resize(links.len(), 0..0);
        let receivers = |agent: usize| &self.neighbors[agent];
        for (from, to, payload) in messages(&mut self.actors, Who::Everyone, receivers)? {
            // The links are in the same order as the messages.
            while (links[link].from, Actor::Agent(links[link].to)) != (from, to) {
                link += 1;
            }
            used.push(link);
            outbox.spans[link] = numbers.len()..numbers.len() + payload.len();
            numbers.extend(payload);
        }
        counts.numbers += numbers.len() as u64;
        Ok(())
    }

    fn deliver_from_neighbor(&mut self, link: &Link, payload: &[f64]) {
        self.actors.deliver_from_neighbor(link, payload);
    }

    fn skip(&mut self, agent: usize) {
        self.actors.transport.tell_agent(agent, AgentOrder::Skip);
    }

    fn numbers_and_gradients(&mut self, _ticks: u64, counts: &mut WorkCounts) -> [u64; 2] {
        counts.gradients += self.gradients.take();
        [counts.numbers, counts.gradients]
    }

    fn save(&mut self, state: &mut State) -> Result<()> {
        let mut answers = self.ask_every_agent(|| AgentOrder::Save)?;
        if self.has_cloud {
            answers.push(self.actors.ask_cloud(CloudOrder::Save)?);
        }
        let saved = answers.into_iter().filter_map(|answer| match answer {
            Answer::Saved(saved, position) => Some((saved, position)),
            _ => None,
        });
        (state.memories, state.stream_positions) = saved.unzip();
        if state.stream_positions.iter().all(|&position| position == 0) {
            state.stream_positions.clear();
        }
        Ok(())
    }
}
