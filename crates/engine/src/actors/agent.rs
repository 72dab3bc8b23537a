//! Carries out orders on one agent.

use saddlesim_methods::{Actor, Agent, NonFinite, Saved, StepError};
use saddlesim_model::Problem;

use super::guard::{check_payload, check_vector, guarded};
use super::orders::{AgentOrder, Answer};
use crate::accelerator::agent::FoldedAgent;
use crate::failure::{Result, agent_label};
use crate::message::Numbers;

enum Body {
    Folded(Box<FoldedAgent>),
    Plain(Box<dyn Agent>),
}

pub(crate) struct AgentHost<'a> {
    /// For names and sizes. The agent never sees it.
    problem: &'a Problem,
    index: usize,
    body: Body,
    skipping: bool,
}

impl<'a> AgentHost<'a> {
    pub(super) fn folded(problem: &'a Problem, index: usize, agent: FoldedAgent) -> Self {
        Self::new(problem, index, Body::Folded(Box::new(agent)))
    }

    pub(super) fn plain(
        problem: &'a Problem,
        index: usize,
        saved: Option<Saved>,
        tick: u64,
        build: impl FnOnce() -> Box<dyn Agent>,
    ) -> Result<Self> {
        let agent = as_agent(problem, index, tick, || {
            let mut agent = build();
            if let Some(saved) = saved {
                saved.restore(|memory| agent.keep(memory))?;
            }
            Ok(agent)
        })?;
        Ok(Self::new(problem, index, Body::Plain(agent)))
    }

    fn new(problem: &'a Problem, index: usize, body: Body) -> Self {
        Self {
            problem,
            index,
            body,
            skipping: false,
        }
    }

    pub(crate) fn state(&self) -> &[f64] {
        match &self.body {
            Body::Folded(agent) => agent.state(),
            Body::Plain(agent) => agent.state(),
        }
    }

    pub(crate) fn obey(&mut self, order: AgentOrder, tick: u64) -> Result<Option<Answer>> {
        let (problem, index) = (self.problem, self.index);
        match (&mut self.body, order) {
            (_, AgentOrder::Skip) => self.skipping = true,
            (Body::Plain(agent), order) => {
                return as_agent(problem, index, tick, || {
                    obey_plainly(&mut **agent, order, problem, index)
                });
            }
            (Body::Folded(agent), AgentOrder::FromCloud(mu)) => agent.set_dual(&mu, None),
            (Body::Folded(agent), AgentOrder::Answered(mu, upload)) => {
                agent.set_dual(&mu, Some(&upload))
            }
            (Body::Folded(agent), AgentOrder::FromNeighbor(from, state)) => {
                agent.store(from, &state)
            }
            (Body::Folded(agent), AgentOrder::FlushTiny) => agent.flush_tiny(),
            // Its state is all that it sends or keeps, so it is asked for nothing else.
            (Body::Folded(agent), _) => {
                return Ok(Some(Answer::Numbers(Numbers::from_slice(agent.state()))));
            }
        }
        Ok(None)
    }

    pub(crate) fn step(&mut self, tick: u64) -> Result<()> {
        let (problem, index) = (self.problem, self.index);
        let skipping = std::mem::take(&mut self.skipping);
        match &mut self.body {
            Body::Folded(agent) => match agent.step(skipping) {
                Some(bad_step) => {
                    Err(bad_step.into_failure(problem, problem.range(index).start, tick))
                }
                None => Ok(()),
            },
            Body::Plain(_) if skipping => Ok(()),
            Body::Plain(agent) => as_agent(problem, index, tick, || {
                agent.step()?;
                check_vector(agent.state(), problem.range(index).len(), NonFinite::Entry).map(drop)
            }),
        }
    }
}

fn obey_plainly(
    agent: &mut dyn Agent,
    order: AgentOrder,
    problem: &Problem,
    index: usize,
) -> std::result::Result<Option<Answer>, StepError> {
    let numbers = |values| Answer::Numbers(Numbers::from_slice(values));
    Ok(Some(match order {
        AgentOrder::Report => numbers(check_vector(
            agent.state(),
            problem.range(index).len(),
            NonFinite::Entry,
        )?),
        AgentOrder::Compose(receivers) => {
            let mut messages = Vec::new();
            for &to in receivers.iter() {
                if let Some(payload) = agent.message(to) {
                    check_payload(&payload)?;
                    messages.push((to, payload));
                }
            }
            Answer::Messages(messages)
        }
        AgentOrder::Multipliers => numbers(match agent.multipliers() {
            Some(mu) => check_vector(mu, problem.constraints().len(), NonFinite::Multiplier)?,
            None => &[],
        }),
        AgentOrder::Save => Answer::Saved(Saved::of(|memory| agent.keep(memory))?),
        AgentOrder::FromCloud(payload) => {
            agent.receive(Actor::Cloud, &payload);
            return Ok(None);
        }
        AgentOrder::FromNeighbor(from, payload) => {
            agent.receive(Actor::Agent(from), &payload);
            return Ok(None);
        }
        AgentOrder::Skip | AgentOrder::FlushTiny | AgentOrder::Answered(..) => return Ok(None),
    }))
}

fn as_agent<T>(
    problem: &Problem,
    index: usize,
    tick: u64,
    code: impl FnOnce() -> std::result::Result<T, StepError>,
) -> Result<T> {
    let entry_name = |entry| match problem.range(index).nth(entry) {
        Some(variable) => problem.variable_name(variable),
        None => format!("entry {}", entry + 1),
    };
    guarded(
        || agent_label(&problem.agents()[index].name),
        entry_name,
        tick,
        code,
    )
}
