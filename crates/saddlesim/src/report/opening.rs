//! Runs the opening ticks again from the recorded draws, for what no file holds: the messages, and
//! the states within the first cycles.

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use saddlesim_engine::{
    Actor, Ending, Event, FastOptions, Job, Kind, Observer, Plan, Pulse, Record, Watch, run_fast,
};
use saddlesim_report::run::{Fate, Frame, Message, Sequence};
use saddlesim_runs::Simulation;
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::{DELAYS, RunFolder, read_draws};

/// The cycles, agents and messages in a sequence chart.
const CYCLES: usize = 4;
const LANES: usize = 8;
const MESSAGES: usize = 240;
/// The most messages held while the lanes are not yet chosen.
const HELD_MESSAGES: usize = 2_000_000;
/// The most ticks times entries of the state that the sequence chart may take.
const SEQUENCE_WORK: u64 = 100_000_000;
/// Each state needs a rerun of its own, so these are lower: the most ticks, the most ticks times
/// coupled pairs of entries, and the most such pairs.
const STATE_TICKS: u64 = 10_000;
const STATE_WORK: u64 = 5_000_000;
const STATE_COUPLINGS: u64 = 50_000;

pub(super) struct Opening<'a> {
    pub(super) folder: &'a RunFolder,
    pub(super) simulation: &'a Simulation,
    /// The ticks that the run took.
    pub(super) ticks: u64,
    /// Its snapshots, of which the first are those of every cycle.
    pub(super) cycles: &'a [Frame],
}

impl Opening<'_> {
    fn rerun(&self, ticks: u64, observer: &mut dyn Observer) -> Result<Ending> {
        let plan = Plan {
            ticks,
            ..self.simulation.plan.clone()
        };
        let job = Job {
            recorded: Some(read_draws(&self.folder.file(DELAYS), &plan.problem)?),
            ..Job::new(&plan, observer)
        };
        Ok(run_fast(job, FastOptions::default())?)
    }

    /// The tick at which this many cycles have ended, or else the run.
    fn end_of(&self, cycles: usize) -> u64 {
        self.cycles
            .get(cycles - 1)
            .map_or(self.ticks, |frame| frame.tick)
    }

    /// The pairs of entries that a step may read together, as a measure of its cost.
    fn couplings(&self) -> u64 {
        let problem = &self.simulation.plan.problem;
        let size = |agent: usize| problem.range(agent).len() as u64;
        let pairs = |agent: usize| {
            let neighbors: u64 = problem.neighbors(agent).iter().copied().map(size).sum();
            size(agent) * (size(agent) + neighbors)
        };
        (0..problem.agents().len()).map(pairs).sum()
    }

    /// Whole states from tick 0 on, ever further apart, until the snapshots are as dense.
    pub(super) fn states(&self) -> Result<Vec<Frame>> {
        let scenario = &self.simulation.scenario;
        let mut frames = vec![Frame {
            tick: 0,
            x: scenario.problem.start(),
            mu: scenario.dual_start.clone(),
        }];
        let couplings = self.couplings().max(1);
        if couplings > STATE_COUPLINGS || !self.simulation.scenario.method.available {
            return Ok(frames);
        }
        let end = self.end_of(8).min(STATE_TICKS).min(STATE_WORK / couplings);
        let mut tick = 1;
        while tick < end {
            let Ending { x, mu, .. } = self.rerun(tick, &mut ())?;
            let (x, mu) = (
                self.simulation.in_user_units(&x).into(),
                self.simulation.multipliers_in_user_units(&mu).into(),
            );
            frames.push(Frame { tick, x, mu });
            tick += 1 + tick / if tick < 1000 { 8 } else { 3 };
        }
        Ok(frames)
    }

    pub(super) fn sequence(&self) -> Result<Sequence> {
        let problem = &self.simulation.plan.problem;
        let (agents, dimension) = (problem.agents().len(), problem.dimension() as u64);
        let mut listener = Listener {
            until: self.end_of(CYCLES).min(SEQUENCE_WORK / dimension.max(100)),
            capacity: HELD_MESSAGES.min(2 * MESSAGES * agents),
            ..Listener::default()
        };
        if self.simulation.scenario.method.available {
            self.rerun(listener.until, &mut listener)?;
        }
        Ok(listener.sequence(agents))
    }
}

#[derive(Default)]
struct Listener {
    until: u64,
    /// The number of messages at which it stops listening.
    capacity: usize,
    /// By id, which is the order of sending.
    messages: BTreeMap<u64, Message>,
    /// The tick and sender of the last new upload to arrive.
    last_upload: Option<(u64, usize)>,
    /// The agent whose upload came last in each cycle.
    awaited: BTreeSet<usize>,
    updates: Vec<(u64, u64)>,
}

impl Observer for Listener {
    fn watch(&self) -> Watch {
        Watch {
            cloud_ticks: 0..self.until + 1,
            ..Watch::default()
        }
    }

    fn message(&mut self, record: &Record) -> io::Result<()> {
        let &Record { tick, id, .. } = record;
        if tick > self.until {
            return Ok(());
        }
        let ((Actor::Agent(agent), _) | (_, Actor::Agent(agent))) = (record.from, record.to) else {
            if let Some((arrival, agent)) = self.last_upload {
                self.updates.push((arrival, tick));
                self.awaited.insert(agent);
            }
            return Ok(());
        };
        let is_upload = record.kind == Kind::Upload;
        let fate = match record.event {
            Event::Deliver => Fate::Delivered(tick),
            Event::Drop => Fate::Lost(tick),
            _ => Fate::InFlight,
        };
        if is_upload && record.event == Event::Deliver && record.note.is_none() {
            self.last_upload = Some((tick, agent));
        }
        let sent = Message {
            agent,
            is_upload,
            sent: tick,
            fate,
        };
        self.messages.entry(id).or_insert(sent).fate = fate;
        if self.messages.len() > self.capacity {
            self.until = tick;
        }
        Ok(())
    }

    fn pulse(&mut self, tick: u64) -> Pulse {
        if tick > self.until {
            Pulse::Suspend
        } else {
            Pulse::Continue
        }
    }
}

impl Listener {
    fn sequence(self, agents: usize) -> Sequence {
        let mut lanes = self.awaited;
        for agent in 0..agents {
            if lanes.len() < LANES {
                lanes.insert(agent);
            }
        }
        let mut messages: Vec<Message> = self.messages.into_values().collect();
        messages.retain(|message| lanes.contains(&message.agent));
        let until = messages
            .get(MESSAGES)
            .map_or(self.until, |message| message.sent);
        // What leaves at the last tick belongs to the next cycle.
        messages.retain(|message| message.sent < until || message.fate == Fate::Delivered(until));
        for message in &mut messages {
            if matches!(message.fate, Fate::Delivered(tick) | Fate::Lost(tick) if tick > until) {
                message.fate = Fate::InFlight;
            }
        }
        let updates = self.updates.into_iter().filter(|update| update.1 <= until);
        Sequence {
            until,
            lanes: lanes.into_iter().collect(),
            messages,
            updates: updates.collect(),
        }
    }
}
