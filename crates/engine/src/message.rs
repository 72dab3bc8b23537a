//! The vocabulary of traces and logs.

use std::ops::Range;

use saddlesim_model::Problem;
use serde::{Deserialize, Serialize};

/// One end of a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Actor {
    /// The agent with this index.
    Agent(usize),
    /// The cloud.
    Cloud,
}

impl Actor {
    /// Its name in traces and logs.
    pub fn name(self, problem: &Problem) -> &str {
        match self {
            Self::Agent(index) => &problem.agents()[index].name,
            Self::Cloud => "cloud",
        }
    }
}

/// What a message carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    /// A state, to a neighbor.
    State,
    /// A state, to the cloud.
    Upload,
    /// The multipliers, to an agent.
    Dual,
}

/// What happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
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
pub struct Record<'a> {
    /// When it happened.
    pub tick: u64,
    /// What happened.
    pub event: Event,
    /// What the message carries.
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
    /// The state or the multipliers.
    pub payload: &'a [f64],
    /// What was unusual.
    pub note: Option<Note>,
}

/// Counts of transmissions. Retries and duplicates count, and a broadcast counts once an agent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    /// How many left.
    pub sent: u64,
    /// How many arrived.
    pub delivered: u64,
    /// How many were lost.
    pub dropped: u64,
    /// How many are on their way.
    pub in_flight: u64,
}

impl Tally {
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

/// A tally for each kind of message.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Traffic {
    /// States between neighbors.
    pub state: Tally,
    /// Uploads.
    pub upload: Tally,
    /// Duals.
    pub dual: Tally,
}

/// The agents that a transmission to or from the cloud concerns. Messages that share their fate
/// travel as one, so that a cycle's bookkeeping does not grow with the fleet.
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

    /// Their entries of the flat state.
    #[inline]
    pub(crate) fn entries(self, problem: &Problem) -> Range<usize> {
        self.agent()
            .map_or(0..problem.dimension(), |index| problem.range(index))
    }
}
