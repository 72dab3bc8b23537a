//! The host of the `threads` engine. It has an OS thread for each agent, one for the cloud and one
//! for the scheduler. They share nothing but crossbeam channels and the tick barrier.

mod actor_thread;
mod barrier;
mod loops;
mod scheduler;
mod wait_policy;
mod wiring;

use std::convert::Infallible;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread::{Builder, Scope, ScopedJoinHandle};

use self::actor_thread::{ActorThread, Exit};
use self::barrier::Barrier;
use self::loops::{run_agent, run_cloud};
use self::scheduler::Scheduler;
use self::wiring::Wiring;
use super::orders::{Actors, Transport};
use crate::failure::{self, CLOUD_LABEL, agent_label, panic_message};
use crate::{Ending, Failure, Plan};

/// The most agents that get a thread each. Near Linux's default limit on memory maps, about 16,000
/// threads, starting one more aborts the process instead of returning an error.
pub const MAX_AGENT_THREADS: usize = 10_000;

/// How the `threads` engine works. No setting changes a result.
#[derive(Clone, Copy, Debug, Default)]
pub struct ThreadOptions {
    /// A seed for random pauses in every thread, to show that their timing does not matter.
    pub jitter: Option<u64>,
}

fn thread_count(plan: &Plan) -> usize {
    plan.problem.agents().len() + 1 + usize::from(plan.has_cloud())
}

/// The ticks between pulses, so that those are a few milliseconds apart.
pub(super) fn pulse_ticks(plan: &Plan) -> u64 {
    (2048 / thread_count(plan)) as u64
}

/// Refuses a plan with more than [`MAX_AGENT_THREADS`] agents.
pub(super) fn check_size(plan: &Plan) -> failure::Result<()> {
    if plan.problem.agents().len() <= MAX_AGENT_THREADS {
        return Ok(());
    }
    Err(Box::new(Failure::TooManyThreads {
        wanted: thread_count(plan),
        reason: format!("the limit is {MAX_AGENT_THREADS} agents"),
    }))
}

/// What the scheduler's thread does, given the way to reach the actors.
type Conduct<'a> = Box<dyn FnOnce(&mut dyn Transport) -> failure::Result<Ending> + Send + 'a>;

/// Starts the threads at `first_tick`, and waits for the end of the run. If several actors fail,
/// it returns the failure with the earliest tick. Without `relayed`, each agent sends its state
/// straight to its neighbors.
pub(super) fn run(
    plan: &Plan,
    actors: Actors,
    (first_tick, relayed): (u64, bool),
    options: ThreadOptions,
    conduct: Conduct,
) -> failure::Result<Ending> {
    let (agents, wanted) = (plan.problem.agents(), thread_count(plan));
    let (wiring, barrier) = (
        Wiring::new(plan, relayed),
        Barrier::new(wanted, agents.len()),
    );
    let thread = |slot| ActorThread::new(&barrier, slot, first_tick, options.jitter);
    std::thread::scope(|scope| {
        let refused = |error: std::io::Error| {
            barrier.abort();
            let reason = error.to_string();
            Failure::TooManyThreads { wanted, reason }
        };
        let mut others: Vec<ScopedJoinHandle<Result<Infallible, Exit>>> = Vec::new();
        for (index, (agent, channels)) in actors.agents.into_iter().zip(wiring.agents).enumerate() {
            let body = move |thread: &mut ActorThread| run_agent(agent, index, channels, thread);
            let label = agent_label(&agents[index].name);
            others.push(spawn(scope, label, thread(index), body).map_err(refused)?);
        }
        if let Some(cloud) = actors.cloud {
            let body = move |thread: &mut ActorThread| run_cloud(cloud, wiring.cloud, thread);
            let (label, slot) = (CLOUD_LABEL.into(), agents.len() + 1);
            others.push(spawn(scope, label, thread(slot), body).map_err(refused)?);
        }
        let channels = wiring.scheduler;
        let body =
            move |thread: &mut ActorThread| Ok(conduct(&mut Scheduler { channels, thread })?);
        let (label, slot) = ("the scheduler".into(), agents.len());
        let exit = match join(spawn(scope, label, thread(slot), body).map_err(refused)?) {
            Ok(ending) => return Ok(ending),
            Err(exit) => exit,
        };
        let exits = others.into_iter().filter_map(|other| join(other).err());
        let failures = exits.chain([exit]).filter_map(|exit| match exit {
            Exit::Failed(failure) => Some(failure),
            Exit::Aborted => None,
        });
        let first = failures.min_by_key(|failure| failure.tick());
        Err(first.expect("the scheduler ends with a result or a failure"))
    })
}

/// Starts an actor's thread. However that ends, it aborts the barrier, so that the others end too.
fn spawn<'scope, 'a: 'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    actor: String,
    mut thread: ActorThread<'a>,
    body: impl FnOnce(&mut ActorThread<'a>) -> Result<T, Exit> + Send + 'scope,
) -> std::io::Result<ScopedJoinHandle<'scope, Result<T, Exit>>> {
    // A scoped subscriber does not reach new threads by itself.
    let logger = tracing::dispatcher::get_default(Clone::clone);
    Builder::new()
        .name(actor.replace('\0', ""))
        .spawn_scoped(scope, move || {
            let run = || tracing::dispatcher::with_default(&logger, || body(&mut thread));
            let result = catch_unwind(AssertUnwindSafe(run)).unwrap_or_else(|panic| {
                let message = panic_message(panic);
                Err(Box::new(Failure::Panicked {
                    actor,
                    tick: thread.tick,
                    message,
                })
                .into())
            });
            thread.abort();
            result
        })
}

fn join<T>(actor: ScopedJoinHandle<Result<T, Exit>>) -> Result<T, Exit> {
    actor.join().expect("an actor catches its own panics")
}
