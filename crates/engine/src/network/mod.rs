//! When each upload and dual leaves, arrives or is lost: here in rounds, and in `free` without.
//! Nothing depends on a payload.

pub(crate) mod agenda;
mod arrivals;
mod backlog;
mod delays;
pub(crate) mod draws;
mod faults;
pub(crate) mod free;
mod lengths;
mod lookup;
mod sample;
pub(crate) mod spec;
mod variates;

use serde::{Deserialize, Serialize};

use self::agenda::{Action, Agenda, Letter, Task};
use self::arrivals::{Arrival, Arrivals};
use self::delays::CycleDelays;
use self::draws::DrawSource;
use self::faults::{duplicate_lag, loss_at_departure, retry_after_arrival};
use crate::failure::Result;
use crate::message::Who;
use crate::{Event, Kind, NetworkSpec, Note};

/// Moves the payloads as the network decides. An `id` is that of the first agent concerned; the
/// others' follow in steps of 2.
pub(crate) trait MovePayloads {
    /// Agents start a cycle: their states of this tick are its uploads.
    fn upload(&mut self, who: Who, cycle: u64) -> Result<()>;
    /// A transmission leaves, arrives or is lost.
    fn transmission(
        &mut self,
        event: Event,
        letter: Letter,
        id: u64,
        note: Option<Note>,
    ) -> Result<()>;
    /// The cloud's update is due.
    fn update(&mut self, cycle: u64, id: u64) -> Result<()>;
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Network {
    agents: usize,
    /// Whether anything but delay can befall a transmission.
    faulty: bool,
    pub(crate) agenda: Agenda,
    delays: CycleDelays,
    cycles_started: u64,
    updates_computed: u64,
    uploads: Arrivals,
    duals: Arrivals,
    next_id: u64,
    /// The ticks at which the oldest open cycle began, had its uploads, and had its update.
    milestones: [u64; 3],
}

impl Network {
    pub(crate) fn new(agents: usize, spec: &NetworkSpec) -> Self {
        let letter = Letter {
            kind: Kind::Upload,
            who: Who::Everyone,
            cycle: 0,
            delay: 0,
        };
        let agenda = Agenda::new(Task {
            tick: 0,
            action: Action::Upload,
            letter,
            id: 0,
        });
        Self {
            agents,
            faulty: spec.has_cloud_faults(),
            agenda,
            delays: CycleDelays::default(),
            cycles_started: 0,
            updates_computed: 0,
            uploads: Arrivals::new(agents),
            duals: Arrivals::new(agents),
            next_id: 0,
            milestones: [0; 3],
        }
    }

    pub(crate) fn updates_computed(&self) -> u64 {
        self.updates_computed
    }

    #[inline(always)]
    pub(crate) fn cycles_ended(&self) -> u64 {
        self.duals.cycle
    }

    /// The agents whose uploads the cloud holds for its next update.
    pub(crate) fn uploads_at_cloud(&self) -> impl Iterator<Item = usize> {
        let arrived = |&agent: &usize| {
            self.uploads
                .has(Who::Agent(agent as u32), self.updates_computed)
        };
        (0..self.agents).filter(arrived)
    }

    /// The agents that hold newer multipliers than the others.
    pub(crate) fn agents_ahead(&self) -> impl Iterator<Item = usize> {
        let ahead = |&agent: &usize| self.duals.has(Who::Agent(agent as u32), self.duals.cycle);
        (0..self.agents).filter(ahead)
    }

    /// Carries out a task from the agenda. If that ends a cycle, returns its p, q and r.
    #[inline(always)]
    pub(crate) fn perform(
        &mut self,
        task: Task,
        draws: &mut DrawSource,
        mover: &mut impl MovePayloads,
    ) -> Result<Option<[u64; 3]>> {
        let Task {
            tick,
            action,
            letter,
            ..
        } = task;
        match action {
            Action::Upload => self.upload(tick, letter.who, letter.cycle, draws, mover)?,
            Action::Arrive | Action::ArriveAgain => return self.arrive(task, draws.spec(), mover),
            Action::Retry => {
                if !self.arrivals(letter.kind).has(letter.who, letter.cycle) {
                    self.transmit(tick, letter, Some(Note::Retry), draws, mover)?;
                }
            }
            Action::Update => match self
                .faulty
                .then(|| draws.spec().cloud_down_until(tick))
                .flatten()
            {
                Some(until) => self.agenda.add(until, action, letter, 0),
                None => self.update(tick, draws, mover)?,
            },
        }
        Ok(None)
    }

    #[inline(always)]
    fn upload(
        &mut self,
        tick: u64,
        who: Who,
        cycle: u64,
        draws: &mut DrawSource,
        mover: &mut impl MovePayloads,
    ) -> Result<()> {
        if cycle == self.cycles_started {
            self.cycles_started += 1;
            let alike = !self.faulty && !draws.spec().downlink_per_agent;
            self.delays.draw(draws, tick, cycle, self.agents, alike)?;
        }
        mover.upload(who, cycle)?;
        let letter = |who, delay| Letter {
            kind: Kind::Upload,
            who,
            cycle,
            delay,
        };
        if self.delays.uplinks.len() < self.agents {
            return self.transmit(
                tick,
                letter(who, self.delays.uplinks[0]),
                None,
                draws,
                mover,
            );
        }
        for agent in who.agents(self.agents) {
            let letter = letter(Who::Agent(agent as u32), self.delays.uplinks[agent]);
            self.transmit(tick, letter, None, draws, mover)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn update(
        &mut self,
        tick: u64,
        draws: &mut DrawSource,
        mover: &mut impl MovePayloads,
    ) -> Result<()> {
        let cycle = self.updates_computed;
        self.updates_computed += 1;
        self.milestones[2] = tick;
        mover.update(cycle, self.take_ids(1))?;
        // A cycle lasts at least one tick.
        let least = u64::from(tick == self.milestones[0]);
        let letter = |who, delay: u64| Letter {
            kind: Kind::Dual,
            who,
            cycle,
            delay: delay.max(least),
        };
        if !draws.spec().downlink_per_agent {
            return self.transmit(
                tick,
                letter(Who::Everyone, self.delays.downlinks[0]),
                None,
                draws,
                mover,
            );
        }
        for agent in 0..self.agents {
            self.transmit(
                tick,
                letter(Who::Agent(agent as u32), self.delays.downlinks[agent]),
                None,
                draws,
                mover,
            )?;
        }
        Ok(())
    }

    #[inline(always)]
    fn transmit(
        &mut self,
        tick: u64,
        letter: Letter,
        note: Option<Note>,
        draws: &mut DrawSource,
        mover: &mut impl MovePayloads,
    ) -> Result<()> {
        let id = self.send(letter, note, mover)?;
        let arrival = tick.saturating_add(letter.delay);
        if self.faulty {
            if let Some(reason) = loss_at_departure(tick, letter, draws)? {
                let timeout = draws.spec().regime(tick).timeout;
                self.agenda
                    .add(tick.saturating_add(timeout), Action::Retry, letter, 0);
                return mover.transmission(Event::Drop, letter, id, Some(reason));
            }
            if let Some(lag) = duplicate_lag(tick, letter, draws)? {
                let id = self.send(letter, Some(Note::Duplicate), mover)?;
                self.agenda
                    .add(arrival.saturating_add(lag), Action::ArriveAgain, letter, id);
            }
        }
        self.agenda.add(arrival, Action::Arrive, letter, id);
        Ok(())
    }

    #[inline(always)]
    fn send(
        &mut self,
        letter: Letter,
        note: Option<Note>,
        mover: &mut impl MovePayloads,
    ) -> Result<u64> {
        let id = self.take_ids(letter.who.agents(self.agents).len());
        mover.transmission(Event::Send, letter, id, note)?;
        Ok(id)
    }

    #[inline(always)]
    fn arrive(
        &mut self,
        task: Task,
        spec: &NetworkSpec,
        mover: &mut impl MovePayloads,
    ) -> Result<Option<[u64; 3]>> {
        let Task {
            tick,
            action,
            letter,
            id,
        } = task;
        let Letter {
            kind, who, cycle, ..
        } = letter;
        if self.faulty
            && let Some(reason) = spec.obstacle(tick, who.agent(), kind == Kind::Upload)
        {
            if action == Action::Arrive {
                let retry = retry_after_arrival(tick, letter, spec);
                self.agenda.add(retry, Action::Retry, letter, 0);
            }
            mover.transmission(Event::Drop, letter, id, Some(reason))?;
            return Ok(None);
        }
        let mark = self.arrivals(kind).mark(who, cycle);
        let note = (mark == Arrival::Stale).then_some(Note::Stale);
        mover.transmission(Event::Deliver, letter, id, note)?;
        if kind == Kind::Dual && mark != Arrival::Stale {
            self.agenda.add(
                tick,
                Action::Upload,
                Letter {
                    kind: Kind::Upload,
                    who,
                    cycle: cycle + 1,
                    delay: 0,
                },
                0,
            );
        }
        if mark != Arrival::Complete {
            return Ok(None);
        }
        if kind == Kind::Upload {
            self.milestones[1] = tick;
            self.agenda.add(
                tick.saturating_add(self.delays.compute),
                Action::Update,
                Letter {
                    kind: Kind::Dual,
                    who: Who::Everyone,
                    cycle,
                    delay: 0,
                },
                0,
            );
            return Ok(None);
        }
        let [began, gathered, updated] = self.milestones;
        self.milestones[0] = tick;
        Ok(Some([gathered - began, updated - gathered, tick - updated]))
    }

    #[inline(always)]
    fn arrivals(&mut self, kind: Kind) -> &mut Arrivals {
        if kind == Kind::Dual {
            &mut self.duals
        } else {
            &mut self.uploads
        }
    }

    #[inline(always)]
    fn take_ids(&mut self, count: usize) -> u64 {
        let first = self.next_id;
        self.next_id += 2 * count as u64;
        first
    }
}
