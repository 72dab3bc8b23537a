//! The `fast` engine: the whole fleet in flat arrays. A small problem is compiled, a large one is
//! split over the cores, and several runs of one problem share vector lanes.

mod arrays;
mod batch;
#[cfg_attr(not(feature = "compiler"), path = "no_compiler.rs")]
mod compile;
#[cfg(feature = "compiler")]
mod emit;
pub(crate) mod kernel;
mod run;

use std::num::NonZeroUsize;
use std::sync::Arc;

use self::arrays::LaneArrays;
use self::batch::run_in_lanes;
use self::compile::Compiled;
use self::run::Run;
use crate::accelerator::kernel::{Eight, Four, Sixteen, ThirtyTwo};
use crate::failure::Result;
use crate::{Ending, Failure, Job, Plan};

/// Compiling takes as long as interpreting about this many ticks.
const COMPILE_FROM_TICKS: u64 = 20_000;
/// Past this many operations, compiled code outgrows the instruction cache.
const COMPILE_UP_TO_WORK: usize = 4_000;
/// While coefficients and states stay below this size, a row without other terms cannot overflow.
const HARMLESS_SIZE: f64 = 1e150;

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

/// How many runs of a batch share an instruction stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LaneWidth {
    /// The scalar path.
    One = 1,
    /// Four.
    Four = 4,
    /// Eight.
    Eight = 8,
    /// Sixteen.
    Sixteen = 16,
    /// Thirty-two.
    ThirtyTwo = 32,
}

impl LaneWidth {
    /// The narrowest that holds this many runs, or the widest.
    pub fn fitting(runs: usize) -> Self {
        match runs {
            0..=1 => Self::One,
            2..=4 => Self::Four,
            5..=8 => Self::Eight,
            9..=16 => Self::Sixteen,
            _ => Self::ThirtyTwo,
        }
    }
}

/// Carries out one run.
pub fn run_fast(job: Job, options: FastOptions) -> std::result::Result<Ending, Failure> {
    let threads = options
        .threads
        .or_else(|| std::thread::available_parallelism().ok());
    let threads = threads.map_or(1, NonZeroUsize::get);
    let arrays = LaneArrays::new(
        &job.plan.problem,
        job.plan.network.impairs_neighbors(),
        options.block_work,
    );
    let result = if arrays.blocks.len() == 1 {
        let pays = job.plan.ticks >= COMPILE_FROM_TICKS && arrays.work() <= COMPILE_UP_TO_WORK;
        run_alone(job, arrays, options.compile.unwrap_or(pays))
    } else {
        let wanted = threads.min(arrays.blocks.len());
        let pool = rayon::ThreadPoolBuilder::new().num_threads(wanted).build();
        let pool = pool.map_err(|error| Failure::TooManyThreads {
            wanted,
            reason: error.to_string(),
        })?;
        let logger = tracing::dispatcher::get_default(Clone::clone);
        pool.install(|| {
            tracing::dispatcher::with_default(&logger, || run_alone(job, arrays, false))
        })
    };
    result.map_err(|failure| *failure)
}

fn run_alone(job: Job, mut arrays: LaneArrays<f64>, compile: bool) -> Result<Ending> {
    let layout = &arrays.blocks[0].kernel.layout;
    let harmless = layout
        .rows
        .iter()
        .all(|row| row.lower.abs().max(row.upper.abs()) < HARMLESS_SIZE);
    let compiled = (compile && harmless)
        .then(|| Compiled::new(layout, arrays.view.len()))
        .flatten();
    let mut run = Run::new(job, &mut arrays, 0);
    loop {
        if let Some(ending) = run.meet(&mut arrays)? {
            return Ok(*ending);
        }
        if let Some(compiled) = &compiled
            && arrays.skipping.is_empty()
            && run.coefficient_size() < HARMLESS_SIZE
        {
            run.owed = compiled.run(
                &mut arrays.view,
                &arrays.blocks[0].kernel.coefficients,
                run.owed,
            );
        }
        while run.owed > 0 {
            run.owed -= 1;
            if arrays.step() {
                run.check(&mut arrays)?;
            }
        }
    }
}

/// Carries out runs side by side on the calling thread, each with the bits it has alone. Lanes are
/// shared by consecutive jobs with the same `Arc` of a problem; anything else may differ.
pub fn run_batch(jobs: Vec<Job>, width: LaneWidth) -> Vec<std::result::Result<Ending, Failure>> {
    let fit = |a: &Plan, b: &Plan| {
        Arc::ptr_eq(&a.problem, &b.problem)
            && a.network.impairs_neighbors() == b.network.impairs_neighbors()
    };
    let mut results = Vec::with_capacity(jobs.len());
    let mut jobs = jobs.into_iter().peekable();
    while let Some(first) = jobs.next() {
        let plan = first.plan;
        let others = std::iter::from_fn(|| jobs.next_if(|job| fit(plan, job.plan)));
        let group: Vec<Job> = [first]
            .into_iter()
            .chain(others)
            .take(width as usize)
            .collect();
        let ended = match width {
            LaneWidth::One => run_in_lanes::<f64>(group),
            LaneWidth::Four => run_in_lanes::<Four>(group),
            LaneWidth::Eight => run_in_lanes::<Eight>(group),
            LaneWidth::ThirtyTwo => run_in_lanes::<ThirtyTwo>(group),
            LaneWidth::Sixteen => run_in_lanes::<Sixteen>(group),
        };
        results.extend(
            ended
                .into_iter()
                .map(|result| result.map_err(|failure| *failure)),
        );
    }
    results
}
