//! The cloud's part of a tick for a method that has no rounds.

use saddlesim_methods::Reply;

use super::{Conductor, Notifier};
use crate::failure::Result;
use crate::fleet::{Audience, Fleet, PlainFleet};
use crate::message::{Numbers, Who};
use crate::network::free::Transmission;
use crate::{Actor, Event, Kind, Note, Record, Traffic};

/// The length of a cycle without a cloud.
const CLOUDLESS_CYCLE_TICKS: u64 = 10;

impl Conductor<'_> {
    /// Delivers what is due, sends the agents' uploads, and lets the cloud update if it is ready.
    pub(super) fn serve_freely(&mut self, fleet: &mut impl Fleet) -> Result<()> {
        let Self {
            state,
            draws,
            notifier,
            plan,
            ..
        } = self;
        let tick = state.tick;
        // A checkpoint is taken after this.
        let Some(free) = state.free.as_mut().filter(|free| free.next_tick <= tick) else {
            return Ok(());
        };
        free.next_tick = tick + 1;
        let (now, began) = ((tick, free.cycles), free.cycle_began);
        if let Some(network) = &mut free.network {
            let mut link = Exchange {
                tick,
                fleet,
                traffic: &mut state.traffic,
                numbers: &mut state.work.numbers,
                notifier,
            };
            network.serve(tick, draws, &mut |event, message, note| {
                link.pass(event, message, note)
            })?;
            let uploads = link
                .plain()
                .compose(Who::Everyone, Audience::Cloud)?
                .into_iter();
            let uploads = uploads.map(|(agent, _, payload)| (agent, payload.into()));
            network.send(
                now,
                Kind::Upload,
                uploads,
                draws,
                &mut |event, message, note| link.pass(event, message, note),
            )?;
            if plan.network.cloud_down_until(tick).is_some() || !link.plain().cloud_is_ready()? {
                return self.notifier.hand_over_draws(draws);
            }
            let reply = link.plain().update()?;
            let shared: &[f64] = if let Reply::ToAll(payload) = &reply {
                payload
            } else {
                &[]
            };
            link.notifier.record(&Record::update(
                tick,
                free.cycles,
                network.take_id(),
                shared,
            ))?;
            let replies: Vec<(usize, Numbers)> = match reply {
                Reply::ToEach(replies) => replies
                    .into_iter()
                    .map(|(agent, payload)| (agent, payload.into()))
                    .collect(),
                Reply::ToAll(payload) => {
                    let agents = 0..plan.problem.agents().len();
                    agents
                        .map(|agent| (agent, Numbers::from_slice(&payload)))
                        .collect()
                }
            };
            network.send(
                now,
                Kind::Dual,
                replies.into_iter(),
                draws,
                &mut |event, message, note| link.pass(event, message, note),
            )?;
            notifier.hand_over_draws(draws)?;
        } else if tick < began + CLOUDLESS_CYCLE_TICKS {
            return Ok(());
        }
        (free.cycles, free.cycle_began) = (free.cycles + 1, tick);
        self.end_cycle(fleet, [tick - began, 0, 0])
    }
}

struct Exchange<'a, 'n, F> {
    tick: u64,
    fleet: &'a mut F,
    traffic: &'a mut Traffic,
    /// How many have been sent.
    numbers: &'a mut u64,
    notifier: &'a mut Notifier<'n>,
}

impl<F: Fleet> Exchange<'_, '_, F> {
    fn plain(&mut self) -> &mut dyn PlainFleet {
        self.fleet.plain().expect("the accelerator works in rounds")
    }

    /// Counts and records an event, and hands over a message that is news.
    fn pass(&mut self, event: Event, message: &Transmission, note: Option<Note>) -> Result<()> {
        let Transmission {
            letter,
            id,
            payload,
            ..
        } = message;
        let agent = message.agent();
        self.traffic.of(letter.kind).count(event, 1);
        match (event, note, letter.kind) {
            (Event::Send, ..) => *self.numbers += payload.len() as u64,
            (Event::Deliver, None, Kind::Dual) => {
                self.fleet.deliver_dual(letter.who, payload, None)
            }
            (Event::Deliver, None, _) => self.plain().deliver_to_cloud(agent, payload),
            _ => {}
        }
        let [from, to] = letter.kind.ends(Actor::Agent(agent));
        self.notifier.record(&Record {
            tick: self.tick,
            event,
            kind: letter.kind,
            from,
            to,
            cycle: letter.cycle,
            id: *id,
            payload,
            note,
        })
    }
}
