//! The `threads` engine: an OS thread for each agent, one for the cloud and one for the scheduler.
//! They share nothing but channels and the tick barrier.

mod actors;
mod barrier;
mod pace;
mod scheduler;
mod seat;
mod wiring;

use std::convert::Infallible;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread::{Builder, Scope, ScopedJoinHandle};

use self::actors::{run_agent, run_cloud};
use self::barrier::Barrier;
use self::seat::{Exit, Seat};
use self::wiring::Wiring;
use crate::conductor::Conductor;
use crate::failure::{CLOUD_LABEL, agent_label, panic_message};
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
    let actors = count + 1 + usize::from(plan.has_cloud());
    let refused = |reason: String| Failure::TooManyThreads {
        wanted: actors,
        reason,
    };
    if count > MAX_AGENT_THREADS {
        return Err(refused(format!("the limit is {MAX_AGENT_THREADS} agents")));
    }
    plan.check_memory()?;
    let mut conductor = Conductor::new(job, (PULSE_ACTOR_TICKS / actors) as u64);
    let state = &mut conductor.state;
    let (agents, cloud) = crate::actors::build(plan, state).map_err(|failure| *failure)?;
    let wiring = Wiring::new(plan, state.relay.is_some());

    let (barrier, first_tick) = (Barrier::new(actors, count), state.tick);
    let seat = |number| Seat::new(&barrier, number, first_tick, options.jitter);
    std::thread::scope(|scope| {
        let refused = |error: std::io::Error| {
            barrier.abort();
            refused(error.to_string())
        };
        let mut others: Vec<ScopedJoinHandle<Result<Infallible, Exit>>> = Vec::new();
        for (index, (agent, channels)) in agents.into_iter().zip(wiring.agents).enumerate() {
            let body = move |seat: &mut Seat| run_agent(agent, index, channels, seat);
            let label = agent_label(&problem.agents()[index].name);
            others.push(spawn(scope, label, seat(index), body).map_err(refused)?);
        }
        if let Some(cloud) = cloud {
            let body = move |seat: &mut Seat| run_cloud(cloud, wiring.cloud, seat);
            others.push(spawn(scope, CLOUD_LABEL.into(), seat(count + 1), body).map_err(refused)?);
        }
        let body = move |seat: &mut Seat| scheduler::run(conductor, plan, &wiring.scheduler, seat);
        let scheduler = spawn(scope, "the scheduler".into(), seat(count), body).map_err(refused)?;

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
    mut seat: Seat<'a>,
    body: impl FnOnce(&mut Seat<'a>) -> Result<T, Exit> + Send + 'scope,
) -> std::io::Result<ScopedJoinHandle<'scope, Result<T, Exit>>> {
    // A scoped subscriber does not reach new threads by itself.
    let logger = tracing::dispatcher::get_default(Clone::clone);
    Builder::new()
        .name(actor.replace('\0', ""))
        .spawn_scoped(scope, move || {
            let run = || tracing::dispatcher::with_default(&logger, || body(&mut seat));
            let result = catch_unwind(AssertUnwindSafe(run)).unwrap_or_else(|panic| {
                let message = panic_message(panic);
                Err(Box::new(Failure::Panicked {
                    actor,
                    tick: seat.tick,
                    message,
                })
                .into())
            });
            seat.abort();
            result
        })
}

fn join<T>(actor: ScopedJoinHandle<Result<T, Exit>>) -> Result<T, Exit> {
    actor.join().expect("an actor catches its own panics")
}
