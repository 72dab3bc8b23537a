//! Messages between neighbors that go by way of the scheduler, which can make them late or lose them.

use std::collections::BTreeMap;
use std::ops::Range;

use saddlesim_model::Problem;
use serde::{Deserialize, Serialize};

use crate::failure::Result;
use crate::message::Numbers;
use crate::network::draws::{DrawSource, Purpose, Site};
use crate::{Actor, Algorithm, Event, Failure, Kind, Note, Plan, Record};

/// One direction between two neighbors.
#[derive(Clone, Debug)]
pub(crate) struct Link {
    pub(crate) from: usize,
    pub(crate) to: usize,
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
                    copy: offset..offset + size,
                });
                offset += size;
            }
        }
        links
    }
}

/// One transmission of a state.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Parcel {
    pub(crate) link: usize,
    pub(crate) sent: u64,
    pub(crate) cycle: u64,
    pub(crate) state: Numbers,
}

impl Parcel {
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

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Relay {
    /// The parcels on their way, by tick of arrival, each tick's in the order sent.
    due: BTreeMap<u64, Vec<Parcel>>,
    /// For each link, one more than the tick at which the newest delivered state was sent.
    newest: Vec<u64>,
    /// Those states, from which the accelerator's agents are rebuilt; at first, the starts.
    copies: Vec<f64>,
    #[serde(skip)]
    spare: Vec<Vec<Parcel>>,
}

impl Relay {
    /// `None` if states go straight from agent to agent, as only the accelerator's do.
    pub(crate) fn of(plan: &Plan, x: &[f64]) -> Option<Self> {
        let accelerated = matches!(plan.algorithm, Algorithm::Accelerated(_));
        if accelerated && !plan.network.impairs_neighbors() {
            return None;
        }
        let links = Link::all(&plan.problem, |agent| plan.neighbors(agent));
        let copied = links.iter().filter(|_| accelerated);
        let copies = copied.flat_map(|link| &x[plan.problem.range(link.from)]);
        (accelerated || !links.is_empty()).then(|| Self {
            due: BTreeMap::new(),
            newest: vec![0; links.len()],
            copies: copies.copied().collect(),
            spare: Vec::new(),
        })
    }

    pub(crate) fn held(&self, link: &Link) -> &[f64] {
        &self.copies[link.copy.clone()]
    }

    /// Decides a parcel's fate, and says why if it is lost. One that would arrive after `last_tick`
    /// is not kept, so that endless delays cost no memory.
    pub(crate) fn post(
        &mut self,
        parcel: &Parcel,
        link: &Link,
        draws: &mut DrawSource,
        last_tick: u64,
    ) -> Result<Option<Note>> {
        let site = Site::neighbors(parcel.sent, parcel.cycle, parcel.link, link.from, link.to);
        if draws
            .spec()
            .parts_neighbors(link.from, link.to, parcel.sent)
        {
            return Ok(Some(Note::CutOff));
        }
        if draws.lost(Purpose::NeighborLoss, site)? {
            return Ok(Some(Note::Loss));
        }
        let arrival = parcel.sent.saturating_add(draws.neighbor_delay(site)?);
        if arrival <= last_tick {
            let recycled = || self.spare.pop().unwrap_or_default();
            let due = self.due.entry(arrival).or_insert_with(recycled);
            if due.try_reserve(1).is_err() {
                // Even the message needs memory.
                self.due.clear();
                let (tick, need) = (parcel.sent, format!("keep growing at tick {}", parcel.sent));
                return Err(Box::new(Failure::OutOfMemory { tick, need }));
            }
            due.push(parcel.clone());
        }
        Ok(None)
    }

    /// Lands the parcels due at `tick`, calling `land` with each one's event and note.
    pub(crate) fn land(
        &mut self,
        tick: u64,
        links: &[Link],
        draws: &DrawSource,
        mut land: impl FnMut(&Parcel, Event, Option<Note>) -> Result<()>,
    ) -> Result<()> {
        let Some(mut parcels) = self.due.remove(&tick) else {
            return Ok(());
        };
        for parcel in parcels.drain(..) {
            let link = &links[parcel.link];
            if draws.spec().parts_neighbors(link.from, link.to, tick) {
                land(&parcel, Event::Drop, Some(Note::CutOff))?;
            } else if parcel.sent < self.newest[parcel.link] {
                land(&parcel, Event::Deliver, Some(Note::Stale))?;
            } else {
                self.newest[parcel.link] = parcel.sent + 1;
                if let Some(copy) = self.copies.get_mut(link.copy.clone()) {
                    copy.copy_from_slice(&parcel.state);
                }
                land(&parcel, Event::Deliver, None)?;
            }
        }
        self.spare.push(parcels);
        Ok(())
    }
}
