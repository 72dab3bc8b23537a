//! One run in one lane of the arrays, with its conductor and its cloud.

use saddlesim_model::Problem;

use super::FLUSH_TICKS;
use super::arrays::LaneArrays;
use super::cloud::FlatCloud;
use super::fleet::{AcceleratedFleet, FleetState, FoldedActors};
use super::kernel::{Lanes, PrimalStep};
use super::restore::{AgentMemories, restore_cloud};
use super::steps::Steps;
use crate::conductor::{Conductor, Next};
use crate::failure::Result;
use crate::message::Who;
use crate::network::neighbors::Link;
use crate::{Ending, Job};

/// The operations between pulses. They take a few milliseconds.
const PULSE_WORK: usize = 1 << 20;
/// A tick whose messages are relayed costs about this many times its arithmetic.
const RELAY_COST: usize = 32;

pub(super) struct LaneRun<'a> {
    conductor: Conductor<'a>,
    record: FleetState<'a>,
    lane: Lane<'a>,
    /// The steps that are left to take before the next meeting.
    pub(super) steps_due: u64,
}

struct Lane<'a> {
    problem: &'a Problem,
    index: usize,
    step: PrimalStep,
    cloud: FlatCloud<'a>,
}

impl<'a> LaneRun<'a> {
    /// Loads a job into a lane. Its pulses are at least `least_pulse` ticks apart.
    pub(super) fn new<L: Lanes>(
        job: Job<'a>,
        steps: Steps,
        arrays: &mut LaneArrays<L>,
        index: usize,
        least_pulse: u64,
    ) -> Self {
        let (plan, problem, step) = (job.plan, &*job.plan.problem, steps.primal);
        let relayed = plan.network.impairs_neighbors();
        let pulse_ticks = PULSE_WORK / arrays.work() / if relayed { RELAY_COST } else { 1 };
        let conductor = Conductor::new(job, relayed, least_pulse.max(pulse_ticks as u64));
        let state = &conductor.state;
        let mut cloud = restore_cloud(problem, steps, state);
        cloud.parallel = arrays.blocks.len() > 1;
        arrays.load(index, step, &state.x);
        let memories = AgentMemories::of(problem, state);
        for &(who, reply) in &memories.replies {
            arrays.set_dual(index, step, who, reply, Some(&memories.uploads));
        }
        for link in &memories.links {
            arrays.set_copy(index, link, &memories.copies[link.copy.clone()]);
        }
        Self {
            record: FleetState::new(plan, state),
            conductor,
            lane: Lane {
                problem,
                index,
                step,
                cloud,
            },
            steps_due: 0,
        }
    }

    /// Meets the conductor. It returns the result if the run is over, and otherwise sets `steps_due`.
    #[inline(always)]
    pub(super) fn meet<L: Lanes>(
        &mut self,
        arrays: &mut LaneArrays<L>,
    ) -> Result<Option<Box<Ending>>> {
        let (tick, lane) = (self.conductor.state.tick, &mut self.lane);
        if tick.is_multiple_of(FLUSH_TICKS) && tick > 0 {
            arrays.flush_tiny_states(lane.index);
        }
        let mut fleet = AcceleratedFleet {
            actors: LaneActors { arrays, lane },
            run: &mut self.record,
        };
        match self.conductor.meet(&mut fleet)? {
            Next::Step(ticks) => self.steps_due = ticks,
            Next::Finish => return Ok(Some(Box::new(self.conductor.finish(&mut fleet)?))),
        }
        Ok(None)
    }

    /// Fails if the last step failed in this lane. The caller must already have deducted that step
    /// from `steps_due`.
    pub(super) fn check<L: Lanes>(&self, arrays: &mut LaneArrays<L>) -> Result<()> {
        let tick = self.conductor.state.tick - self.steps_due - 1;
        let failure = arrays.failure(self.lane.index, self.lane.problem, tick);
        failure.map_or(Ok(()), Err)
    }
}

struct LaneActors<'f, 'a, L> {
    arrays: &'f mut LaneArrays<L>,
    lane: &'f mut Lane<'a>,
}

// `% L::WIDTH` changes no index. It lets the compiler drop the bounds checks.
impl<L: Lanes> FoldedActors for LaneActors<'_, '_, L> {
    #[inline(always)]
    fn collect(&mut self, who: Who, x: &mut [f64]) -> Result<()> {
        let (entries, lane) = (who.entries(self.lane.problem), self.lane.index % L::WIDTH);
        let states = &self.arrays.view[entries.clone()];
        for (x, state) in x[entries].iter_mut().zip(states) {
            *x = state.lanes()[lane];
        }
        Ok(())
    }

    #[inline(always)]
    fn deliver_upload(&mut self, who: Who, states: &[f64]) {
        let first_entry = who.entries(self.lane.problem).start;
        self.lane.cloud.receive(first_entry, states);
    }

    #[inline(always)]
    fn update(
        &mut self,
        tick: u64,
        reply: &mut Vec<f64>,
        multipliers: &mut Vec<f64>,
    ) -> Result<()> {
        self.lane.cloud.update(tick, reply, multipliers)
    }

    #[inline(always)]
    fn deliver_reply(&mut self, who: Who, reply: &[f64]) {
        let lane = &*self.lane;
        (self.arrays).set_dual(lane.index % L::WIDTH, lane.step, who, reply, None);
    }

    #[inline(always)]
    fn deliver_from_neighbor(&mut self, link: &Link, state: &[f64]) {
        self.arrays.set_copy(self.lane.index, link, state);
    }

    fn skip(&mut self, agent: usize) {
        let entries = self.lane.problem.range(agent);
        self.arrays.skipping.push((entries, self.lane.index));
    }

    fn neighbor_copies(&self) -> Vec<f64> {
        self.arrays.copies(self.lane.index)
    }
}
