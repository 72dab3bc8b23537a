//! Carries out orders on an agent that runs a method's own code.

use saddlesim_methods::{Actor, Agent, ContextControl, NonFinite, Saved, StepError};
use saddlesim_model::Problem;

use super::checks::{check_payload, check_vector};
use crate::failure::Result;
use crate::hosts::guard::guarded;
use crate::hosts::orders::{AgentOrder, Answer, HostedAgent};
use crate::message::Numbers;

pub(super) struct OwnCodeAgent<'a> {
    /// The whole problem, for the agent's name and the lengths of its vectors. The agent's code
    /// never sees it.
    pub(super) problem: &'a Problem,
    pub(super) index: usize,
    pub(super) agent: Box<dyn Agent>,
    pub(super) context: ContextControl,
    pub(super) skips_next_step: bool,
}

impl HostedAgent for OwnCodeAgent<'_> {
    fn state(&self) -> &[f64] {
        self.agent.state()
    }

    fn obey(&mut self, order: AgentOrder, tick: u64) -> Result<Option<Answer>> {
        self.context.set_tick(tick);
        guarded(self.problem, Actor::Agent(self.index), tick, || {
            self.answer(order)
        })
    }

    fn step(&mut self, tick: u64) -> Result<()> {
        if std::mem::take(&mut self.skips_next_step) {
            return Ok(());
        }
        self.context.set_tick(tick);
        guarded(self.problem, Actor::Agent(self.index), tick, || {
            self.agent.step()?;
            self.checked_state().map(drop)
        })
    }
}

impl OwnCodeAgent<'_> {
    fn checked_state(&self) -> std::result::Result<&[f64], StepError> {
        let length = self.problem.range(self.index).len();
        check_vector(self.agent.state(), length, NonFinite::Entry)
    }

    fn answer(&mut self, order: AgentOrder) -> std::result::Result<Option<Answer>, StepError> {
        let numbers = |values| Ok(Some(Answer::Numbers(Numbers::from_slice(values))));
        match order {
            AgentOrder::FromCloud(payload) => self.agent.receive(Actor::Cloud, &payload),
            AgentOrder::FromNeighbor(from, payload) => {
                self.agent.receive(Actor::Agent(from), &payload)
            }
            AgentOrder::Skip => self.skips_next_step = true,
            AgentOrder::ReportState => return numbers(self.checked_state()?),
            AgentOrder::ReportMultipliers => {
                let length = self.problem.constraints().len();
                return numbers(match self.agent.multipliers() {
                    Some(mu) => check_vector(mu, length, NonFinite::Multiplier)?,
                    None => &[],
                });
            }
            AgentOrder::WriteTo(receivers) => {
                let mut messages = Vec::new();
                for &to in receivers.iter() {
                    if let Some(payload) = self.agent.message(to) {
                        check_payload(&payload)?;
                        messages.push((to, payload));
                    }
                }
                return Ok(Some(Answer::Messages(messages)));
            }
            AgentOrder::Save => {
                let saved = Saved::of(|memory| self.agent.keep(memory))?;
                return Ok(Some(Answer::Saved(saved, self.context.stream_position())));
            }
        }
        Ok(None)
    }
}
