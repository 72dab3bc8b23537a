//! Collects the messages between the agents and the cloud for the sequence chart, and chooses the
//! agents that the chart shows.

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use saddlesim_engine::{Actor, Event, Kind, Observer, Pulse, Record, Watch};

/// The number of agents in the chart. Each has a horizontal line, its lane.
const LANES: usize = 8;
/// The chart ends at the tick at which this many messages have been sent on its lanes.
const MAX_DRAWN_MESSAGES: usize = 240;
/// The lanes are chosen afterwards, so the messages of all agents are logged, up to this many.
const MAX_LOGGED_MESSAGES: usize = 2_000_000;

/// The traffic between the cloud and a few agents at the start of a run.
pub(crate) struct Sequence {
    /// The last tick shown.
    pub(crate) until: u64,
    /// The indices of the agents that have a lane.
    pub(crate) lanes: Vec<usize>,
    pub(crate) messages: Vec<Message>,
    /// The ticks at which the cloud began and finished each dual update.
    pub(crate) updates: Vec<(u64, u64)>,
}

/// One transmission between an agent and the cloud.
#[derive(Clone, Copy)]
pub(crate) struct Message {
    pub(crate) agent: usize,
    /// True from the agent to the cloud, false for the other direction.
    pub(crate) is_upload: bool,
    /// The tick at which it was sent.
    pub(crate) sent: u64,
    pub(crate) delivery: Delivery,
}

/// Whether a message arrived or was lost, and at which tick.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Delivery {
    Delivered(u64),
    Lost(u64),
    InFlight,
}

/// An observer that logs the uploads and duals of a replay.
#[derive(Default)]
pub(super) struct MessageLog {
    agents: usize,
    /// The last tick to log. It is lowered to the current tick when the log is full.
    until: u64,
    /// The messages by id, which is the order in which they were sent.
    messages: BTreeMap<u64, Message>,
    /// The arrival tick and the sender of the latest upload that was neither stale nor a duplicate.
    last_upload: Option<(u64, usize)>,
    /// The agents whose upload was the last to arrive in some cycle.
    stragglers: BTreeSet<usize>,
    updates: Vec<(u64, u64)>,
}

impl Observer for MessageLog {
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
            // A record without an agent says that the cloud has finished a dual update.
            if let Some((arrival, agent)) = self.last_upload {
                self.updates.push((arrival, tick));
                self.stragglers.insert(agent);
            }
            return Ok(());
        };
        let is_upload = record.kind == Kind::Upload;
        let delivery = match record.event {
            Event::Deliver => Delivery::Delivered(tick),
            Event::Drop => Delivery::Lost(tick),
            _ => Delivery::InFlight,
        };
        if is_upload && record.event == Event::Deliver && record.note.is_none() {
            self.last_upload = Some((tick, agent));
        }
        let sent = Message {
            agent,
            is_upload,
            sent: tick,
            delivery,
        };
        self.messages.entry(id).or_insert(sent).delivery = delivery;
        if self.messages.len() > MAX_LOGGED_MESSAGES.min(2 * MAX_DRAWN_MESSAGES * self.agents) {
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

impl MessageLog {
    pub(super) fn new(agents: usize, until: u64) -> Self {
        Self {
            agents,
            until,
            ..Self::default()
        }
    }

    /// Gives a lane to each straggler and the remaining lanes to the first agents, and keeps the
    /// messages on those lanes.
    pub(super) fn into_sequence(self) -> Sequence {
        let mut lanes = self.stragglers;
        for agent in 0..self.agents {
            if lanes.len() < LANES {
                lanes.insert(agent);
            }
        }
        let mut messages: Vec<Message> = self.messages.into_values().collect();
        messages.retain(|message| lanes.contains(&message.agent));
        let until = messages
            .get(MAX_DRAWN_MESSAGES)
            .map_or(self.until, |message| message.sent);
        // A message sent at the last tick belongs to the next cycle, unless it arrives at once.
        messages.retain(|message| {
            message.sent < until || message.delivery == Delivery::Delivered(until)
        });
        for Message { delivery, .. } in &mut messages {
            if matches!(*delivery, Delivery::Delivered(tick) | Delivery::Lost(tick) if tick > until)
            {
                *delivery = Delivery::InFlight;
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
