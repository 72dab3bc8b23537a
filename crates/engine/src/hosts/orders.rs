//! The orders that the conductor's side sends to the actors between steps, and their answers.

use std::sync::Arc;

use saddlesim_methods::{Actor, Payload, Reply, Saved};
use saddlesim_model::Problem;

use crate::failure::Result;
use crate::message::{Numbers, Who};
use crate::network::neighbors::Link;

pub(crate) enum AgentOrder {
    /// Answer with your state.
    ReportState,
    /// Answer with your messages to these actors.
    WriteTo(Arc<[Actor]>),
    FromCloud(Arc<[f64]>),
    FromNeighbor(usize, Numbers),
    /// Keep your state through the next tick.
    Skip,
    /// Answer with your estimate of the multipliers, which may be empty.
    ReportMultipliers,
    Save,
}

pub(crate) enum CloudOrder {
    Upload(usize, Numbers),
    IsReady,
    /// Take the step of this tick, which the agents may not have reached yet.
    Update(u64),
    ReportMultipliers,
    Save,
}

pub(crate) enum Answer {
    /// A state or multipliers.
    Numbers(Numbers),
    Messages(Vec<(Actor, Payload)>),
    Ready(bool),
    /// A failed update is an answer too, and does not end the run at once. The agents may still fail
    /// at an earlier tick.
    Reply(Result<Reply>),
    /// The actor's variables, and the position of its random stream.
    Saved(Saved, u64),
}

/// An agent as a host sees it.
pub(crate) trait HostedAgent: Send {
    fn state(&self) -> &[f64];

    fn obey(&mut self, order: AgentOrder, tick: u64) -> Result<Option<Answer>>;

    fn step(&mut self, tick: u64) -> Result<()>;
}

/// The cloud as a host sees it.
pub(crate) trait HostedCloud: Send {
    fn obey(&mut self, order: CloudOrder, tick: u64) -> Result<Option<Answer>>;
}

/// The actors of one run.
pub(crate) struct Actors<'a> {
    pub(crate) agents: Vec<Box<dyn HostedAgent + 'a>>,
    pub(crate) cloud: Option<Box<dyn HostedCloud + 'a>>,
}

/// The way to the actors: channels, or direct calls.
pub(crate) trait Transport {
    fn tell_agent(&mut self, agent: usize, order: AgentOrder);

    fn tell_cloud(&mut self, order: CloudOrder);

    /// The next answer from any actor.
    fn answer(&mut self) -> Result<(Actor, Answer)>;

    /// Makes the agents take this many steps.
    fn step(&mut self, ticks: u64) -> Result<()>;
}

/// Implements the calls of `Fleet` that all hosted fleets have in common, by sending orders.
pub(crate) struct Dispatcher<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) transport: &'a mut dyn Transport,
}

impl Dispatcher<'_> {
    /// Gives each of these agents an order, and passes their answers to `take` as they come.
    pub(crate) fn ask_agents(
        &mut self,
        who: Who,
        order: impl Fn(usize) -> AgentOrder,
        mut take: impl FnMut(usize, Answer),
    ) -> Result<()> {
        let agents = who.agents(self.problem.agents().len());
        for agent in agents.clone() {
            self.transport.tell_agent(agent, order(agent));
        }
        for _ in agents {
            if let (Actor::Agent(agent), answer) = self.transport.answer()? {
                take(agent, answer);
            }
        }
        Ok(())
    }

    pub(crate) fn ask_cloud(&mut self, order: CloudOrder) -> Result<Answer> {
        self.transport.tell_cloud(order);
        Ok(self.transport.answer()?.1)
    }

    /// Writes these agents' states into their entries of `x`.
    pub(crate) fn collect(&mut self, who: Who, x: &mut [f64]) -> Result<()> {
        let problem = self.problem;
        let take = |agent, answer| {
            if let Answer::Numbers(state) = answer {
                x[problem.range(agent)].copy_from_slice(&state);
            }
        };
        self.ask_agents(who, |_| AgentOrder::ReportState, take)
    }

    /// Gives the cloud an upload. If that is from everyone, the payload is the concatenated states.
    pub(crate) fn deliver_upload(&mut self, who: Who, payload: &[f64]) {
        for agent in who.agents(self.problem.agents().len()) {
            let own = match who {
                Who::Everyone => &payload[self.problem.range(agent)],
                Who::Agent(_) => payload,
            };
            (self.transport).tell_cloud(CloudOrder::Upload(agent, Numbers::from_slice(own)));
        }
    }

    /// Lets the cloud take the step of this tick.
    pub(crate) fn update(&mut self, tick: u64) -> Result<Reply> {
        match self.ask_cloud(CloudOrder::Update(tick))? {
            Answer::Reply(reply) => reply,
            _ => unreachable!("the cloud answers an update with its reply"),
        }
    }

    pub(crate) fn deliver_reply(&mut self, who: Who, payload: &[f64]) {
        let payload: Arc<[f64]> = payload.into();
        for agent in who.agents(self.problem.agents().len()) {
            (self.transport).tell_agent(agent, AgentOrder::FromCloud(payload.clone()));
        }
    }

    pub(crate) fn deliver_from_neighbor(&mut self, link: &Link, payload: &[f64]) {
        let order = AgentOrder::FromNeighbor(link.from, Numbers::from_slice(payload));
        self.transport.tell_agent(link.to, order);
    }
}
