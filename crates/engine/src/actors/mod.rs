//! Agents and a cloud as separate objects, which are driven by orders and know no engine.

pub(crate) mod agent;
pub(crate) mod cloud;
pub(crate) mod fleet;
mod guard;
pub(crate) mod orders;

use saddlesim_methods::{AgentProblem, CloudProblem, CloudTiming, GradientCounter};

use self::agent::AgentHost;
use self::cloud::CloudHost;
use crate::accelerator::agent::FoldedAgent;
use crate::accelerator::cloud::FlatCloud;
use crate::failure::Result;
use crate::{Algorithm, Plan, State};

/// The actors as they stand in `state`. Accelerated ones still need [`State::brief`].
pub(crate) fn build<'a>(
    plan: &'a Plan,
    state: &mut State,
) -> Result<(Vec<AgentHost<'a>>, Option<CloudHost<'a>>)> {
    let (problem, tick) = (&*plan.problem, state.tick);
    let gradients = &GradientCounter::default();
    state.work.new_gradients = gradients.clone();
    let cloud_problem = || CloudProblem::of(plan.problem.clone(), gradients);
    match &plan.algorithm {
        Algorithm::Accelerated(steps) => {
            let agents = problem
                .shares()
                .into_iter()
                .enumerate()
                .map(|(index, share)| {
                    let x = &state.x[share.range.clone()];
                    AgentHost::folded(
                        problem,
                        index,
                        FoldedAgent::new(problem, &share, steps.primal(), x),
                    )
                });
            let cloud = FlatCloud::new(problem.cloud_share(), *steps, state.multipliers_at_cloud());
            Ok((agents.collect(), Some(CloudHost::folded(problem, cloud))))
        }
        Algorithm::Plain(plain) => {
            let (method, settings) = (&plain.method, &plain.settings);
            let mut saved = std::mem::take(&mut state.memories).into_iter();
            let agents = AgentProblem::all(problem, &plain.neighbors, gradients)
                .into_iter()
                .map(|share| {
                    AgentHost::plain(problem, share.index(), saved.next(), tick, || {
                        method.agent(share, settings)
                    })
                });
            let agents = agents.collect::<Result<_>>()?;
            let cloud = (plain.cloud != CloudTiming::NoCloud).then(|| {
                CloudHost::plain(problem, saved.next(), tick, || {
                    method.cloud(cloud_problem(), settings)
                })
            });
            let cloud = cloud.transpose()?;
            if tick > 0 {
                // The checkpoint has counted what building them took.
                gradients.take();
            }
            Ok((agents, cloud))
        }
    }
}
