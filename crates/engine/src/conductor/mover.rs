//! Moves uploads and duals between the fleet and the store as the network decides.

use saddlesim_model::Problem;

use super::notifier::Notifier;
use crate::failure::Result;
use crate::fleet::{Audience, Fleet};
use crate::message::Who;
use crate::network::MovePayloads;
use crate::network::agenda::Letter;
use crate::payloads::{CyclePayloads, PayloadStore};
use crate::{Actor, Event, Kind, Note, Record, Traffic};

pub(super) struct PayloadMover<'a, 'w, F> {
    pub(super) tick: u64,
    pub(super) problem: &'a Problem,
    /// The flat state, if the agents have already sent it at this tick.
    pub(super) collected: Option<&'a [f64]>,
    pub(super) fleet: &'a mut F,
    pub(super) payloads: &'a mut PayloadStore,
    pub(super) traffic: &'a mut Traffic,
    /// How many have been sent.
    pub(super) numbers: &'a mut u64,
    pub(super) notifier: &'a mut Notifier<'w>,
}

impl<F: Fleet> MovePayloads for PayloadMover<'_, '_, F> {
    #[inline(always)]
    fn upload(&mut self, who: Who, cycle: u64) -> Result<()> {
        let problem = self.problem;
        if let Some(fleet) = self.fleet.plain() {
            let uploads = &mut self.payloads.open(cycle, 0, 0).uploads;
            // The room may have served an earlier cycle.
            who.agents(problem.agents().len())
                .for_each(|agent| _ = uploads.remove(&agent));
            let messages = fleet.compose(who, Audience::Cloud)?.into_iter();
            uploads.extend(messages.map(|(agent, _, payload)| (agent, payload)));
            return Ok(());
        }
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
        let agents = who.agents(self.problem.agents().len());
        self.traffic.of(kind).count(event, agents.len() as u64);
        if event == Event::Send {
            stored.in_flight += 1;
            *self.numbers += match (kind, self.fleet.plain()) {
                (Kind::Dual, None) => agents.len() * stored.mu.len(),
                (_, None) => who.entries(self.problem).len(),
                (Kind::Dual, _) => agents.clone().map(|i| stored.reply(i).len()).sum(),
                _ => agents.clone().map(|i| stored.upload(i).len()).sum(),
            } as u64;
        } else {
            stored.in_flight -= 1;
        }
        if event == Event::Deliver && note.is_none() {
            match (kind, self.fleet.plain()) {
                (Kind::Dual, None) => self.fleet.deliver_dual(who, &stored.mu, None),
                (_, None) => self.fleet.deliver_upload(who, &stored.x),
                (Kind::Dual, Some(_)) => agents.for_each(|agent| {
                    self.fleet
                        .deliver_dual(Who::Agent(agent as u32), stored.reply(agent), None);
                }),
                (_, Some(fleet)) => {
                    agents.for_each(|agent| fleet.deliver_to_cloud(agent, stored.upload(agent)))
                }
            }
        }
        if self.notifier.cloud_ticks.contains(&self.tick) {
            let stored = (&*stored, self.fleet.plain().is_some());
            let (what, letter) = ((self.tick, event, note), (kind, who, cycle));
            record_each(self.notifier, self.problem, stored, what, letter, id)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn update(&mut self, cycle: u64, id: u64) -> Result<()> {
        let stored = self.payloads.get_mut(cycle);
        match self.fleet.plain() {
            Some(fleet) => stored.set_reply(fleet.update()?),
            None => self
                .fleet
                .update_dual(self.tick, &mut stored.mu, &mut stored.kept)?,
        }
        if !self.notifier.cloud_ticks.contains(&self.tick) {
            return Ok(());
        }
        self.notifier
            .record(&Record::update(self.tick, cycle, id, &stored.mu))
    }
}

/// Records a transmission for each agent that it concerns. It takes no mover, so that the mover can
/// stay in registers.
#[inline(never)]
fn record_each(
    notifier: &mut Notifier,
    problem: &Problem,
    (stored, is_plain): (&CyclePayloads, bool),
    (tick, event, note): (u64, Event, Option<Note>),
    (kind, who, cycle): (Kind, Who, u64),
    first_id: u64,
) -> Result<()> {
    let agents = who.agents(problem.agents().len());
    for (agent, id) in agents.zip((first_id..).step_by(2)) {
        let [from, to] = kind.ends(Actor::Agent(agent));
        let payload = match kind {
            Kind::Dual => stored.reply(agent),
            _ if is_plain => stored.upload(agent),
            _ => &stored.x[problem.range(agent)],
        };
        notifier.record(&Record {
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
