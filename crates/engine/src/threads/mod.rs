//! The `threads` engine: an OS thread for each agent, one for the cloud and one for the scheduler.
//! They share nothing but channels and the tick barrier.

mod agent;
mod barrier;
mod cloud;
mod post;
mod scheduler;

use std::convert::Infallible;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread::{Builder, Scope, ScopedJoinHandle};

use self::agent::{Agent, Wiring};
use self::barrier::Barrier;
use self::post::{Exit, Post, mailbox};
use self::scheduler::Switchboard;
use crate::accelerator::kernel::PrimalStep;
use crate::conductor::Conductor;
use crate::failure::{agent_label, panic_message};
use crate::{Ending, Failure, Job};

/// The most agents that get a thread each. Near Linux's default limit on memory maps, about 16,000
/// threads, starting one more aborts the process instead of returning an error.
pub const MAX_AGENT_THREADS: usize = 10_000;

/// Actor-ticks between pulses: a few milliseconds' worth.
const PULSE_ACTOR_TICKS: usize = 2048;

/// How the `threads` engine works. No setting changes a result.
#[derive(Clone, Copy, Debug, Default)]
pub struct ThreadOptions {
    /// A seed for random pauses in every thread, to show that their timing does not matter.
    pub jitter: Option<u64>,
}

/// Carries out one run.
pub fn run_threads(job: Job, options: ThreadOptions) -> Result<Ending, Failure> {
    let (plan, problem) = (job.plan, &*job.plan.problem);
    let count = problem.agents().len();
    let (cloud_seat, scheduler_seat, actors) = (count, count + 1, count + 2);
    let refused = |reason: String| Failure::TooManyThreads {
        wanted: actors,
        reason,
    };
    if count > MAX_AGENT_THREADS {
        return Err(refused(format!("the limit is {MAX_AGENT_THREADS} agents")));
    }
    let conductor = Conductor::new(job, (PULSE_ACTOR_TICKS / actors) as u64);
    let state = &conductor.state;
    let cloud = state.cloud(plan);

    let (scheduler, replies) = mailbox(scheduler_seat);
    let (to_cloud, cloud_orders) = mailbox(cloud_seat);
    let mut board = Switchboard {
        agents: Vec::new(),
        cloud: to_cloud,
        replies,
    };
    // No agent gets more than one tick ahead of a neighbor, so two ticks' states always fit.
    let (to_neighbor, state_inboxes): (Vec<_>, Vec<_>) = (0..count)
        .map(|agent| crossbeam_channel::bounded(2 * problem.neighbors(agent).len() + 1))
        .unzip();
    let mut agents = Vec::new();
    for (index, (share, states)) in problem.shares().iter().zip(state_inboxes).enumerate() {
        let (address, orders) = mailbox(index);
        board.agents.push(address);
        let direct = if state.relay.is_none() {
            problem.neighbors(index)
        } else {
            &[]
        };
        let neighbors = direct
            .iter()
            .map(|&neighbor| to_neighbor[neighbor].clone())
            .collect();
        let wiring = Wiring {
            orders,
            scheduler: scheduler.clone(),
            states,
            neighbors,
        };
        let step = PrimalStep {
            alpha: plan.alpha,
            nu: plan.nu,
        };
        agents.push(Agent::new(
            problem,
            share,
            step,
            &state.x[share.range.clone()],
            wiring,
        ));
    }

    let (barrier, first_tick) = (Barrier::new(actors), state.tick);
    let post = |seat| Post::new(&barrier, seat, first_tick, options.jitter);
    std::thread::scope(|scope| {
        let refused = |error: std::io::Error| {
            barrier.abort();
            refused(error.to_string())
        };
        let mut others: Vec<ScopedJoinHandle<Result<Infallible, Exit>>> = Vec::new();
        for (index, mut agent) in agents.into_iter().enumerate() {
            let body = move |post: &mut Post| {
                let bad_step = agent.run(post)?;
                Err(bad_step
                    .into_failure(problem, problem.range(index).start, post.tick)
                    .into())
            };
            let label = agent_label(&problem.agents()[index].name);
            others.push(spawn(scope, label, post(index), body).map_err(refused)?);
        }
        let body = move |post: &mut Post| cloud::run(cloud, &cloud_orders, &scheduler, post);
        others.push(spawn(scope, "the cloud".into(), post(cloud_seat), body).map_err(refused)?);
        let body = move |post: &mut Post| scheduler::run(conductor, problem, &board, post);
        let scheduler =
            spawn(scope, "the scheduler".into(), post(scheduler_seat), body).map_err(refused)?;

        let exit = match join(scheduler) {
            Ok(ending) => return Ok(ending),
            Err(exit) => exit,
        };
        let exits = others
            .into_iter()
            .filter_map(|other| join(other).err())
            .chain([exit]);
        let failures = exits.filter_map(|exit| match exit {
            Exit::Failed(failure) => Some(*failure),
            Exit::Aborted => None,
        });
        Err(failures
            .min_by_key(Failure::tick)
            .expect("only a failure aborts the scheduler"))
    })
}

/// Starts an actor. However it ends, the others then end too.
fn spawn<'scope, 'a: 'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    actor: String,
    mut post: Post<'a>,
    body: impl FnOnce(&mut Post<'a>) -> Result<T, Exit> + Send + 'scope,
) -> std::io::Result<ScopedJoinHandle<'scope, Result<T, Exit>>> {
    // A scoped subscriber does not reach new threads by itself.
    let logger = tracing::dispatcher::get_default(Clone::clone);
    Builder::new()
        .name(actor.replace('\0', ""))
        .spawn_scoped(scope, move || {
            let run = || tracing::dispatcher::with_default(&logger, || body(&mut post));
            let result = catch_unwind(AssertUnwindSafe(run)).unwrap_or_else(|panic| {
                let message = panic_message(panic);
                Err(Box::new(Failure::Panicked {
                    actor,
                    tick: post.tick,
                    message,
                })
                .into())
            });
            post.abort();
            result
        })
}

fn join<T>(actor: ScopedJoinHandle<Result<T, Exit>>) -> Result<T, Exit> {
    actor.join().expect("an actor catches its own panics")
}
