//! Runs any method through its own code: the [`Agent`](saddlesim_methods::Agent) and
//! [`Cloud`](saddlesim_methods::Cloud) objects that it builds.

mod agent;
mod checks;
mod cloud;
mod fleet;

use std::mem;

use saddlesim_methods::{
    Actor, ContextControl, GradientCounter, Memory, StepError, agent_problems, cloud_problem,
};

use self::agent::OwnCodeAgent;
use self::cloud::OwnCodeCloud;
use self::fleet::OwnCodeFleet;
use super::Host;
use super::guard::guarded;
use super::orders::Actors;
use crate::failure::Result;
use crate::{Ending, Job, Plan, State};

/// Carries out one run.
pub(crate) fn run(job: Job, host: Host) -> Result<Ending> {
    let plan = job.plan;
    let mut conductor = host.conductor(job, plan.neighbor_link_count() > 0)?;
    let gradients = GradientCounter::default();
    let actors = build_actors(plan, &mut conductor.state, &gradients)?;
    if conductor.state.tick > 0 {
        // The checkpoint has already counted the gradients that building the actors takes.
        gradients.take();
    }
    host.run(plan, actors, conductor, |conductor, transport| {
        let mut fleet = OwnCodeFleet::new(plan, transport, gradients);
        conductor.run(&mut fleet, |fleet, ticks| {
            fleet.actors.transport.step(ticks)
        })
    })
}

/// Builds the actors as at tick 0, and then gives them what `state` has saved of them.
fn build_actors<'a>(
    plan: &'a Plan,
    state: &mut State,
    gradients: &GradientCounter,
) -> Result<Actors<'a>> {
    let (problem, tick) = (&*plan.problem, state.tick);
    let (method, settings) = (&plan.algorithm.method, &plan.algorithm.settings);
    let mut memories = mem::take(&mut state.memories).into_iter();
    let mut positions = mem::take(&mut state.stream_positions).into_iter();
    let mut restore_next = |context: &ContextControl, keep: &mut dyn FnMut(&mut Memory)| {
        if let Some(saved) = memories.next() {
            saved.restore(keep)?;
            context.seek(positions.next().unwrap_or(0));
        }
        Ok::<(), StepError>(())
    };

    let indices = 0..problem.agents().len();
    let contexts = Vec::from_iter(indices.map(|i| ContextControl::new(plan.seed, Some(i))));
    let context_of = |agent: usize| contexts[agent].context();
    let shares = agent_problems(problem, |i| plan.neighbors(i), context_of, gradients);
    let mut actors = Actors {
        agents: Vec::new(),
        cloud: None,
    };
    for (index, (share, context)) in shares.into_iter().zip(contexts).enumerate() {
        let agent = guarded(problem, Actor::Agent(index), tick, || {
            let mut agent = method.agent(share, settings);
            restore_next(&context, &mut |memory| agent.keep(memory))?;
            Ok(agent)
        })?;
        actors.agents.push(Box::new(OwnCodeAgent {
            problem,
            index,
            agent,
            context,
            skips_next_step: false,
        }));
    }
    if plan.has_cloud() {
        let context = ContextControl::new(plan.seed, None);
        let share = cloud_problem(plan.problem.clone(), context.context(), gradients);
        let cloud = guarded(problem, Actor::Cloud, tick, || {
            let cloud = method.cloud(share, settings);
            let mut cloud = cloud.ok_or("the method needs one, but `Method::cloud` gives none")?;
            restore_next(&context, &mut |memory| cloud.keep(memory))?;
            Ok(cloud)
        })?;
        actors.cloud = Some(Box::new(OwnCodeCloud {
            problem,
            cloud,
            context,
        }));
    }
    Ok(actors)
}
