//! One run in one lane of the arrays.

use super::arrays::LaneArrays;
use super::cloud::FlatCloud;
use crate::accelerator::kernel::{Lanes, PrimalStep};
use crate::conductor::{Conductor, Next};
use crate::failure::Result;
use crate::fleet::{Fleet, PlainFleet};
use crate::message::Who;
use crate::relay::Link;
use crate::{Algorithm, Ending, Job, Plan};

/// The operations between pulses: a few milliseconds' worth.
const PULSE_WORK: usize = 1 << 20;

pub(super) struct Run<'a> {
    pub(super) conductor: Conductor<'a>,
    own: Lane<'a>,
    /// The steps to take before the next meeting.
    pub(super) owed: u64,
}

struct Lane<'a> {
    plan: &'a Plan,
    lane: usize,
    step: PrimalStep,
    cloud: FlatCloud<'a>,
}

impl<'a> Run<'a> {
    /// Pulses come at least `least_pulse` ticks apart.
    pub(super) fn new<L: Lanes>(
        job: Job<'a>,
        arrays: &mut LaneArrays<L>,
        lane: usize,
        least_pulse: u64,
    ) -> Self {
        let plan = job.plan;
        // A tick that goes through the relay costs far more than its arithmetic.
        let relay_factor = if plan.network.impairs_neighbors() {
            32
        } else {
            1
        };
        let pulse_ticks = (PULSE_WORK / arrays.work() / relay_factor) as u64;
        let conductor = Conductor::new(job, pulse_ticks.max(least_pulse));
        let Algorithm::Accelerated(steps) = plan.algorithm else {
            unreachable!("`fast` runs a plain method in its own loop");
        };
        let mu = conductor.state.multipliers_at_cloud();
        let mut cloud = FlatCloud::new(plan.problem.cloud_share(), steps, mu);
        cloud.parallel = arrays.blocks.len() > 1;
        let mut own = Lane {
            plan,
            lane,
            step: steps.primal(),
            cloud,
        };
        arrays.load(lane, own.step, &conductor.state.x);
        conductor.brief(&mut LaneFleet {
            arrays,
            own: &mut own,
        });
        Self {
            conductor,
            own,
            owed: 0,
        }
    }

    /// Meets the conductor. Returns the result if the run is over, and sets `owed` otherwise.
    #[inline(always)]
    pub(super) fn meet<L: Lanes>(
        &mut self,
        arrays: &mut LaneArrays<L>,
    ) -> Result<Option<Box<Ending>>> {
        let mut fleet = LaneFleet {
            arrays,
            own: &mut self.own,
        };
        match self.conductor.meet(&mut fleet)? {
            Next::Step(ticks) => self.owed = ticks,
            Next::Finish => return Ok(Some(Box::new(self.conductor.finish(&mut fleet)?))),
        }
        Ok(None)
    }

    /// Fails if the step just taken, and already deducted from `owed`, went wrong in this lane.
    pub(super) fn check<L: Lanes>(&self, arrays: &mut LaneArrays<L>) -> Result<()> {
        let tick = self.conductor.state.tick - self.owed - 1;
        arrays
            .failure(self.own.lane, &self.own.plan.problem, tick)
            .map_or(Ok(()), Err)
    }
}

struct LaneFleet<'f, 'a, L> {
    arrays: &'f mut LaneArrays<L>,
    own: &'f mut Lane<'a>,
}

impl<L: Lanes> Fleet for LaneFleet<'_, '_, L> {
    #[inline(always)]
    fn plain(&mut self) -> Option<&mut dyn PlainFleet> {
        None
    }

    #[inline(always)]
    fn collect(&mut self, who: Who, x: &mut [f64]) -> Result<()> {
        let entries = who.entries(&self.own.plan.problem);
        let lane = self.own.lane % L::WIDTH;
        for (x, state) in x[entries.clone()]
            .iter_mut()
            .zip(&self.arrays.view[entries])
        {
            *x = state.lanes()[lane];
        }
        Ok(())
    }

    #[inline(always)]
    fn deliver_upload(&mut self, who: Who, x: &[f64]) {
        let entries = who.entries(&self.own.plan.problem);
        self.own.cloud.receive(entries.start, &x[entries]);
    }

    #[inline(always)]
    fn update_dual(&mut self, tick: u64, reply: &mut [f64], kept: &mut Vec<f64>) -> Result<()> {
        self.own.cloud.update(tick, reply, kept)
    }

    #[inline(always)]
    fn deliver_dual(&mut self, who: Who, mu: &[f64], uploads: Option<&[f64]>) {
        let own = &mut *self.own;
        (self.arrays).set_dual(own.lane % L::WIDTH, own.step, who, mu, uploads);
    }

    #[inline(always)]
    fn deliver_state(&mut self, link: &Link, state: &[f64]) {
        self.arrays.set_copy(self.own.lane, link, state);
    }

    fn skip(&mut self, agent: usize) {
        self.arrays
            .skipping
            .push((self.own.plan.problem.range(agent), self.own.lane));
    }

    fn flush_tiny_states(&mut self) {
        self.arrays.flush_tiny_states(self.own.lane);
    }
}
