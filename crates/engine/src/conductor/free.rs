//! Moves the uploads and replies of a method without rounds, and ends its cycles.

use std::mem;

use super::{Conductor, Fleet, Notifier};
use crate::failure::Result;
use crate::message::{Numbers, Who};
use crate::network::free::Transmission;
use crate::{Actor, Event, Kind, MessagesByKind, Note, Record};

/// Without a cloud, this many ticks count as a cycle.
const CLOUDLESS_CYCLE_TICKS: u64 = 10;

impl Conductor<'_> {
    /// Delivers what is due, sends the agents' uploads, and lets the cloud update if it is ready.
    /// Each update ends a cycle.
    #[inline(never)]
    pub(super) fn serve_freely(&mut self, fleet: &mut impl Fleet) -> Result<()> {
        let Self {
            state,
            link_model: links,
            free_payloads: payloads,
            notifier,
            plan,
            ..
        } = self;
        let tick = state.tick;
        // A checkpoint is written after this function, so a resumed run must not handle the
        // messages of its first tick again.
        let Some(free) = state.free.as_mut().filter(|free| free.next_tick <= tick) else {
            return Ok(());
        };
        free.next_tick = tick + 1;
        let (now, began) = ((tick, free.cycles), free.cycle_began);
        if let Some(network) = &mut free.network {
            let mut mover = TransmissionMover {
                tick,
                fleet,
                traffic: &mut state.traffic,
                numbers_sent: &mut state.work.numbers,
                notifier,
            };
            network.serve(tick, links, &mut mover.report())?;
            mover.fleet.write_uploads(Who::Everyone, None, payloads)?;
            let uploads = mem::take(&mut payloads.uploads).into_iter();
            let uploads = &mut uploads.map(|(agent, payload)| (agent, payload.into()));
            network.send(now, Kind::Upload, uploads, links, &mut mover.report())?;
            if plan.network.cloud_down_until(tick).is_some() || !mover.fleet.cloud_is_ready()? {
                return notifier.hand_over_draws(&mut links.draws);
            }
            mover.fleet.update(tick, payloads)?;
            let update = Record::update(tick, free.cycles, network.take_id(), &payloads.broadcast);
            mover.notifier.record(&update)?;
            let replies: &mut dyn Iterator<Item = _> = match payloads.replies.take() {
                Some(replies) => &mut replies.into_iter().map(|(to, reply)| (to, reply.into())),
                None => &mut (0..plan.problem.agents().len())
                    .map(|agent| (agent, Numbers::from_slice(&payloads.broadcast))),
            };
            network.send(now, Kind::Dual, replies, links, &mut mover.report())?;
            notifier.hand_over_draws(&mut links.draws)?;
        } else if tick < began + CLOUDLESS_CYCLE_TICKS {
            return Ok(());
        }
        (free.cycles, free.cycle_began) = (free.cycles + 1, tick);
        self.end_cycle(fleet, [tick - began, 0, 0])
    }
}

struct TransmissionMover<'a, 'n, F> {
    tick: u64,
    fleet: &'a mut F,
    traffic: &'a mut MessagesByKind,
    numbers_sent: &'a mut u64,
    notifier: &'a mut Notifier<'n>,
}

impl<F: Fleet> TransmissionMover<'_, '_, F> {
    /// A function that counts and records each event, and delivers each message that is not stale.
    fn report(&mut self) -> impl FnMut(Event, &Transmission, Option<Note>) -> Result<()> {
        |event, transmission, note| {
            let (message, payload) = (transmission.message, &transmission.payload[..]);
            self.traffic.of(message.kind).count(event, 1);
            match (event, note, message.kind) {
                (Event::Send, ..) => *self.numbers_sent += payload.len() as u64,
                (Event::Deliver, None, Kind::Dual) => {
                    self.fleet.deliver_reply(message.who, payload)
                }
                (Event::Deliver, None, _) => self.fleet.deliver_upload(message.who, payload),
                _ => {}
            }
            let [from, to] = message.kind.ends(Actor::Agent(transmission.agent()));
            self.notifier.record(&Record {
                tick: self.tick,
                event,
                kind: message.kind,
                from,
                to,
                cycle: message.cycle,
                id: transmission.id,
                payload,
                note,
            })
        }
    }
}
