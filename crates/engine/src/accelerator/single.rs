//! One accelerated run in the `fast` engine. A small problem is compiled to machine code, and a
//! large one is split into blocks that are stepped on several cores.

use std::num::NonZeroUsize;

use saddlesim_model::cores;

use super::arrays::LaneArrays;
use super::compile::Compiled;
use super::count_compiled_ticks;
use super::lane_run::LaneRun;
use super::steps::Steps;
use super::windows::Windows;
use crate::failure::Result;
use crate::{Ending, Failure, Job};

/// Compiling takes as long as interpreting about this many ticks.
const COMPILE_FROM_TICKS: u64 = 50_000;
/// Past this many operations, compiled code outgrows the instruction cache.
const COMPILE_UP_TO_WORK: usize = 4_000;
const TOO_LARGE: &str = "the problem is too large to gain from compiling";

/// How the `fast` engine works. No setting changes a result.
#[derive(Clone, Copy, Debug)]
pub struct FastOptions {
    /// The cores to use for a large fleet; `None` for all.
    pub threads: Option<NonZeroUsize>,
    /// The operations in a block, the unit that a core takes at a time.
    pub block_work: usize,
    /// Whether to compile the kernel where possible; `None` to do so where it pays.
    pub compile: Option<bool>,
    /// Whether a fleet that is too large for the cache takes several ticks in one window at a time.
    pub windows: bool,
}

impl Default for FastOptions {
    fn default() -> Self {
        Self {
            threads: None,
            block_work: 16_384,
            compile: None,
            windows: true,
        }
    }
}

/// Carries out one run.
pub(super) fn run(job: Job, steps: Steps, options: FastOptions) -> Result<Ending> {
    let threads = options
        .threads
        .map_or_else(cores::available, NonZeroUsize::get);
    let arrays = LaneArrays::new(
        &job.plan.problem,
        job.plan.network.impairs_neighbors(),
        options.block_work,
    );
    if arrays.blocks.len() == 1 {
        let reason_to_interpret = match options.compile {
            Some(wanted) => (!wanted).then_some("compiling is turned off"),
            None if job.plan.ticks < COMPILE_FROM_TICKS => {
                Some("the run is too short to gain from compiling")
            }
            None => (arrays.work() > COMPILE_UP_TO_WORK).then_some(TOO_LARGE),
        };
        step_until_done(job, steps, arrays, options, reason_to_interpret)
    } else {
        let wanted = threads.min(arrays.blocks.len());
        let pool = rayon::ThreadPoolBuilder::new().num_threads(wanted).build();
        let pool = pool.map_err(|error| Failure::TooManyThreads {
            wanted,
            reason: error.to_string(),
        })?;
        let logger = tracing::dispatcher::get_default(Clone::clone);
        let run = || {
            cores::with_others_awake(|| {
                step_until_done(job, steps, arrays, options, Some(TOO_LARGE))
            })
        };
        // The observer runs on a thread of the pool, which does not inherit the caller's limit.
        let limited = || cores::with_limit(NonZeroUsize::new(threads), run);
        pool.install(|| tracing::dispatcher::with_default(&logger, limited))
    }
}

fn step_until_done(
    job: Job,
    steps: Steps,
    mut arrays: LaneArrays<f64>,
    options: FastOptions,
    reason_to_interpret: Option<&'static str>,
) -> Result<Ending> {
    let compiled = reason_to_interpret.map_or_else(|| Compiled::new(&arrays), Err);
    let mut compiled = compiled.inspect_err(|reason| {
        tracing::info!(target: "saddlesim::engine", "interpreting the step, as {reason}");
    });
    let mut windows = Windows::of(&arrays, &job.plan.problem).filter(|_| options.windows);
    let least_pulse = windows.as_ref().map_or(1, |_| Windows::TICKS);
    let mut run = LaneRun::new(job, steps, &mut arrays, 0, least_pulse);
    let mut compiled_ticks = 0;
    loop {
        if let Some(ending) = run.meet(&mut arrays)? {
            count_compiled_ticks(compiled_ticks);
            return Ok(*ending);
        }
        if let Ok(compiled) = &mut compiled
            && compiled.run(&mut arrays, run.steps_due)
        {
            compiled_ticks += std::mem::take(&mut run.steps_due);
        }
        if let Some(windows) = &mut windows
            && run.steps_due > 1
            && windows.step(&mut arrays, run.steps_due)
        {
            run.steps_due = 0;
        }
        while run.steps_due > 0 {
            run.steps_due -= 1;
            if arrays.step() {
                run.check(&mut arrays)?;
            }
        }
    }
}
