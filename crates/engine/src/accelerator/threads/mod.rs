//! An accelerated run in the `threads` engine. Each agent has its own kernel and its own thread.

mod agent;

use saddlesim_methods::{Actor, Reply};
use saddlesim_model::Problem;

use self::agent::FoldedAgent;
use super::cloud::FlatCloud;
use super::fleet::{AcceleratedFleet, FleetState, FoldedActors};
use super::restore::{AgentMemories, restore_cloud};
use super::steps::Steps;
use crate::failure::Result;
use crate::hosts::Host;
use crate::hosts::guard::guarded;
use crate::hosts::orders::{Actors, AgentOrder, Answer, CloudOrder, Dispatcher, HostedCloud};
use crate::message::{Numbers, Who};
use crate::network::neighbors::Link;
use crate::{Ending, Job};

/// Carries out one run.
pub(super) fn run(job: Job, steps: Steps, host: Host) -> Result<Ending> {
    let (plan, problem) = (job.plan, &*job.plan.problem);
    let conductor = host.conductor(job, plan.network.impairs_neighbors())?;
    let state = &conductor.state;
    let mut agents = Vec::from_iter(problem.shares().iter().map(|share| {
        FoldedAgent::new(problem, share, steps.primal, &state.x[share.range.clone()])
    }));
    let memories = AgentMemories::of(problem, state);
    for &(who, reply) in &memories.replies {
        for index in who.agents(agents.len()) {
            agents[index].set_dual(reply, Some(&memories.uploads[problem.range(index)]));
        }
    }
    for link in &memories.links {
        agents[link.to].store(link.from, &memories.copies[link.copy.clone()]);
    }
    let cloud = restore_cloud(problem, steps, state);
    let actors = Actors {
        agents: (agents.into_iter().map(|agent| Box::new(agent) as _)).collect(),
        cloud: Some(Box::new(CloudOnThread { problem, cloud })),
    };
    let (copies, mut fleet_state) = (memories.copies, FleetState::new(plan, state));
    host.run(plan, actors, conductor, |conductor, transport| {
        let mut fleet = AcceleratedFleet {
            actors: ThreadActors {
                dispatcher: Dispatcher { problem, transport },
                extrapolates: steps.dual.extrapolation != 0.0,
                copies,
            },
            run: &mut fleet_state,
        };
        conductor.run(&mut fleet, |fleet, ticks| {
            fleet.actors.dispatcher.transport.step(ticks)
        })
    })
}

struct CloudOnThread<'a> {
    problem: &'a Problem,
    cloud: FlatCloud<'a>,
}

impl HostedCloud for CloudOnThread<'_> {
    fn obey(&mut self, order: CloudOrder, _tick: u64) -> Result<Option<Answer>> {
        Ok(match order {
            CloudOrder::Upload(agent, state) => {
                self.cloud.receive(self.problem.range(agent).start, &state);
                None
            }
            CloudOrder::Update(tick) => {
                let mut reply = Vec::new();
                let update = || Ok(self.cloud.update(tick, &mut reply, &mut Vec::new()));
                let result = guarded(self.problem, Actor::Cloud, tick, update).flatten();
                Some(Answer::Reply(result.map(|()| Reply::ToAll(reply))))
            }
            CloudOrder::ReportMultipliers => Some(Answer::Numbers(Numbers::from_slice(
                self.cloud.multipliers(),
            ))),
            _ => unreachable!("this cloud works in rounds, and saves nothing"),
        })
    }
}

struct ThreadActors<'a> {
    dispatcher: Dispatcher<'a>,
    /// Whether the cloud's reply differs from its multipliers.
    extrapolates: bool,
    /// The last state that each relayed link has delivered.
    copies: Vec<f64>,
}

impl FoldedActors for ThreadActors<'_> {
    fn collect(&mut self, who: Who, x: &mut [f64]) -> Result<()> {
        self.dispatcher.collect(who, x)
    }

    fn deliver_upload(&mut self, who: Who, states: &[f64]) {
        self.dispatcher.deliver_upload(who, states);
    }

    fn update(
        &mut self,
        tick: u64,
        reply: &mut Vec<f64>,
        multipliers: &mut Vec<f64>,
    ) -> Result<()> {
        if let Reply::ToAll(payload) = self.dispatcher.update(tick)? {
            *reply = payload;
        }
        if self.extrapolates
            && let Answer::Numbers(mu) = self.dispatcher.ask_cloud(CloudOrder::ReportMultipliers)?
        {
            *multipliers = mu.into_vec();
        }
        Ok(())
    }

    fn deliver_reply(&mut self, who: Who, reply: &[f64]) {
        self.dispatcher.deliver_reply(who, reply);
    }

    fn deliver_from_neighbor(&mut self, link: &Link, state: &[f64]) {
        self.copies[link.copy.clone()].copy_from_slice(state);
        self.dispatcher.deliver_from_neighbor(link, state);
    }

    fn skip(&mut self, agent: usize) {
        self.dispatcher
            .transport
            .tell_agent(agent, AgentOrder::Skip);
    }

    fn neighbor_copies(&self) -> Vec<f64> {
        self.copies.clone()
    }
}
