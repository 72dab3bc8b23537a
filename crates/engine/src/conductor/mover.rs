//! Moves uploads and duals between the fleet and the store as the network decides.

use saddlesim_model::Problem;

use super::notifier::Notifier;
use crate::failure::Result;
use crate::fleet::Fleet;
use crate::message::Who;
use crate::network::MovePayloads;
use crate::network::agenda::Letter;
use crate::payloads::PayloadStore;
use crate::{Actor, Event, Kind, Note, Record, Traffic};

pub(super) struct PayloadMover<'a, 'w, F> {
    pub(super) tick: u64,
    pub(super) problem: &'a Problem,
    /// The flat state, if the agents have already sent it at this tick.
    pub(super) collected: Option<&'a [f64]>,
    pub(super) fleet: &'a mut F,
    pub(super) payloads: &'a mut PayloadStore,
    pub(super) traffic: &'a mut Traffic,
    pub(super) notifier: &'a mut Notifier<'w>,
}

impl<F: Fleet> MovePayloads for PayloadMover<'_, '_, F> {
    #[inline(always)]
    fn upload(&mut self, who: Who, cycle: u64) -> Result<()> {
        let problem = self.problem;
        let stored = self
            .payloads
            .open(cycle, problem.dimension(), problem.constraints().len());
        let Some(x) = self.collected else {
            return self.fleet.collect(who, &mut stored.x);
        };
        let entries = who.entries(problem);
        stored.x[entries.clone()].copy_from_slice(&x[entries]);
        Ok(())
    }

    #[inline(always)]
    fn transmission(
        &mut self,
        event: Event,
        letter: Letter,
        id: u64,
        note: Option<Note>,
    ) -> Result<()> {
        let Letter {
            kind, who, cycle, ..
        } = letter;
        let stored = self.payloads.get_mut(cycle);
        let tally = if kind == Kind::Dual {
            &mut self.traffic.dual
        } else {
            &mut self.traffic.upload
        };
        tally.count(event, who.agents(self.problem.agents().len()).len() as u64);
        match event {
            Event::Send => stored.in_flight += 1,
            _ => stored.in_flight -= 1,
        }
        match (event, kind) {
            (Event::Deliver, Kind::Upload) => self.fleet.deliver_upload(who, cycle, &stored.x),
            (Event::Deliver, _) if note.is_none() => self.fleet.deliver_dual(who, &stored.mu),
            _ => {}
        }
        if self.notifier.cloud_ticks.contains(&self.tick) {
            self.record_each(event, letter, id, note)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn update(&mut self, cycle: u64, id: u64) -> Result<()> {
        let mu = &mut self.payloads.get_mut(cycle).mu;
        self.fleet.update_dual(self.tick, mu)?;
        if !self.notifier.cloud_ticks.contains(&self.tick) {
            return Ok(());
        }
        self.notifier.record(&Record {
            tick: self.tick,
            event: Event::Update,
            kind: Kind::Dual,
            from: Actor::Cloud,
            to: Actor::Cloud,
            cycle,
            id,
            payload: mu,
            note: None,
        })
    }
}

impl<F> PayloadMover<'_, '_, F> {
    #[inline(never)]
    fn record_each(
        &mut self,
        event: Event,
        letter: Letter,
        first_id: u64,
        note: Option<Note>,
    ) -> Result<()> {
        let Letter {
            kind, who, cycle, ..
        } = letter;
        let (tick, stored) = (self.tick, self.payloads.get(cycle));
        for (agent, id) in who
            .agents(self.problem.agents().len())
            .zip((first_id..).step_by(2))
        {
            let (from, to, payload) = match kind {
                Kind::Dual => (Actor::Cloud, Actor::Agent(agent), &stored.mu[..]),
                _ => (
                    Actor::Agent(agent),
                    Actor::Cloud,
                    &stored.x[self.problem.range(agent)],
                ),
            };
            self.notifier.record(&Record {
                tick,
                event,
                kind,
                from,
                to,
                cycle,
                id,
                payload,
                note,
            })?;
        }
        Ok(())
    }
}
