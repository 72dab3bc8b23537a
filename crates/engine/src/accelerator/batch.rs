//! Several runs of one problem in the lanes of the same arrays. The lanes step together, but each stops
//! for its own meetings.

use saddlesim_methods::Centre;

use super::arrays::LaneArrays;
use super::run::Run;
use crate::accelerator::kernel::{Lanes, PrimalStep};
use crate::conductor::FLUSH_TICKS;
use crate::failure::Result;
use crate::message::Who;
use crate::{Ending, Job, Plan};

/// Longer than any gap between meetings, and a power of two.
const CALENDAR: usize = 2 * FLUSH_TICKS as usize;

pub(super) fn run_in_lanes<L: Lanes>(jobs: Vec<Job>) -> Vec<Result<Ending>> {
    let plan = jobs[0].plan;
    let mut arrays =
        LaneArrays::<L>::new(&plan.problem, plan.network.impairs_neighbors(), usize::MAX);
    (jobs.len()..L::WIDTH).for_each(|lane| idle(&mut arrays, lane, plan));
    let seated = jobs.into_iter().enumerate();
    let mut runs: Vec<Run> = seated
        .map(|(lane, job)| Run::new(job, &mut arrays, lane, 1))
        .collect();
    let mut results: Vec<Option<Result<Ending>>> = runs.iter().map(|_| None).collect();
    // Sets of lanes, a bit for each: those still running, and those that meet at each coming tick.
    let mut running = u32::MAX >> (32 - runs.len());
    let mut calendar = [0; CALENDAR];
    calendar[0] = running;
    let mut due = [0; 32];
    let mut clock = 0;
    while running != 0 {
        let meeting = std::mem::take(&mut calendar[clock % CALENDAR]) & running;
        let mut retire = |arrays: &mut LaneArrays<L>, running: &mut u32, lane: usize, result| {
            results[lane] = Some(result);
            *running &= !(1 << lane);
            idle(arrays, lane, plan);
        };
        for lane in lanes_in(meeting) {
            match runs[lane].meet(&mut arrays).transpose() {
                None => {
                    due[lane] = clock + runs[lane].owed as usize;
                    calendar[due[lane] % CALENDAR] |= 1 << lane;
                }
                Some(result) => retire(
                    &mut arrays,
                    &mut running,
                    lane,
                    result.map(|ending| *ending),
                ),
            }
        }
        clock += 1;
        let suspect = arrays.step();
        for lane in lanes_in(if suspect { running } else { 0 }) {
            runs[lane].owed = (due[lane] - clock) as u64;
            if let Err(failure) = runs[lane].check(&mut arrays) {
                retire(&mut arrays, &mut running, lane, Err(failure));
            }
        }
    }
    results.into_iter().flatten().collect()
}

fn lanes_in(mut set: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(lane)
    })
}

/// Makes a lane without a run stand still at a valid point, where it raises no alarm.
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
