//! Moves the uploads and replies of a method in rounds, as the network decides.

use saddlesim_model::Problem;

use super::notifier::Notifier;
use super::{Conductor, Fleet};
use crate::failure::Result;
use crate::message::Who;
use crate::network::link::{Action, CloudMessage};
use crate::network::rounds::MovePayloads;
use crate::network::rounds::agenda::Task;
use crate::payloads::{CyclePayloads, PayloadStore};
use crate::{Actor, Event, Kind, MessagesByKind, Note, Record, State};

/// The kind of task before which [`Conductor::serve_rounds`] stops.
#[derive(Clone, Copy)]
pub(super) enum Until {
    Upload,
    AgentsAreNeeded,
    Done,
}

impl Conductor<'_> {
    /// Carries out the network's tasks that are due before the tick `before`.
    #[inline(always)]
    pub(super) fn serve_rounds(
        &mut self,
        fleet: &mut impl Fleet,
        before: u64,
        until: Until,
    ) -> Result<()> {
        loop {
            let task = self.state.rounds.agenda.first();
            let stop = match until {
                Until::Upload => task.action == Action::Upload,
                Until::AgentsAreNeeded => task.involves_agents(),
                Until::Done => false,
            };
            if stop || task.tick >= before {
                return Ok(());
            }
            // A cycle without faults has four tasks. Each gets its own copy of `perform_next`, from
            // which the compiler removes the other cases.
            match (task.action, task.message.kind, task.message.who) {
                (Action::Upload, _, Who::Everyone) => self.perform_next(fleet, |task| {
                    task.for_everyone(Action::Upload, Kind::Upload)
                }),
                (Action::Arrive, Kind::Upload, Who::Everyone) => self.perform_next(fleet, |task| {
                    task.for_everyone(Action::Arrive, Kind::Upload)
                }),
                (Action::Update, ..) => {
                    self.perform_next(fleet, |task| task.for_everyone(Action::Update, Kind::Dual))
                }
                (Action::Arrive, Kind::Dual, Who::Everyone) => {
                    self.perform_next(fleet, |task| task.for_everyone(Action::Arrive, Kind::Dual))
                }
                _ => self.perform_next(fleet, std::convert::identity),
            }?;
        }
    }

    /// Carries out the first task. `restate` returns the task unchanged, but with what the caller
    /// knows of it as constants.
    #[inline(never)]
    fn perform_next(
        &mut self,
        fleet: &mut impl Fleet,
        restate: impl Fn(Task) -> Task,
    ) -> Result<()> {
        let State {
            x,
            rounds,
            payloads,
            traffic,
            work,
            ..
        } = &mut self.state;
        let task = restate(rounds.agenda.first());
        rounds.agenda.remove_first();
        let mut mover = PayloadMover {
            tick: task.tick,
            problem: &self.plan.problem,
            states: (self.cycle_ended_at == Some(task.tick)).then_some(x),
            fleet,
            payloads,
            traffic,
            numbers_sent: &mut work.numbers,
            notifier: &mut self.notifier,
        };
        let ended = rounds.perform(task, &mut self.link_model, &mut mover)?;
        self.notifier.hand_over_draws(&mut self.link_model.draws)?;
        ended.map_or(Ok(()), |legs| self.end_cycle(fleet, legs))
    }
}

struct PayloadMover<'a, 'n, F> {
    tick: u64,
    problem: &'a Problem,
    /// The concatenated states, if they have been collected at this tick.
    states: Option<&'a [f64]>,
    fleet: &'a mut F,
    payloads: &'a mut PayloadStore,
    traffic: &'a mut MessagesByKind,
    numbers_sent: &'a mut u64,
    notifier: &'a mut Notifier<'n>,
}

impl<F: Fleet> MovePayloads for PayloadMover<'_, '_, F> {
    #[inline(always)]
    fn upload(&mut self, who: Who, cycle: u64) -> Result<()> {
        (self.fleet).write_uploads(who, self.states, self.payloads.open(cycle))
    }

    #[inline(always)]
    fn transmission(
        &mut self,
        event: Event,
        message: CloudMessage,
        id: u64,
        note: Option<Note>,
    ) -> Result<()> {
        let (kind, who, problem) = (message.kind, message.who, self.problem);
        let stored = self.payloads.get_mut(message.cycle);
        let agents = who.agents(problem.agents().len());
        self.traffic.of(kind).count(event, agents.len() as u64);
        if event == Event::Send {
            stored.in_flight += 1;
            *self.numbers_sent += stored.numbers(kind, who, problem) as u64;
        } else {
            stored.in_flight -= 1;
        }
        if event == Event::Deliver && note.is_none() {
            match kind {
                Kind::Dual if stored.replies.is_none() => {
                    self.fleet.deliver_reply(who, &stored.broadcast)
                }
                Kind::Upload if !stored.uploaded_states.is_empty() => {
                    (self.fleet).deliver_upload(who, &stored.uploaded_states[who.entries(problem)])
                }
                _ => deliver_each(self.fleet, problem, stored, kind, who),
            }
        }
        if self.notifier.cloud_ticks.contains(&self.tick) {
            let what = (self.tick, event, note);
            record_each(self.notifier, problem, stored, what, message, id)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn update(&mut self, cycle: u64, id: u64) -> Result<()> {
        let stored = self.payloads.get_mut(cycle);
        self.fleet.update(self.tick, stored)?;
        if !self.notifier.cloud_ticks.contains(&self.tick) {
            return Ok(());
        }
        (self.notifier).record(&Record::update(self.tick, cycle, id, &stored.broadcast))
    }
}

/// Delivers the upload from each of these agents, or the reply to each.
#[inline(never)]
fn deliver_each(
    fleet: &mut impl Fleet,
    problem: &Problem,
    stored: &CyclePayloads,
    kind: Kind,
    who: Who,
) {
    for agent in who.agents(problem.agents().len()) {
        let (one, payload) = (Who::Agent(agent as u32), stored.of(kind, agent, problem));
        match kind {
            Kind::Dual => fleet.deliver_reply(one, payload),
            _ => fleet.deliver_upload(one, payload),
        }
    }
}

/// Records a transmission for each agent that it concerns. This is not a method of the mover, so that
/// the compiler can keep the mover in registers.
#[inline(never)]
fn record_each(
    notifier: &mut Notifier,
    problem: &Problem,
    stored: &CyclePayloads,
    (tick, event, note): (u64, Event, Option<Note>),
    message: CloudMessage,
    first_id: u64,
) -> Result<()> {
    let (kind, agents) = (message.kind, message.who.agents(problem.agents().len()));
    for (agent, id) in agents.zip((first_id..).step_by(2)) {
        let [from, to] = kind.ends(Actor::Agent(agent));
        notifier.record(&Record {
            tick,
            event,
            kind,
            from,
            to,
            cycle: message.cycle,
            id,
            payload: stored.of(kind, agent, problem),
            note,
        })?;
    }
    Ok(())
}
