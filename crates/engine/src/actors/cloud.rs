//! Carries out orders on the cloud.

use saddlesim_methods::{Cloud, NonFinite, Reply, Saved, StepError};
use saddlesim_model::Problem;

use super::guard::{check_payload, check_vector, guarded};
use super::orders::{Answer, CloudOrder};
use crate::accelerator::cloud::FlatCloud;
use crate::failure::{CLOUD_LABEL, Result};
use crate::message::Numbers;

enum Body<'a> {
    Folded(Box<FlatCloud<'a>>),
    Plain(Box<dyn Cloud>),
}

pub(crate) struct CloudHost<'a> {
    /// For sizes. The cloud never sees it.
    problem: &'a Problem,
    body: Body<'a>,
}

impl<'a> CloudHost<'a> {
    pub(super) fn folded(problem: &'a Problem, cloud: FlatCloud<'a>) -> Self {
        let body = Body::Folded(Box::new(cloud));
        Self { problem, body }
    }

    pub(super) fn plain(
        problem: &'a Problem,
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
            let body = Body::Plain(cloud);
            Ok(Self { problem, body })
        })
    }

    pub(crate) fn obey(&mut self, order: CloudOrder, tick: u64) -> Result<Option<Answer>> {
        let problem = self.problem;
        let (agents, constraints) = (problem.agents().len(), problem.constraints().len());
        let cloud = match (&mut self.body, &order) {
            (Body::Plain(cloud), _) => cloud,
            (Body::Folded(cloud), CloudOrder::Upload(agent, state)) => {
                cloud.receive(problem.range(*agent).start, state);
                return Ok(None);
            }
            (Body::Folded(cloud), &CloudOrder::UpdateAt(tick)) => {
                let (mut reply, mut kept) = (vec![0.0; constraints], Vec::new());
                let result =
                    as_cloud(tick, || Ok(cloud.update(tick, &mut reply, &mut kept))).flatten();
                return Ok(Some(Answer::Updated(result.map(|()| [reply, kept]))));
            }
            (Body::Folded(_), _) => unreachable!("the accelerator's cloud gets no other order"),
        };
        as_cloud(tick, || {
            Ok(Some(match order {
                CloudOrder::Upload(agent, payload) => {
                    cloud.receive(agent, &payload);
                    return Ok(None);
                }
                CloudOrder::IsReady => Answer::Ready(cloud.is_ready(tick)),
                CloudOrder::Update | CloudOrder::UpdateAt(_) => {
                    Answer::Reply(checked(cloud.update()?, agents)?)
                }
                CloudOrder::Multipliers => {
                    let mu = check_vector(cloud.multipliers(), constraints, NonFinite::Multiplier)?;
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
