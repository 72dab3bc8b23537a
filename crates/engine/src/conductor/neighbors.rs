//! The part of a tick that happens among the agents, when it needs the conductor at all: states
//! that are traced, late or lost, and ticks that are skipped.

use super::Conductor;
use crate::failure::Result;
use crate::fleet::{Audience, Fleet};
use crate::message::{Numbers, Who};
use crate::network::draws::{Purpose, Site};
use crate::relay::{Link, Parcel};
use crate::{Actor, Event};

impl Conductor<'_> {
    pub(super) fn exchange_states(&mut self, fleet: &mut impl Fleet) -> Result<()> {
        let Self {
            state,
            links,
            notifier,
            draws,
            plan,
            ..
        } = self;
        let (tick, cycle) = (state.tick, state.cycles_ended());
        let parcel = |link, state| Parcel {
            link,
            sent: tick,
            cycle,
            state,
        };
        let parcels: Vec<Parcel> = if let Some(fleet) = fleet.plain() {
            let messages = fleet.compose(Who::Everyone, Audience::Neighbors)?;
            let mut link = 0;
            let parcels = messages.into_iter().map(|(from, to, payload)| {
                // The links are in the same order as the messages.
                while (links[link].from, Actor::Agent(links[link].to)) != (from, to) {
                    link += 1;
                }
                state.work.numbers += payload.len() as u64;
                parcel(link, payload.into())
            });
            parcels.collect()
        } else {
            fleet.collect(Who::Everyone, &mut state.x)?;
            let state_for =
                |link: &Link| Numbers::from_slice(&state.x[plan.problem.range(link.from)]);
            links
                .iter()
                .enumerate()
                .map(|(index, link)| parcel(index, state_for(link)))
                .collect()
        };
        let traced = notifier.state_ticks.contains(&tick);
        let Some(relay) = &mut state.relay else {
            for event in [Event::Send, Event::Deliver] {
                parcels.iter().try_for_each(|parcel| {
                    notifier.record(&parcel.record(links, tick, event, None))
                })?;
            }
            return Ok(());
        };
        let mut report = |parcel: &Parcel, event, note| {
            state.traffic.state.count(event, 1);
            match traced {
                true => notifier.record(&parcel.record(links, tick, event, note)),
                false => Ok(()),
            }
        };
        for parcel in &parcels {
            let link = &links[parcel.link];
            report(parcel, Event::Send, None)?;
            if let Some(reason) = relay.post(parcel, link, draws, plan.ticks)? {
                report(parcel, Event::Drop, Some(reason))?;
            }
        }
        relay.land(tick, links, draws, |parcel, event, note| {
            if note.is_none() {
                fleet.deliver_state(&links[parcel.link], &parcel.state);
            }
            report(parcel, event, note)
        })?;
        notifier.hand_over_draws(draws)
    }

    pub(super) fn draw_skips(&mut self, fleet: &mut impl Fleet) -> Result<()> {
        let (tick, cycle) = (self.state.tick, self.state.cycles_ended());
        for agent in 0..self.plan.problem.agents().len() {
            if self
                .draws
                .lost(Purpose::Skip, Site::new(tick, cycle, Some(agent)))?
            {
                fleet.skip(agent);
                self.state.work.skipped_steps += 1;
            }
        }
        self.notifier.hand_over_draws(&mut self.draws)
    }
}
