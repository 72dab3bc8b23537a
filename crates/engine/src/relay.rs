//! Messages between neighbors that go by way of the scheduler, which can make them late or lose them.

use std::collections::BTreeMap;
use std::ops::{Deref, Range};

use saddlesim_model::Problem;
use serde::{Deserialize, Serialize};

use crate::accelerator::kernel::write_lane;
use crate::failure::Result;
use crate::message::Numbers;
use crate::network::draws::{DrawSource, Fate};
use crate::{Actor, Algorithm, Event, Failure, Kind, NetworkSpec, Note, Plan, Record, Tally};

/// A message that takes fewer ticks than this needs no copy of its payload.
const NEAR: usize = 16;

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
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Parcel<S = Numbers> {
    pub(crate) link: usize,
    pub(crate) sent: u64,
    pub(crate) cycle: u64,
    pub(crate) state: S,
}

impl<S: Deref<Target = [f64]>> Parcel<S> {
    fn holding<T>(&self, state: T) -> Parcel<T> {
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

/// The payloads that leave at one tick, end to end.
#[derive(Clone, Debug, Default)]
pub(crate) struct Outbox {
    pub(crate) tick: u64,
    pub(crate) cycle: u64,
    pub(crate) numbers: Vec<f64>,
}

/// A message whose payload lies in an outbox.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slip {
    link: u32,
    start: u32,
    end: u32,
    /// On its way: which of the recent outboxes that is.
    outbox: u32,
}

impl Slip {
    pub(crate) fn new(link: usize, numbers: Range<usize>) -> Self {
        let [link, start, end] = [link, numbers.start, numbers.end].map(|index| index as u32);
        Self {
            link,
            start,
            end,
            outbox: 0,
        }
    }

    #[inline(always)]
    pub(crate) fn parcel(self, outbox: &Outbox) -> Parcel<&[f64]> {
        Parcel {
            link: self.link as usize,
            sent: outbox.tick,
            cycle: outbox.cycle,
            state: &outbox.numbers[self.start as usize..self.end as usize],
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Relay {
    /// The parcels on their way, by tick of arrival, each tick's in the order sent. They were all
    /// sent before those in `near` that arrive with them.
    due: BTreeMap<u64, Vec<Parcel>>,
    /// For each link, one more than the tick at which the newest delivered state was sent.
    newest: Vec<u64>,
    /// Those states, from which the accelerator's agents are rebuilt; at first, the starts.
    copies: Vec<f64>,
    /// The others, by tick of arrival modulo [`NEAR`].
    #[serde(skip)]
    near: Box<[Vec<Slip>; NEAR]>,
    /// Their payloads, by tick of departure modulo [`NEAR`].
    #[serde(skip)]
    recent: Box<[Outbox; NEAR]>,
    #[serde(skip)]
    fates: Vec<Fate>,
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
            near: Box::default(),
            recent: Box::default(),
            fates: Vec::new(),
        })
    }

    pub(crate) fn held(&self, link: &Link) -> &[f64] {
        &self.copies[link.copy.clone()]
    }

    /// Takes a tick's outbox in exchange for an old one, and decides the fate of each message. One
    /// that would arrive after `last_tick` is not kept, so that endless delays cost no memory.
    #[inline(never)]
    pub(crate) fn post(
        &mut self,
        (outbox, slips): (&mut Outbox, &[Slip]),
        links: &[Link],
        draws: &mut DrawSource,
        last_tick: u64,
        tally: &mut Tally,
        mut trace: impl FnMut(Slip, &Outbox, Event, Option<Note>) -> Result<()>,
    ) -> Result<()> {
        let (tick, place) = (outbox.tick, outbox.tick as usize % NEAR);
        std::mem::swap(&mut self.recent[place], outbox);
        let (outbox, near) = (&self.recent[place], &mut *self.near);
        self.fates.resize(slips.len(), Ok(0));
        let used = slips.iter().map(|slip| slip.link as usize);
        draws.neighbor_fates((tick, outbox.cycle), links, used, &mut self.fates)?;
        tally.count(Event::Send, slips.len() as u64);
        for (&slip, &fate) in slips.iter().zip(&self.fates) {
            trace(slip, outbox, Event::Send, None)?;
            let is_kept = match fate {
                Err(reason) => {
                    tally.count(Event::Drop, 1);
                    trace(slip, outbox, Event::Drop, Some(reason))?;
                    continue;
                }
                Ok(delay) if delay > last_tick - tick => continue,
                Ok(delay) if delay >= NEAR as u64 => {
                    keep(&mut self.due, tick + delay, slip.parcel(outbox))
                }
                Ok(delay) => {
                    let (near, outbox) = (&mut near[(place + delay as usize) % NEAR], place as u32);
                    let pushed = near
                        .try_reserve(1)
                        .map(|()| near.push(Slip { outbox, ..slip }));
                    pushed.is_ok()
                }
            };
            if !is_kept {
                return Err(self.out_of_memory(tick));
            }
        }
        Ok(())
    }

    /// Lands the parcels due at `tick`, and delivers those that are news.
    #[inline(never)]
    pub(crate) fn land(
        &mut self,
        tick: u64,
        links: &[Link],
        spec: &NetworkSpec,
        tally: &mut Tally,
        mut deliver: impl FnMut(&Link, &[f64]),
        mut trace: impl FnMut(Parcel<&[f64]>, Event, Option<Note>) -> Result<()>,
    ) -> Result<()> {
        let (newest, copies) = (&mut self.newest[..links.len()], &mut self.copies[..]);
        let (has_outages, mut dropped) = (!spec.outages.is_empty(), 0);
        let mut land = std::convert::identity(
            #[inline(always)]
            |parcel: Parcel<&[f64]>| {
                let link = &links[parcel.link];
                if has_outages && spec.parts_neighbors(link.from, link.to, tick) {
                    dropped += 1;
                    return trace(parcel, Event::Drop, Some(Note::CutOff));
                }
                if parcel.sent < newest[parcel.link] {
                    return trace(parcel, Event::Deliver, Some(Note::Stale));
                }
                newest[parcel.link] = parcel.sent + 1;
                if let Some(copy) = copies
                    .get_mut(link.copy.start..)
                    .filter(|copy| !copy.is_empty())
                {
                    write_lane(copy, 0, parcel.state);
                }
                deliver(link, parcel.state);
                trace(parcel, Event::Deliver, None)
            },
        );
        let (near, recent) = (&mut self.near[tick as usize % NEAR], &*self.recent);
        let mut landed = near.len();
        if let Some(far) = self.due.remove(&tick) {
            landed += far.len();
            for parcel in &far {
                land(parcel.holding(&parcel.state[..]))?;
            }
        }
        for slip in near.iter() {
            land(slip.parcel(&recent[slip.outbox as usize % NEAR]))?;
        }
        near.clear();
        tally.count(Event::Deliver, landed as u64 - dropped);
        tally.count(Event::Drop, dropped);
        Ok(())
    }

    /// Moves all that is on its way to where a checkpoint holds it. `tick` is the next to land.
    pub(crate) fn pack(&mut self, tick: u64) -> Result<()> {
        for arrival in (tick..=u64::MAX).take(NEAR) {
            for slip in std::mem::take(&mut self.near[arrival as usize % NEAR]) {
                let parcel = slip.parcel(&self.recent[slip.outbox as usize]);
                if !keep(&mut self.due, arrival, parcel) {
                    return Err(self.out_of_memory(tick));
                }
            }
        }
        Ok(())
    }

    #[cold]
    fn out_of_memory(&mut self, tick: u64) -> Box<Failure> {
        // Even the message needs memory.
        self.due.clear();
        self.near.fill(Vec::new());
        let need = format!("keep growing at tick {tick}");
        Box::new(Failure::OutOfMemory { tick, need })
    }
}

/// Adds a copy of a parcel, and says whether there was memory for it.
#[inline(never)]
fn keep(due: &mut BTreeMap<u64, Vec<Parcel>>, arrival: u64, parcel: Parcel<&[f64]>) -> bool {
    let due = due.entry(arrival).or_default();
    let fits = due.try_reserve(1).is_ok();
    due.extend(fits.then(|| parcel.holding(Numbers::from_slice(parcel.state))));
    fits
}
