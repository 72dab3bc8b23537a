//! Carries out orders on a cloud that runs a method's own code.

use saddlesim_methods::{Actor, Cloud, ContextControl, NonFinite, Saved};
use saddlesim_model::Problem;

use super::checks::{check_reply, check_vector};
use crate::failure::Result;
use crate::hosts::guard::guarded;
use crate::hosts::orders::{Answer, CloudOrder, HostedCloud};
use crate::message::Numbers;

pub(super) struct OwnCodeCloud<'a> {
    /// The whole problem, for the numbers of agents and constraints. The cloud's code never sees
    /// it.
    pub(super) problem: &'a Problem,
    pub(super) cloud: Box<dyn Cloud>,
    pub(super) context: ContextControl,
}

impl HostedCloud for OwnCodeCloud<'_> {
    fn obey(&mut self, order: CloudOrder, tick: u64) -> Result<Option<Answer>> {
        let (problem, cloud) = (self.problem, &mut self.cloud);
        let (agents, constraints) = (problem.agents().len(), problem.constraints().len());
        self.context.set_tick(tick);
        guarded(problem, Actor::Cloud, tick, || {
            Ok(Some(match order {
                CloudOrder::Upload(agent, payload) => {
                    cloud.receive(agent, &payload);
                    return Ok(None);
                }
                CloudOrder::IsReady => Answer::Ready(cloud.is_ready(tick)),
                CloudOrder::Update(_) => Answer::Reply(Ok(check_reply(cloud.update()?, agents)?)),
                CloudOrder::ReportMultipliers => {
                    let mu = check_vector(cloud.multipliers(), constraints, NonFinite::Multiplier)?;
                    Answer::Numbers(Numbers::from_slice(mu))
                }
                CloudOrder::Save => {
                    let saved = Saved::of(|memory| cloud.keep(memory))?;
                    Answer::Saved(saved, self.context.stream_position())
                }
            }))
        })
    }
}
