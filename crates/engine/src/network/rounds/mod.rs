//! The paper's timing. Every agent uploads, the cloud updates once it has every upload, and each
//! agent answers the reply with its next upload. One such round is a cycle. A lost message is sent
//! again after a timeout.

pub(crate) mod agenda;
mod arrivals;
mod delays;

use serde::{Deserialize, Serialize};

use self::agenda::{Agenda, Task};
use self::arrivals::{Arrival, Arrivals};
use self::delays::CycleDelays;
use super::link::{Action, CloudMessage, Delivery, LinkModel};
use super::spec::NetworkSpec;
use crate::failure::Result;
use crate::message::{Event, Kind, Note, Who};

/// Moves the payloads as the rounds decide. An `id` is that of the first agent concerned. The ids of
/// the other agents follow in steps of 2.
pub(crate) trait MovePayloads {
    /// These agents write their uploads of this cycle.
    fn upload(&mut self, who: Who, cycle: u64) -> Result<()>;
    /// A transmission leaves, arrives or is lost.
    fn transmission(
        &mut self,
        event: Event,
        message: CloudMessage,
        id: u64,
        note: Option<Note>,
    ) -> Result<()>;
    /// The cloud's update is due.
    fn update(&mut self, cycle: u64, id: u64) -> Result<()>;
}

/// The progress of the rounds. This is part of a checkpoint.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Rounds {
    agents: usize,
    /// See [`NetworkSpec::has_cloud_faults`]. Without faults, the uploads can travel as one.
    faulty: bool,
    pub(crate) agenda: Agenda,
    delays: CycleDelays,
    cycles_started: u64,
    updates_computed: u64,
    uploads: Arrivals,
    duals: Arrivals,
    next_id: u64,
    /// The ticks at which the oldest open cycle began, had all its uploads, and had its update.
    milestones: [u64; 3],
}

impl Rounds {
    pub(crate) fn new(agents: usize, spec: &NetworkSpec) -> Self {
        let agenda = Agenda::new(Task {
            tick: 0,
            action: Action::Upload,
            message: message(Kind::Upload, Who::Everyone, 0, 0),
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
    pub(crate) fn uploads_at_cloud(&self) -> impl Iterator<Item = Who> {
        let agents = (0..self.agents as u32).map(Who::Agent);
        agents.filter(|&who| self.uploads.has(who, self.updates_computed))
    }

    /// The agents that already have the reply which others are still waiting for.
    pub(crate) fn agents_ahead(&self) -> impl Iterator<Item = Who> {
        let agents = (0..self.agents as u32).map(Who::Agent);
        agents.filter(|&who| self.duals.has(who, self.duals.cycle))
    }

    /// Carries out a task from the agenda. If that ends a cycle, it returns the cycle's p, q and r.
    #[inline(always)]
    pub(crate) fn perform(
        &mut self,
        task: Task,
        links: &mut LinkModel,
        mover: &mut impl MovePayloads,
    ) -> Result<Option<[u64; 3]>> {
        let Task { tick, message, .. } = task;
        match task.action {
            Action::Upload => self.upload(tick, message.who, message.cycle, links, mover)?,
            Action::Arrive | Action::ArriveAgain => return self.arrive(task, links, mover),
            Action::Retry => {
                if !self.arrivals(message.kind).has(message.who, message.cycle) {
                    self.transmit(tick, message, Some(Note::Retry), links, mover)?;
                }
            }
            Action::Update => {
                let down_until = self.faulty.then(|| links.spec().cloud_down_until(tick));
                match down_until.flatten() {
                    Some(until) => self.agenda.add(until, Action::Update, message, 0),
                    None => self.update(tick, links, mover)?,
                }
            }
        }
        Ok(None)
    }

    #[inline(always)]
    fn upload(
        &mut self,
        tick: u64,
        who: Who,
        cycle: u64,
        links: &mut LinkModel,
        mover: &mut impl MovePayloads,
    ) -> Result<()> {
        if cycle == self.cycles_started {
            self.cycles_started += 1;
            let alike = !self.faulty && !links.spec().downlink_per_agent;
            self.delays.draw(links, tick, cycle, self.agents, alike)?;
        }
        mover.upload(who, cycle)?;
        if self.delays.uplinks.len() < self.agents {
            let all = message(Kind::Upload, who, cycle, self.delays.uplinks[0]);
            return self.transmit(tick, all, None, links, mover);
        }
        for agent in who.agents(self.agents) {
            let delay = self.delays.uplinks[agent];
            let own = message(Kind::Upload, Who::Agent(agent as u32), cycle, delay);
            self.transmit(tick, own, None, links, mover)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn update(
        &mut self,
        tick: u64,
        links: &mut LinkModel,
        mover: &mut impl MovePayloads,
    ) -> Result<()> {
        let cycle = self.updates_computed;
        self.updates_computed += 1;
        self.milestones[2] = tick;
        mover.update(cycle, self.take_ids(1))?;
        // A cycle lasts at least one tick.
        let least = u64::from(tick == self.milestones[0]);
        let reply = |who, delay: u64| message(Kind::Dual, who, cycle, delay.max(least));
        if !links.spec().downlink_per_agent {
            let broadcast = reply(Who::Everyone, self.delays.downlinks[0]);
            return self.transmit(tick, broadcast, None, links, mover);
        }
        for agent in 0..self.agents {
            let own = reply(Who::Agent(agent as u32), self.delays.downlinks[agent]);
            self.transmit(tick, own, None, links, mover)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn transmit(
        &mut self,
        tick: u64,
        message: CloudMessage,
        note: Option<Note>,
        links: &mut LinkModel,
        mover: &mut impl MovePayloads,
    ) -> Result<()> {
        let id = self.send(message, note, mover)?;
        match links.transmit(message.kind, message.site(tick), Some(message.delay))? {
            Delivery::Lost(reason) => {
                (self.agenda).add(links.retry_tick(tick, tick), Action::Retry, message, 0);
                mover.transmission(Event::Drop, message, id, Some(reason))?;
            }
            Delivery::Arrives {
                delay,
                duplicate_lag,
            } => {
                let arrival = tick.saturating_add(delay);
                if let Some(lag) = duplicate_lag {
                    let id = self.send(message, Some(Note::Duplicate), mover)?;
                    let again = arrival.saturating_add(lag);
                    self.agenda.add(again, Action::ArriveAgain, message, id);
                }
                self.agenda.add(arrival, Action::Arrive, message, id);
            }
        }
        Ok(())
    }

    /// Reports that a transmission leaves, and returns its id.
    #[inline(always)]
    fn send(
        &mut self,
        message: CloudMessage,
        note: Option<Note>,
        mover: &mut impl MovePayloads,
    ) -> Result<u64> {
        let id = self.take_ids(message.who.agents(self.agents).len());
        mover.transmission(Event::Send, message, id, note)?;
        Ok(id)
    }

    #[inline(always)]
    fn arrive(
        &mut self,
        task: Task,
        links: &LinkModel,
        mover: &mut impl MovePayloads,
    ) -> Result<Option<[u64; 3]>> {
        let (tick, arriving) = (task.tick, task.message);
        let CloudMessage {
            kind, who, cycle, ..
        } = arriving;
        if let Some(reason) = links.obstacle_on_arrival(kind, arriving.site(tick)) {
            if task.action == Action::Arrive {
                let retry = links.retry_tick(tick - arriving.delay, tick);
                self.agenda.add(retry, Action::Retry, arriving, 0);
            }
            mover.transmission(Event::Drop, arriving, task.id, Some(reason))?;
            return Ok(None);
        }
        let arrival = self.arrivals(kind).mark(who, cycle);
        let note = (arrival == Arrival::Stale).then_some(Note::Stale);
        mover.transmission(Event::Deliver, arriving, task.id, note)?;
        if kind == Kind::Dual && arrival != Arrival::Stale {
            let answer = message(Kind::Upload, who, cycle + 1, 0);
            self.agenda.add(tick, Action::Upload, answer, 0);
        }
        if arrival != Arrival::Complete {
            return Ok(None);
        }
        if kind == Kind::Upload {
            self.milestones[1] = tick;
            let reply = message(Kind::Dual, Who::Everyone, cycle, 0);
            let computed = tick.saturating_add(self.delays.compute);
            self.agenda.add(computed, Action::Update, reply, 0);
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

#[inline(always)]
fn message(kind: Kind, who: Who, cycle: u64, delay: u64) -> CloudMessage {
    CloudMessage {
        kind,
        who,
        cycle,
        delay,
    }
}

/// Runs the rounds without any actor for this many tasks, and returns the length of each cycle.
pub(crate) fn cycle_lengths(agents: usize, links: &mut LinkModel, tasks: usize) -> Vec<u64> {
    let (mut rounds, mut lengths) = (Rounds::new(agents, links.spec()), Vec::new());
    for _ in 0..tasks {
        let task = rounds.agenda.first();
        if task.tick == u64::MAX {
            break;
        }
        rounds.agenda.remove_first();
        // Only a recorded draw can fail, and there are none.
        if let Ok(Some(legs)) = rounds.perform(task, links, &mut NoPayloads) {
            lengths.push(legs.iter().sum());
        }
    }
    lengths
}

struct NoPayloads;

impl MovePayloads for NoPayloads {
    fn upload(&mut self, _: Who, _: u64) -> Result<()> {
        Ok(())
    }

    fn transmission(&mut self, _: Event, _: CloudMessage, _: u64, _: Option<Note>) -> Result<()> {
        Ok(())
    }

    fn update(&mut self, _: u64, _: u64) -> Result<()> {
        Ok(())
    }
}
