//! Messages between neighbors. The relay holds each one until it is due. A lost message is never
//! sent again, and one that a newer message has overtaken is stale.

mod message;
mod short_delays;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub(crate) use self::message::{Link, NeighborMessage, Outbox};
use self::short_delays::{RING_TICKS, ShortDelays, slot};
use super::link::{Delivery, LinkModel};
use crate::failure::{Failure, Result};
use crate::message::{Event, Kind, Messages, Note, Numbers};

/// The messages that are on their way between neighbors. This is part of a checkpoint.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Relay {
    /// Copies of the messages with long delays, by tick of arrival and then in the order sent. They
    /// were all sent before the messages in `short_delays` that arrive at the same tick.
    due: BTreeMap<u64, Vec<NeighborMessage>>,
    /// For each link, 1 + the tick at which its newest delivered message was sent, or 0.
    newest: Vec<u64>,
    /// Each link's newest delivered state, concatenated. `Fleet::save` writes this if the agents do
    /// not save those states themselves.
    pub(crate) copies: Vec<f64>,
    #[serde(skip)]
    short_delays: ShortDelays,
    /// The payloads of the messages in `short_delays`, by [`slot`] of their tick of departure.
    #[serde(skip)]
    outboxes: Box<[Outbox; RING_TICKS]>,
    /// A buffer for the tick of departure and the link of each message that leaves `short_delays`.
    #[serde(skip)]
    arriving: Vec<(u64, usize)>,
}

impl Relay {
    pub(crate) fn new(links: usize) -> Self {
        Self {
            due: BTreeMap::new(),
            newest: vec![0; links],
            copies: Vec::new(),
            short_delays: ShortDelays::default(),
            outboxes: Box::default(),
            arriving: Vec::new(),
        }
    }

    /// Sends a message on each of the links `used`. The relay keeps `outbox`, and leaves an old one
    /// in its place. A message that would arrive after `last_tick` is not stored, so that endless
    /// delays cost no memory.
    #[inline(never)]
    pub(crate) fn send<const TRACED: bool>(
        &mut self,
        (outbox, used): (&mut Outbox, &[usize]),
        links: &[Link],
        model: &mut LinkModel,
        last_tick: u64,
        tally: &mut Messages,
        mut trace: impl FnMut(NeighborMessage<&[f64]>, Event, Option<Note>) -> Result<()>,
    ) -> Result<()> {
        let (tick, cycle) = (outbox.tick, outbox.cycle);
        std::mem::swap(&mut self.outboxes[slot(tick)], outbox);
        let (outbox, due) = (&self.outboxes[slot(tick)], &mut self.due);
        tally.count(Event::Send, used.len() as u64);
        let mut set_short_delay = self.short_delays.departures(tick, links.len());
        let longest_short = (last_tick - tick).min(RING_TICKS as u64 - 1);
        let site = |link: usize| links[link].site(link, tick, cycle);
        model.transmit_to_neighbors(
            tick,
            (links.len(), site),
            used,
            #[inline(always)]
            |link, delivery| {
                let message = || outbox.message(links, link);
                if TRACED {
                    trace(message(), Event::Send, None)?;
                }
                match delivery {
                    Delivery::Arrives { delay, .. } if delay <= longest_short => {
                        set_short_delay(link, delay as u8);
                        Ok(())
                    }
                    Delivery::Arrives { delay, .. } if delay > last_tick - tick => Ok(()),
                    Delivery::Arrives { delay, .. } => store(due, tick, tick + delay, message()),
                    Delivery::Lost(reason) => {
                        tally.count(Event::Drop, 1);
                        trace(message(), Event::Drop, Some(reason))
                    }
                }
            },
        )
    }

    /// Delivers the messages that are due at `tick`, unless they are stale.
    ///
    /// With `newest_only`, the receivers keep only the last payload of each link and every payload
    /// is its sender's state. Of several messages that arrive together, only one is then delivered.
    #[inline(never)]
    pub(crate) fn deliver<const TRACED: bool>(
        &mut self,
        (tick, newest_only): (u64, bool),
        links: &[Link],
        model: &LinkModel,
        tally: &mut Messages,
        mut deliver: impl FnMut(&Link, &[f64]),
        mut trace: impl FnMut(NeighborMessage<&[f64]>, Event, Option<Note>) -> Result<()>,
    ) -> Result<()> {
        let newest = &mut self.newest[..links.len()];
        let mut arrive = |message: NeighborMessage<&[f64]>| {
            let link = &links[message.link];
            let site = link.site(message.link, tick, message.cycle);
            let (event, note) = if let Some(cut) = model.obstacle_on_arrival(Kind::State, site) {
                (Event::Drop, Some(cut))
            } else if message.sent < newest[message.link] {
                (Event::Deliver, Some(Note::Stale))
            } else {
                newest[message.link] = message.sent + 1;
                deliver(link, message.payload);
                (Event::Deliver, None)
            };
            tally.count(event, 1);
            trace(message, event, note)
        };
        if let Some(long_delayed) = self.due.remove(&tick) {
            for message in &long_delayed {
                arrive(message.with_payload(&message.payload[..]))?;
            }
        }
        let outboxes = &self.outboxes;
        if TRACED || !newest_only || !model.spec().outages.is_empty() {
            self.short_delays.take(tick, &mut self.arriving);
            let message = |&(sent, link)| outboxes[slot(sent)].message(links, link);
            return self.arriving.iter().map(message).try_for_each(arrive);
        }
        let arrived = self.short_delays.take_newest(tick, newest, |sent, link| {
            let link = &links[link];
            deliver(link, &outboxes[slot(sent)].numbers[link.entries.clone()]);
        });
        tally.count(Event::Deliver, arrived);
        Ok(())
    }

    /// Moves every message into `due`, which a checkpoint holds. `tick` is the next to be delivered.
    pub(crate) fn prepare_checkpoint(&mut self, tick: u64, links: &[Link]) -> Result<()> {
        for arrival in (tick..=u64::MAX).take(RING_TICKS) {
            self.short_delays.take(arrival, &mut self.arriving);
            for &(sent, link) in &self.arriving {
                let message = self.outboxes[slot(sent)].message(links, link);
                store(&mut self.due, tick, arrival, message)?;
            }
        }
        Ok(())
    }
}

/// Adds a copy of a message to `due`, or fails if the system gives no memory for it.
#[inline(never)]
fn store(
    due: &mut BTreeMap<u64, Vec<NeighborMessage>>,
    tick: u64,
    arrival: u64,
    message: NeighborMessage<&[f64]>,
) -> Result<()> {
    let together = due.entry(arrival).or_default();
    if together.try_reserve(1).is_ok() {
        together.push(message.with_payload(Numbers::from_slice(message.payload)));
        return Ok(());
    }
    // The error's text needs memory too.
    due.clear();
    let need = format!("keep growing at tick {tick}");
    Err(Box::new(Failure::OutOfMemory { tick, need }))
}
