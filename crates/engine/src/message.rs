//! Messages and their events, as traces and logs describe them.

use std::ops::Range;

use saddlesim_methods::Actor;
use saddlesim_model::Problem;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

/// A state or another payload. Up to four numbers need no allocation.
pub(crate) type Numbers = SmallVec<[f64; 4]>;

/// Which way a message goes, named after what it carries in the paper's method.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    /// To a neighbor.
    State,
    /// To the cloud.
    Upload,
    /// From the cloud.
    Dual,
}

impl Kind {
    /// The sender and the receiver of a message between this agent and the cloud.
    pub(crate) fn ends(self, agent: Actor) -> [Actor; 2] {
        match self {
            Self::Dual => [Actor::Cloud, agent],
            _ => [agent, Actor::Cloud],
        }
    }
}

/// What happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Event {
    /// A message left.
    Send,
    /// It arrived.
    Deliver,
    /// It was lost.
    Drop,
    /// The cloud computed new multipliers. Not a message.
    Update,
}

/// What was unusual about an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Note {
    /// Sent again after a loss.
    Retry,
    /// A second copy.
    Duplicate,
    /// Ignored by its receiver, which already had this message or a newer one.
    Stale,
    /// Lost at random.
    Loss,
    /// Lost because the cloud was down.
    Outage,
    /// Lost because an agent was cut off.
    CutOff,
}

/// One line of a trace.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Record<'a> {
    /// When it happened.
    pub tick: u64,
    /// What happened.
    pub event: Event,
    /// Which way it goes.
    pub kind: Kind,
    /// The sender.
    pub from: Actor,
    /// The receiver.
    pub to: Actor,
    /// The cycle in which the message was made.
    pub cycle: u64,
    /// Shared by a transmission's send and its delivery or drop. States have odd ids and the rest
    /// even ones, so that an id does not depend on what is traced.
    pub id: u64,
    /// What it carries. For an update, the reply if every agent gets the same.
    pub payload: &'a [f64],
    /// What was unusual.
    pub note: Option<Note>,
}

impl<'a> Record<'a> {
    pub(crate) fn update(tick: u64, cycle: u64, id: u64, payload: &'a [f64]) -> Self {
        Self {
            tick,
            event: Event::Update,
            kind: Kind::Dual,
            from: Actor::Cloud,
            to: Actor::Cloud,
            cycle,
            id,
            payload,
            note: None,
        }
    }
}

/// Counts of transmissions; `sent = delivered + dropped + in_flight`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Messages {
    /// How many left, with retries and duplicates. A broadcast counts once for each agent.
    pub sent: u64,
    /// How many arrived.
    pub delivered: u64,
    /// How many were lost.
    pub dropped: u64,
    /// How many are on their way.
    pub in_flight: u64,
}

impl Messages {
    #[inline]
    pub(crate) fn count(&mut self, event: Event, messages: u64) {
        match event {
            Event::Send => {
                self.sent += messages;
                self.in_flight += messages;
            }
            Event::Deliver => {
                self.delivered += messages;
                self.in_flight -= messages;
            }
            Event::Drop => {
                self.dropped += messages;
                self.in_flight -= messages;
            }
            Event::Update => {}
        }
    }
}

/// The counts for each kind of message.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MessagesByKind {
    /// States between neighbors.
    pub state: Messages,
    /// Messages to the cloud.
    pub upload: Messages,
    /// Messages from the cloud.
    pub dual: Messages,
}

impl MessagesByKind {
    /// The counts of all kinds together.
    pub fn total(&self) -> Messages {
        let sum =
            |count: fn(Messages) -> u64| count(self.state) + count(self.upload) + count(self.dual);
        Messages {
            sent: sum(|kind| kind.sent),
            delivered: sum(|kind| kind.delivered),
            dropped: sum(|kind| kind.dropped),
            in_flight: sum(|kind| kind.in_flight),
        }
    }

    #[inline(always)]
    pub(crate) fn of(&mut self, kind: Kind) -> &mut Messages {
        match kind {
            Kind::State => &mut self.state,
            Kind::Upload => &mut self.upload,
            Kind::Dual => &mut self.dual,
        }
    }
}

/// The agents that a transmission to or from the cloud concerns. Messages that are delayed and
/// lost together travel as one, so that the cost of a cycle does not grow with the number of agents.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Who {
    Everyone,
    Agent(u32),
}

impl Who {
    #[inline]
    pub(crate) fn agent(self) -> Option<usize> {
        match self {
            Self::Everyone => None,
            Self::Agent(index) => Some(index as usize),
        }
    }

    #[inline]
    pub(crate) fn agents(self, fleet_size: usize) -> Range<usize> {
        self.agent().map_or(0..fleet_size, |index| index..index + 1)
    }

    /// Their entries in the concatenated states.
    #[inline]
    pub(crate) fn entries(self, problem: &Problem) -> Range<usize> {
        self.agent()
            .map_or(0..problem.dimension(), |index| problem.range(index))
    }
}
