//! Messages between neighbors that go by way of the scheduler, which can make them late or lose them.

mod near;
mod parcel;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use self::near::{NEAR, Near, slot};
pub(crate) use self::parcel::{Link, Outbox, Parcel};
use crate::accelerator::kernel::write_lane;
use crate::failure::Result;
use crate::message::Numbers;
use crate::network::draws::{DrawSource, Fate};
use crate::{Algorithm, Event, Failure, NetworkSpec, Note, Plan, Tally};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Relay {
    /// The parcels on their way, by tick of arrival, each tick's in the order sent. They were all
    /// sent before those in `near` that arrive with them.
    due: BTreeMap<u64, Vec<Parcel>>,
    /// For each link, one more than the tick at which the newest delivered state was sent.
    newest: Vec<u64>,
    /// Those states, from which the accelerator's agents are rebuilt; at first, the starts.
    copies: Vec<f64>,
    #[serde(skip)]
    near: Near,
    #[serde(skip)]
    fates: Vec<Fate>,
    /// The tick of departure and the link of each near message that is landing.
    #[serde(skip)]
    landing: Vec<(u64, usize)>,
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
        let copies = copied.flat_map(|link| &x[link.entries.clone()]);
        (accelerated || !links.is_empty()).then(|| Self {
            due: BTreeMap::new(),
            newest: vec![0; links.len()],
            copies: copies.copied().collect(),
            near: Near::default(),
            fates: Vec::new(),
            landing: Vec::new(),
        })
    }

    pub(crate) fn held(&self, link: &Link) -> &[f64] {
        &self.copies[link.copy.clone()]
    }

    /// Takes a tick's outbox in exchange for an old one, and decides the fate of the message on each
    /// of the links `used`. One that would arrive after `last_tick` is not kept, so that endless
    /// delays cost no memory.
    #[inline(never)]
    pub(crate) fn post<const TRACED: bool>(
        &mut self,
        (outbox, used): (&mut Outbox, &[usize]),
        links: &[Link],
        draws: &mut DrawSource,
        last_tick: u64,
        tally: &mut Tally,
        mut trace: impl FnMut(Parcel<&[f64]>, Event, Option<Note>) -> Result<()>,
    ) -> Result<()> {
        let (tick, near) = (outbox.tick, &mut self.near);
        std::mem::swap(&mut near.outboxes[slot(tick)], outbox);
        let outbox = &near.outboxes[slot(tick)];
        draws.neighbor_fates((tick, outbox.cycle), links, used, &mut self.fates)?;
        tally.count(Event::Send, used.len() as u64);
        near.delays.resize(links.len(), [0; NEAR]);
        let (delays, longest_near) = (
            &mut near.delays[..],
            (last_tick - tick).min(NEAR as u64 - 1),
        );
        for (&link, &fate) in used.iter().zip(&self.fates) {
            let parcel = || outbox.parcel(links, link);
            if TRACED {
                trace(parcel(), Event::Send, None)?;
            }
            match fate {
                Ok(delay) if delay <= longest_near => {
                    delays[link][slot(tick + delay)] |= 1 << delay;
                    near.counts[slot(tick + delay)] += 1;
                }
                Ok(delay) if delay > last_tick - tick => {}
                Ok(delay) if keep(&mut self.due, tick + delay, parcel()) => {}
                Ok(_) => return Err(self.out_of_memory(tick)),
                Err(reason) => {
                    tally.count(Event::Drop, 1);
                    trace(parcel(), Event::Drop, Some(reason))?;
                }
            }
        }
        Ok(())
    }

    /// Lands the parcels due at `tick`, and delivers those that are news.
    #[inline(never)]
    pub(crate) fn land<const TRACED: bool>(
        &mut self,
        tick: u64,
        links: &[Link],
        spec: &NetworkSpec,
        tally: &mut Tally,
        mut deliver: impl FnMut(&Link, &[f64]),
        mut trace: impl FnMut(Parcel<&[f64]>, Event, Option<Note>) -> Result<()>,
    ) -> Result<()> {
        let far = self.due.remove(&tick).unwrap_or_default();
        let (newest, copies) = (&mut self.newest[..links.len()], &mut self.copies[..]);
        let (has_outages, is_accelerated) = (!spec.outages.is_empty(), !copies.is_empty());
        // The accelerator's agents keep only the last state from each neighbor.
        let near = if is_accelerated && !has_outages && !TRACED {
            self.near.take_newest(tick, newest, &mut self.landing)
        } else {
            self.near.take(tick, &mut self.landing);
            self.landing.len() as u64
        };
        let mut dropped = 0;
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
                if is_accelerated {
                    write_lane(&mut copies[link.copy.start..], 0, parcel.state);
                }
                deliver(link, parcel.state);
                trace(parcel, Event::Deliver, None)
            },
        );
        for parcel in &far {
            land(parcel.holding(&parcel.state[..]))?;
        }
        let outboxes = &*self.near.outboxes;
        for &(sent, link) in &self.landing {
            land(outboxes[slot(sent)].parcel(links, link))?;
        }
        tally.count(Event::Deliver, far.len() as u64 + near - dropped);
        tally.count(Event::Drop, dropped);
        Ok(())
    }

    /// Moves all that is on its way to where a checkpoint holds it. `tick` is the next to land.
    pub(crate) fn pack(&mut self, tick: u64, links: &[Link]) -> Result<()> {
        for arrival in (tick..=u64::MAX).take(NEAR) {
            self.near.take(arrival, &mut self.landing);
            for &(sent, link) in &self.landing {
                let parcel = self.near.outboxes[slot(sent)].parcel(links, link);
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
