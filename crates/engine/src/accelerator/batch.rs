//! Several runs of one problem in the lanes of the same arrays. The lanes step together, and each meets
//! its own conductor at its own ticks.

use saddlesim_methods::Centre;

use super::arrays::LaneArrays;
use super::compile::Compiled;
use super::lane_run::LaneRun;
use super::steps::Steps;
use super::{FLUSH_TICKS, count_compiled_ticks};
use crate::accelerator::kernel::{Eight, Four, Lanes, PrimalStep, ThirtyTwo};
use crate::failure::Result;
use crate::message::Who;
use crate::{Ending, Job, Plan};

/// Compiling pays for itself once all runs together have about this many ticks.
const COMPILE_FROM_TICKS: u64 = 50_000;
/// Past this many operations, the interpreter's 32 lanes are quicker than four compiled ones.
const COMPILE_UP_TO_WORK: usize = 1_000;

/// The wait of a lane without a run. It is longer than any gap between meetings.
const IDLE: i16 = FLUSH_TICKS as i16 + 1;

/// How many runs of a batch share an instruction stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LaneWidth {
    /// As [`LaneWidth::Compiled`], but without compiling runs that are too short to gain from it.
    Quickest,
    /// Four lanes of machine code if the problem can be compiled. Otherwise the runs are
    /// interpreted in the width that suits their number.
    Compiled,
    /// The scalar path.
    One,
    /// Four.
    Four,
    /// Eight.
    Eight,
    /// Thirty-two.
    ThirtyTwo,
}

impl LaneWidth {
    /// The width in which this many runs are interpreted most quickly.
    fn fitting(runs: usize) -> Self {
        match runs {
            0..=1 => Self::One,
            2..=4 => Self::Four,
            5..=16 => Self::Eight,
            _ => Self::ThirtyTwo,
        }
    }
}

/// Carries out runs of one problem in vector lanes.
pub(super) fn run_side_by_side(jobs: Vec<(Job, Steps)>, width: LaneWidth) -> Vec<Result<Ending>> {
    match width {
        LaneWidth::Quickest | LaneWidth::Compiled => match compile(&jobs, width) {
            None => {
                let width = LaneWidth::fitting(jobs.len());
                run_side_by_side(jobs, width)
            }
            compiled => run_in_groups(jobs, compiled),
        },
        LaneWidth::One => run_in_groups::<f64>(jobs, None),
        LaneWidth::Four => run_in_groups::<Four>(jobs, None),
        LaneWidth::Eight => run_in_groups::<Eight>(jobs, None),
        LaneWidth::ThirtyTwo => run_in_groups::<ThirtyTwo>(jobs, None),
    }
}

fn arrays_for<L: Lanes>(plan: &Plan) -> LaneArrays<L> {
    LaneArrays::new(&plan.problem, plan.network.impairs_neighbors(), usize::MAX)
}

fn compile(jobs: &[(Job, Steps)], width: LaneWidth) -> Option<Compiled<Four>> {
    let plan = jobs[0].0.plan;
    let ticks = (jobs.iter()).fold(0, |ticks: u64, (job, _)| {
        ticks.saturating_add(job.plan.ticks)
    });
    let is_short = width == LaneWidth::Quickest && ticks < COMPILE_FROM_TICKS;
    if is_short || plan.problem.dimension() > COMPILE_UP_TO_WORK {
        return None;
    }
    let arrays = arrays_for(plan);
    if arrays.work() > COMPILE_UP_TO_WORK {
        return None;
    }
    Compiled::new(&arrays).ok()
}

fn run_in_groups<L: Lanes>(
    jobs: Vec<(Job, Steps)>,
    mut compiled: Option<Compiled<L>>,
) -> Vec<Result<Ending>> {
    let (mut jobs, mut results) = (jobs.into_iter(), Vec::new());
    while jobs.len() > 0 {
        let group = jobs.by_ref().take(L::WIDTH).collect();
        results.extend(run_in_lanes(group, compiled.as_mut()));
    }
    results
}

fn run_in_lanes<L: Lanes>(
    jobs: Vec<(Job, Steps)>,
    mut compiled: Option<&mut Compiled<L>>,
) -> Vec<Result<Ending>> {
    let plan = jobs[0].0.plan;
    let mut arrays = arrays_for::<L>(plan);
    (jobs.len()..L::WIDTH).for_each(|lane| idle(&mut arrays, lane, plan));
    let numbered = jobs.into_iter().enumerate();
    let mut runs: Vec<LaneRun> = numbered
        .map(|(lane, (job, steps))| LaneRun::new(job, steps, &mut arrays, lane, 1))
        .collect();
    let mut results: Vec<Option<Result<Ending>>> = runs.iter().map(|_| None).collect();
    // The ticks until each lane's next meeting.
    let mut waits = [IDLE; 32];
    let waits = &mut waits[..L::WIDTH];
    waits[..runs.len()].fill(0);
    let mut compiled_ticks = 0;
    loop {
        let mut retire = |arrays: &mut LaneArrays<L>, lane: usize, result| {
            results[lane] = Some(result);
            idle(arrays, lane, plan);
            IDLE
        };
        let meeting = (waits.iter().rev()).fold(0, |set, &wait| set << 1 | u32::from(wait == 0));
        for lane in lanes_in(meeting) {
            let run = &mut runs[lane];
            waits[lane] = match run.meet(&mut arrays).transpose() {
                None => run.steps_due as i16,
                Some(result) => retire(&mut arrays, lane, result.map(|ending| *ending)),
            };
        }
        let ticks = waits.iter().fold(IDLE, |least, &wait| least.min(wait));
        if ticks == IDLE {
            count_compiled_ticks(compiled_ticks);
            return results.into_iter().flatten().collect();
        }
        if let Some(compiled) = &mut compiled
            && compiled.run(&mut arrays, ticks as u64)
        {
            compiled_ticks += ticks as u64;
        } else {
            for tick in 1..=ticks {
                if !arrays.step() {
                    continue;
                }
                let lanes = runs.iter_mut().zip(waits.iter_mut()).enumerate();
                for (lane, (run, wait)) in lanes.filter(|(_, (_, wait))| **wait != IDLE) {
                    run.steps_due = (*wait - tick) as u64;
                    if let Err(failure) = run.check(&mut arrays) {
                        *wait = retire(&mut arrays, lane, Err(failure));
                    }
                }
            }
        }
        for wait in waits.iter_mut() {
            *wait -= if *wait == IDLE { 0 } else { ticks };
        }
    }
}

/// The indices of the set bits.
fn lanes_in(mut set: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(lane)
    })
}

/// Holds a lane without a run at the starting point, so that it never computes a non-finite value.
fn idle<L: Lanes>(arrays: &mut LaneArrays<L>, lane: usize, plan: &Plan) {
    let still = PrimalStep {
        alpha: 0.0,
        nu: 0.0,
        centre: Centre::Origin,
    };
    arrays.load(lane, still, &plan.problem.start());
    arrays.set_dual(
        lane,
        still,
        Who::Everyone,
        &vec![0.0; plan.dual_start.len()],
        None,
    );
}
