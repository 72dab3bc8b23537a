//! The links between neighbors, and the messages that travel on them.

use std::ops::{Deref, Range};

use saddlesim_methods::Actor;
use saddlesim_model::Problem;
use serde::{Deserialize, Serialize};

use crate::message::{Event, Kind, Note, Numbers, Record};
use crate::network::random::Site;

/// One direction between two neighbors.
#[derive(Clone, Debug)]
pub(crate) struct Link {
    pub(crate) from: usize,
    pub(crate) to: usize,
    /// The sender's entries in the concatenated states.
    pub(crate) entries: Range<usize>,
    /// The range of the receiver's copy of the sender's state, if all links' copies are concatenated.
    pub(crate) copy: Range<usize>,
}

impl Link {
    /// Every link, sorted by sender and then by receiver.
    pub(crate) fn all<'a>(
        problem: &Problem,
        neighbors: impl Fn(usize) -> &'a [usize],
    ) -> Vec<Self> {
        let mut links = Vec::new();
        let mut offset = 0;
        for from in 0..problem.agents().len() {
            let size = problem.range(from).len();
            for &to in neighbors(from) {
                links.push(Self {
                    from,
                    to,
                    entries: problem.range(from),
                    copy: offset..offset + size,
                });
                offset += size;
            }
        }
        links
    }

    /// The site of a decision on this link, which has this index among all links.
    #[inline(always)]
    pub(super) fn site(&self, index: usize, tick: u64, cycle: u64) -> Site {
        Site::between(tick, cycle, index, [self.from, self.to])
    }
}

/// A message to a neighbor. The payload is either owned or borrowed from an [`Outbox`].
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct NeighborMessage<S = Numbers> {
    pub(crate) link: usize,
    /// The tick at which it left.
    pub(crate) sent: u64,
    pub(crate) cycle: u64,
    #[serde(rename = "state")]
    pub(crate) payload: S,
}

impl<S: Deref<Target = [f64]>> NeighborMessage<S> {
    pub(super) fn with_payload<T>(&self, payload: T) -> NeighborMessage<T> {
        let &Self {
            link, sent, cycle, ..
        } = self;
        NeighborMessage {
            link,
            sent,
            cycle,
            payload,
        }
    }

    pub(crate) fn record(
        &self,
        links: &[Link],
        tick: u64,
        event: Event,
        note: Option<Note>,
    ) -> Record<'_> {
        let link = &links[self.link];
        Record {
            tick,
            event,
            kind: Kind::State,
            from: Actor::Agent(link.from),
            to: Actor::Agent(link.to),
            cycle: self.cycle,
            id: 2 * (self.sent * links.len() as u64 + self.link as u64) + 1,
            payload: &self.payload,
            note,
        }
    }
}

/// The payloads that leave at one tick.
#[derive(Clone, Debug, Default)]
pub(crate) struct Outbox {
    pub(crate) tick: u64,
    pub(crate) cycle: u64,
    pub(crate) numbers: Vec<f64>,
    /// The range of each link's payload in `numbers`. It is empty if every agent sends its state,
    /// and `numbers` is then the concatenated states.
    pub(crate) spans: Vec<Range<usize>>,
}

impl Outbox {
    #[inline(always)]
    pub(crate) fn message(&self, links: &[Link], link: usize) -> NeighborMessage<&[f64]> {
        let span = self.spans.get(link).unwrap_or(&links[link].entries);
        NeighborMessage {
            link,
            sent: self.tick,
            cycle: self.cycle,
            payload: &self.numbers[span.clone()],
        }
    }
}
