//! The paper's method and its family, made fast: the whole fleet in flat arrays. A small problem is compiled, a
//! large one is split over the cores, and several runs of one problem share vector lanes.
//!
//! It takes the steps that a method's `Folding` declares, and the conformance tests hold it to the
//! plain file of each such method.

pub(crate) mod agent;
mod arrays;
mod batch;
pub(crate) mod cloud;
#[cfg_attr(not(feature = "compiler"), path = "no_compiler.rs")]
mod compile;
pub(crate) mod kernel;
mod run;
pub(crate) mod steps;
mod windows;

use std::num::NonZeroUsize;

use saddlesim_model::cores;

use self::arrays::LaneArrays;
pub use self::batch::LaneWidth;
pub(crate) use self::batch::run_side_by_side;
use self::compile::Compiled;
use self::run::Run;
use self::windows::Windows;
use crate::failure::Result;
use crate::{Ending, Failure, Job};

/// Compiling takes as long as interpreting about this many ticks.
const COMPILE_FROM_TICKS: u64 = 20_000;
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
}

impl Default for FastOptions {
    fn default() -> Self {
        Self {
            threads: None,
            block_work: 16_384,
            compile: None,
        }
    }
}

/// Carries out one run.
pub(crate) fn run(job: Job, options: FastOptions) -> Result<Ending> {
    let threads = options
        .threads
        .or_else(|| std::thread::available_parallelism().ok());
    let threads = threads.map_or(1, NonZeroUsize::get);
    let arrays = LaneArrays::new(
        &job.plan.problem,
        job.plan.network.impairs_neighbors(),
        options.block_work,
    );
    if arrays.blocks.len() == 1 {
        let objection = match options.compile {
            Some(wanted) => (!wanted).then_some("compiling is turned off"),
            None if job.plan.ticks < COMPILE_FROM_TICKS => {
                Some("the run is too short to gain from compiling")
            }
            None => (arrays.work() > COMPILE_UP_TO_WORK).then_some(TOO_LARGE),
        };
        run_alone(job, arrays, objection)
    } else {
        let wanted = threads.min(arrays.blocks.len());
        let pool = rayon::ThreadPoolBuilder::new().num_threads(wanted).build();
        let pool = pool.map_err(|error| Failure::TooManyThreads {
            wanted,
            reason: error.to_string(),
        })?;
        let logger = tracing::dispatcher::get_default(Clone::clone);
        let run = || cores::with_others_awake(|| run_alone(job, arrays, Some(TOO_LARGE)));
        pool.install(|| tracing::dispatcher::with_default(&logger, run))
    }
}

/// `objection` is the reason not to compile, if there is one.
fn run_alone(
    job: Job,
    mut arrays: LaneArrays<f64>,
    objection: Option<&'static str>,
) -> Result<Ending> {
    let compiled = objection.map_or_else(|| Compiled::new(&arrays), Err);
    let mut compiled = compiled.inspect_err(|reason| {
        tracing::info!(target: "saddlesim::engine", "interpreting the step, as {reason}");
    });
    let mut windows = Windows::of(&arrays, &job.plan.problem);
    let least_pulse = windows.as_ref().map_or(1, |_| Windows::TICKS);
    let mut run = Run::new(job, &mut arrays, 0, least_pulse);
    let mut compiled_ticks = 0;
    loop {
        if let Some(ending) = run.meet(&mut arrays)? {
            run.conductor.observer().compiled(compiled_ticks);
            return Ok(*ending);
        }
        if let Ok(compiled) = &mut compiled
            && compiled.run(&mut arrays, run.owed)
        {
            compiled_ticks += std::mem::take(&mut run.owed);
        }
        if let Some(windows) = &mut windows
            && run.owed > 1
            && windows.step(&mut arrays, run.owed)
        {
            run.owed = 0;
        }
        while run.owed > 0 {
            run.owed -= 1;
            if arrays.step() {
                run.check(&mut arrays)?;
            }
        }
    }
}
