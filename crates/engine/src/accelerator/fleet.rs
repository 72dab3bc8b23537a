//! The accelerator as a [`Fleet`].
//!
//! Its agents send nothing but their states, and its cloud sends one reply to all. So its uploads are
//! stored as one vector, its work for each tick is known without counting, and its actors can be
//! restored from the stored payloads.

use saddlesim_model::Problem;

use crate::conductor::Fleet;
use crate::failure::Result;
use crate::message::Who;
use crate::network::neighbors::{Link, Outbox};
use crate::payloads::CyclePayloads;
use crate::work::WorkCounts;
use crate::{Plan, State};

/// Accelerated actors, either in a lane of the arrays or on threads. The functions are those of
/// [`Fleet`].
pub(super) trait FoldedActors {
    fn collect(&mut self, who: Who, x: &mut [f64]) -> Result<()>;

    fn deliver_upload(&mut self, who: Who, states: &[f64]);

    /// See [`FlatCloud::update`](super::cloud::FlatCloud::update).
    fn update(&mut self, tick: u64, reply: &mut Vec<f64>, multipliers: &mut Vec<f64>)
    -> Result<()>;

    fn deliver_reply(&mut self, who: Who, reply: &[f64]);

    fn deliver_from_neighbor(&mut self, link: &Link, state: &[f64]);

    fn skip(&mut self, agent: usize);

    /// The last state that each link has delivered, concatenated.
    fn neighbor_copies(&self) -> Vec<f64>;
}

/// What the fleet knows of its run besides the actors.
pub(super) struct FleetState<'a> {
    pub(super) problem: &'a Problem,
    /// The numbers that the agents send their neighbors at each tick.
    numbers_per_tick: u64,
    /// The last reply that reached every agent, if it differs from the multipliers.
    last_reply: Vec<f64>,
}

impl<'a> FleetState<'a> {
    pub(super) fn new(plan: &'a Plan, state: &State) -> Self {
        let problem = &*plan.problem;
        let sent_by = |agent| problem.neighbors(agent).len() * problem.range(agent).len();
        Self {
            problem,
            numbers_per_tick: (0..problem.agents().len()).map(sent_by).sum::<usize>() as u64,
            last_reply: state.reply.clone(),
        }
    }
}

pub(super) struct AcceleratedFleet<'r, 'a, A> {
    pub(super) actors: A,
    pub(super) run: &'r mut FleetState<'a>,
}

impl<A: FoldedActors> Fleet for AcceleratedFleet<'_, '_, A> {
    const CLOUD_CAN_RUN_AHEAD: bool = true;
    const KEEPS_NEWEST_STATE_ONLY: bool = true;

    #[inline(always)]
    fn collect(&mut self, who: Who, x: &mut [f64]) -> Result<()> {
        self.actors.collect(who, x)
    }

    #[inline(always)]
    fn write_uploads(
        &mut self,
        who: Who,
        states: Option<&[f64]>,
        payloads: &mut CyclePayloads,
    ) -> Result<()> {
        let uploads = &mut payloads.uploaded_states;
        uploads.resize(self.run.problem.dimension(), 0.0);
        let Some(states) = states else {
            return self.actors.collect(who, uploads);
        };
        let entries = who.entries(self.run.problem);
        uploads[entries.clone()].copy_from_slice(&states[entries]);
        Ok(())
    }

    #[inline(always)]
    fn deliver_upload(&mut self, who: Who, payload: &[f64]) {
        self.actors.deliver_upload(who, payload);
    }

    fn cloud_is_ready(&mut self) -> Result<bool> {
        unreachable!("the accelerator takes only methods in rounds")
    }

    #[inline(always)]
    fn update(&mut self, tick: u64, payloads: &mut CyclePayloads) -> Result<()> {
        (self.actors).update(tick, &mut payloads.broadcast, &mut payloads.multipliers)
    }

    #[inline(always)]
    fn deliver_reply(&mut self, who: Who, payload: &[f64]) {
        self.actors.deliver_reply(who, payload);
    }

    #[inline(always)]
    fn multipliers(&mut self, payloads: &CyclePayloads, mu: &mut [f64]) -> Result<()> {
        mu.copy_from_slice(multipliers_after(payloads));
        if !payloads.multipliers.is_empty() {
            self.run.last_reply.clone_from(&payloads.broadcast);
        }
        Ok(())
    }

    #[inline(always)]
    fn write_to_neighbors(
        &mut self,
        links: &[Link],
        outbox: &mut Outbox,
        used: &mut Vec<usize>,
        _: &mut WorkCounts,
    ) -> Result<()> {
        used.extend(used.len()..links.len());
        outbox.numbers.resize(self.run.problem.dimension(), 0.0);
        self.actors.collect(Who::Everyone, &mut outbox.numbers)
    }

    #[inline(always)]
    fn deliver_from_neighbor(&mut self, link: &Link, payload: &[f64]) {
        self.actors.deliver_from_neighbor(link, payload);
    }

    fn skip(&mut self, agent: usize) {
        self.actors.skip(agent);
    }

    #[inline(always)]
    fn numbers_and_gradients(&mut self, ticks: u64, counts: &mut WorkCounts) -> [u64; 2] {
        let steps = ticks * self.run.problem.agents().len() as u64 - counts.skipped_steps;
        [counts.numbers + ticks * self.run.numbers_per_tick, steps]
    }

    fn save(&mut self, state: &mut State) -> Result<()> {
        state.reply.clone_from(&self.run.last_reply);
        if let Some(relay) = &mut state.relay {
            relay.copies = self.actors.neighbor_copies();
        }
        Ok(())
    }
}

/// The cloud's multipliers after the update of the cycle that has these payloads.
#[inline(always)]
pub(super) fn multipliers_after(payloads: &CyclePayloads) -> &[f64] {
    match payloads.multipliers.is_empty() {
        true => &payloads.broadcast,
        false => &payloads.multipliers,
    }
}
