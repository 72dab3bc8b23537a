//! Carries out orders on the cloud.

use saddlesim_methods::{Cloud, NonFinite, Reply, Saved, StepError};

use super::guard::{check_payload, check_vector, guarded};
use super::orders::{Answer, CloudOrder};
use crate::Plan;
use crate::failure::{CLOUD_LABEL, Result};
use crate::message::Numbers;

pub(crate) struct CloudHost {
    cloud: Box<dyn Cloud>,
    agents: usize,
    constraints: usize,
}

impl CloudHost {
    pub(super) fn new(
        plan: &Plan,
        saved: Option<Saved>,
        tick: u64,
        build: impl FnOnce() -> Option<Box<dyn Cloud>>,
    ) -> Result<Self> {
        as_cloud(tick, || {
            let mut cloud =
                build().ok_or("the method needs one, but `Method::cloud` gives none")?;
            if let Some(saved) = saved {
                saved.restore(|memory| cloud.keep(memory))?;
            }
            Ok(Self {
                cloud,
                agents: plan.problem.agents().len(),
                constraints: plan.problem.constraints().len(),
            })
        })
    }

    pub(crate) fn obey(&mut self, order: CloudOrder, tick: u64) -> Result<Option<Answer>> {
        let cloud = &mut self.cloud;
        as_cloud(tick, || {
            Ok(Some(match order {
                CloudOrder::Upload(agent, payload) => {
                    cloud.receive(agent, &payload);
                    return Ok(None);
                }
                CloudOrder::IsReady => Answer::Ready(cloud.is_ready(tick)),
                CloudOrder::Update => Answer::Reply(checked(cloud.update()?, self.agents)?),
                CloudOrder::Multipliers => {
                    let mu =
                        check_vector(cloud.multipliers(), self.constraints, NonFinite::Multiplier)?;
                    Answer::Numbers(Numbers::from_slice(mu))
                }
                CloudOrder::Save => Answer::Saved(Saved::of(|memory| cloud.keep(memory))?),
            }))
        })
    }
}

/// The reply, sorted by agent.
fn checked(mut reply: Reply, agents: usize) -> std::result::Result<Reply, StepError> {
    match &mut reply {
        Reply::ToAll(payload) => check_payload(payload)?,
        Reply::ToEach(replies) => {
            replies.sort_by_key(|(agent, _)| *agent);
            let mut least = 0;
            for (agent, payload) in replies {
                if !(least..agents).contains(agent) {
                    return Err(format!(
                        "it replies twice to agent {agent}, or there is no such agent"
                    )
                    .into());
                }
                check_payload(payload)?;
                least = *agent + 1;
            }
        }
    }
    Ok(reply)
}

fn as_cloud<T>(tick: u64, code: impl FnOnce() -> std::result::Result<T, StepError>) -> Result<T> {
    guarded(
        || CLOUD_LABEL.into(),
        |entry| format!("entry {}", entry + 1),
        tick,
        code,
    )
}
