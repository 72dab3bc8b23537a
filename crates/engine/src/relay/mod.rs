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
        tally.count(Event::Send, used.len() as u64);
        let (mut file, due) = (near.delays.departures(tick, links.len()), &mut self.due);
        let longest_near = (last_tick - tick).min(NEAR as u64 - 1);
        draws.neighbor_fates(
            (tick, outbox.cycle),
            links,
            used,
            #[inline(always)]
            |link, fate: Fate| {
                let parcel = || outbox.parcel(links, link);
                if TRACED {
                    trace(parcel(), Event::Send, None)?;
                }
                match fate {
                    Ok(delay) if delay <= longest_near => {
                        file(link, delay as u8);
                        Ok(())
                    }
                    Ok(delay) if delay > last_tick - tick => Ok(()),
                    Ok(delay) => keep(due, tick, tick + delay, parcel()),
                    Err(reason) => {
                        tally.count(Event::Drop, 1);
                        trace(parcel(), Event::Drop, Some(reason))
                    }
                }
            },
        )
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
        let (newest, copies) = (&mut self.newest[..links.len()], &mut self.copies[..]);
        let (has_outages, is_accelerated) = (!spec.outages.is_empty(), !copies.is_empty());
        let mut hand_over = std::convert::identity(
            #[inline(always)]
            |link: &Link, state: &[f64]| {
                if is_accelerated {
                    write_lane(&mut copies[link.copy.start..], 0, state);
                }
                deliver(link, state);
            },
        );
        let mut land = |parcel: Parcel<&[f64]>| {
            let link = &links[parcel.link];
            let (event, note) = if has_outages && spec.parts_neighbors(link.from, link.to, tick) {
                (Event::Drop, Some(Note::CutOff))
            } else if parcel.sent < newest[parcel.link] {
                (Event::Deliver, Some(Note::Stale))
            } else {
                newest[parcel.link] = parcel.sent + 1;
                hand_over(link, parcel.state);
                (Event::Deliver, None)
            };
            tally.count(event, 1);
            trace(parcel, event, note)
        };
        if let Some(far) = self.due.remove(&tick) {
            (far.iter()).try_for_each(|parcel| land(parcel.holding(&parcel.state[..])))?;
        }
        let (near, landing) = (&mut self.near, &mut self.landing);
        if TRACED || has_outages || !is_accelerated {
            near.delays.take(tick, landing);
            let parcel = |&(sent, link)| near.outboxes[slot(sent)].parcel(links, link);
            return landing.iter().map(parcel).try_for_each(land);
        }
        // The accelerator's agents keep only the last state from each neighbor.
        let landed = near.delays.take_newest(tick, newest, |sent, link| {
            let link = &links[link];
            hand_over(
                link,
                &near.outboxes[slot(sent)].numbers[link.entries.clone()],
            );
        });
        tally.count(Event::Deliver, landed);
        Ok(())
    }

    /// Moves all that is on its way to where a checkpoint holds it. `tick` is the next to land.
    pub(crate) fn pack(&mut self, tick: u64, links: &[Link]) -> Result<()> {
        for arrival in (tick..=u64::MAX).take(NEAR) {
            self.near.delays.take(arrival, &mut self.landing);
            for &(sent, link) in &self.landing {
                let parcel = self.near.outboxes[slot(sent)].parcel(links, link);
                keep(&mut self.due, tick, arrival, parcel)?;
            }
        }
        Ok(())
    }
}

/// Adds a copy of a parcel, if there is memory for it.
#[inline(never)]
fn keep(
    due: &mut BTreeMap<u64, Vec<Parcel>>,
    tick: u64,
    arrival: u64,
    parcel: Parcel<&[f64]>,
) -> Result<()> {
    let together = due.entry(arrival).or_default();
    if together.try_reserve(1).is_ok() {
        together.push(parcel.holding(Numbers::from_slice(parcel.state)));
        return Ok(());
    }
    // Even the message needs memory.
    due.clear();
    let need = format!("keep growing at tick {tick}");
    Err(Box::new(Failure::OutOfMemory { tick, need }))
}
