//! Links between neighbors, and what travels on them.

use std::ops::{Deref, Range};

use saddlesim_model::Problem;
use serde::{Deserialize, Serialize};

use crate::message::Numbers;
use crate::{Actor, Event, Kind, Note, Record};

/// One direction between two neighbors.
#[derive(Clone, Debug)]
pub(crate) struct Link {
    pub(crate) from: usize,
    pub(crate) to: usize,
    /// The sender's entries of the flat state.
    pub(crate) entries: Range<usize>,
    /// Where the receiver's copy of the sender's state lies among all such copies.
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
}

/// One transmission of a state.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Parcel<S = Numbers> {
    pub(crate) link: usize,
    pub(crate) sent: u64,
    pub(crate) cycle: u64,
    pub(crate) state: S,
}

impl<S: Deref<Target = [f64]>> Parcel<S> {
    pub(super) fn holding<T>(&self, state: T) -> Parcel<T> {
        let &Self {
            link, sent, cycle, ..
        } = self;
        Parcel {
            link,
            sent,
            cycle,
            state,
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
            payload: &self.state,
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
    /// Where each link's payload lies. Empty if the numbers are the flat state.
    pub(crate) spans: Vec<Range<usize>>,
}

impl Outbox {
    #[inline(always)]
    pub(crate) fn parcel(&self, links: &[Link], link: usize) -> Parcel<&[f64]> {
        let span = self.spans.get(link).unwrap_or(&links[link].entries);
        Parcel {
            link,
            sent: self.tick,
            cycle: self.cycle,
            state: &self.numbers[span.clone()],
        }
    }
}
