//! The part of a tick that happens among the agents, when it needs the conductor at all: states
//! that are traced, late or lost, and ticks that are skipped.

use super::Conductor;
use crate::Event;
use crate::failure::Result;
use crate::fleet::Fleet;
use crate::message::Who;
use crate::network::dice::{Purpose, Site};
use crate::relay::Parcel;

impl Conductor<'_> {
    pub(super) fn exchange_states(&mut self, fleet: &mut impl Fleet) -> Result<()> {
        let Self {
            state,
            links,
            witness,
            dice,
            plan,
            ..
        } = self;
        let (tick, cycle) = (state.tick, state.network.cycles_ended());
        fleet.collect(Who::Everyone, &mut state.x)?;
        let parcels = || {
            links.iter().enumerate().map(|(index, link)| Parcel {
                link: index,
                sent: tick,
                cycle,
                state: state.x[plan.problem.range(link.from)].into(),
            })
        };
        let traced = witness.state_ticks.contains(&tick);
        let Some(relay) = &mut state.relay else {
            for event in [Event::Send, Event::Deliver] {
                parcels().try_for_each(|parcel| {
                    witness.record(&parcel.record(links, tick, event, None))
                })?;
            }
            return Ok(());
        };
        let mut report = |parcel: &Parcel, event, note| {
            state.traffic.state.count(event, 1);
            match traced {
                true => witness.record(&parcel.record(links, tick, event, note)),
                false => Ok(()),
            }
        };
        for (parcel, link) in parcels().zip(links.iter()) {
            report(&parcel, Event::Send, None)?;
            if let Some(reason) = relay.post(&parcel, link, dice, plan.ticks)? {
                report(&parcel, Event::Drop, Some(reason))?;
            }
        }
        relay.land(tick, links, dice, |parcel, event, note| {
            if note.is_none() {
                fleet.deliver_state(&links[parcel.link], &parcel.state);
            }
            report(parcel, event, note)
        })?;
        witness.hand_over_draws(dice)
    }

    pub(super) fn draw_skips(&mut self, fleet: &mut impl Fleet) -> Result<()> {
        let (tick, cycle) = (self.state.tick, self.state.network.cycles_ended());
        for agent in 0..self.plan.problem.agents().len() {
            if self
                .dice
                .lost(Purpose::Skip, Site::new(tick, cycle, Some(agent)))?
            {
                fleet.skip(agent);
            }
        }
        self.witness.hand_over_draws(&mut self.dice)
    }
}
