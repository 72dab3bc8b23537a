//! A faster way to take the steps of the paper's method and its family, and the engines' entry points.
//!
//! A method that declares a [`Folding`](saddlesim_methods::Folding) is run here, unless its plan
//! forbids that. Any other method is handed to `hosts::own_code`. The conformance tests check that
//! the accelerator sends the same messages as the method's own code, but for rounding.
//!
//! - `kernel` is the agents' step, and `compile` turns a small kernel into machine code.
//! - `fleet` implements the conductor's trait, for actors in `lane_run` or in `threads`.
//! - `single` carries out one run in `fast`, and `batch` several runs in vector lanes.

mod arrays;
mod backlog;
mod batch;
mod cloud;
#[cfg_attr(not(feature = "compiler"), path = "no_compiler.rs")]
mod compile;
mod fleet;
mod kernel;
mod lane_run;
mod restore;
mod single;
mod steps;
mod threads;
mod windows;

use std::cell::Cell;
use std::sync::Arc;

pub use self::batch::LaneWidth;
pub use self::single::FastOptions;
use self::steps::Steps;
use crate::conductor::LONGEST_STRETCH;
use crate::hosts::{Host, own_code};
use crate::{Ending, Failure, Job, Plan, ThreadOptions};

/// At every multiple of this many ticks, states that are nearly 0 are set to 0. This is part of the
/// arithmetic, so changing it would change fingerprints.
const FLUSH_TICKS: u64 = 1024;
const _: () = assert!(FLUSH_TICKS.is_multiple_of(LONGEST_STRETCH));

/// Carries out one run in the `threads` engine, with an OS thread for each actor.
pub fn run_threads(job: Job, options: ThreadOptions) -> Result<Ending, Failure> {
    job.plan.check_memory()?;
    let result = match Steps::of(job.plan) {
        Some(steps) => threads::run(job, steps, Host::Threads(options)),
        None => own_code::run(job, Host::Threads(options)),
    };
    result.map_err(|failure| *failure)
}

/// Carries out one run in the `fast` engine.
pub fn run_fast(job: Job, options: FastOptions) -> Result<Ending, Failure> {
    job.plan.check_memory()?;
    let result = match Steps::of(job.plan) {
        Some(steps) => single::run(job, steps, options),
        None => own_code::run(job, Host::Plain),
    };
    result.map_err(|failure| *failure)
}

/// Carries out runs on the calling thread, each with the bits that it has alone. Consecutive jobs
/// with the same `Arc` of a problem share vector lanes where they can.
pub fn run_batch(jobs: Vec<Job>, width: LaneWidth) -> Vec<Result<Ending, Failure>> {
    let can_share_lanes = |a: &Plan, b: &Plan| {
        Arc::ptr_eq(&a.problem, &b.problem)
            && a.network.impairs_neighbors() == b.network.impairs_neighbors()
            && b.check_memory().is_ok()
    };
    let mut results = Vec::with_capacity(jobs.len());
    let mut jobs = jobs.into_iter().peekable();
    while let Some(first) = jobs.next() {
        let plan = first.plan;
        match (plan.check_memory(), Steps::of(plan)) {
            (Err(failure), _) => results.push(Err(Box::new(failure))),
            (Ok(()), None) => results.push(own_code::run(first, Host::Plain)),
            (Ok(()), Some(steps)) => {
                let others = std::iter::from_fn(|| {
                    let steps = Steps::of(jobs.peek()?.plan)?;
                    Some((jobs.next_if(|job| can_share_lanes(plan, job.plan))?, steps))
                });
                let group = [(first, steps)].into_iter().chain(others);
                results.extend(batch::run_side_by_side(group.collect(), width));
            }
        }
    }
    (results.into_iter())
        .map(|result| result.map_err(|failure| *failure))
        .collect()
}

impl Plan {
    /// Estimates what a tick costs in the `fast` engine, in operations, if the problem's own
    /// functions and sets take `arithmetic` of them. The estimate is the same on every machine.
    pub fn tick_cost(&self, arithmetic: usize) -> usize {
        match Steps::of(self) {
            Some(_) if !self.network.impairs_neighbors() => arithmetic,
            _ => 3 * arithmetic + 300 * self.problem.agents().len(),
        }
    }
}

thread_local!(static COMPILED_TICKS: Cell<u64> = const { Cell::new(0) });

fn count_compiled_ticks(ticks: u64) {
    COMPILED_TICKS.set(COMPILED_TICKS.get().wrapping_add(ticks));
}

/// The ticks that ran as machine code on this thread since the last call. Compiling changes no
/// result, so this is how tests and benchmarks check that it took place.
pub fn take_compiled_ticks() -> u64 {
    COMPILED_TICKS.take()
}
