//! The part of a tick that happens among the agents, when it needs the conductor at all: states
//! that are traced, late or lost, and ticks that are skipped.

use super::Conductor;
use crate::failure::Result;
use crate::fleet::{Audience, Fleet};
use crate::message::Who;
use crate::network::draws::{Purpose, Site};
use crate::relay::{Link, Parcel};
use crate::{Actor, Event};

impl Conductor<'_> {
    #[inline(never)]
    pub(super) fn exchange_states(&mut self, fleet: &mut impl Fleet) -> Result<()> {
        self.fill_outbox(fleet)?;
        match self.notifier.state_ticks.contains(&self.state.tick) {
            true => self.pass_on::<true>(fleet),
            false => self.pass_on::<false>(fleet),
        }
    }

    /// Tracing has its own copy of the code, as even asking for it would slow each message.
    fn pass_on<const TRACED: bool>(&mut self, fleet: &mut impl Fleet) -> Result<()> {
        let Self {
            state,
            links,
            notifier,
            draws,
            plan,
            outbox,
            used_links,
            ..
        } = self;
        let (tick, tally) = (state.tick, &mut state.traffic.state);
        let mut trace = |parcel: Parcel<&[f64]>, event, note| match TRACED {
            true => notifier.record(&parcel.record(links, tick, event, note)),
            false => Ok(()),
        };
        let Some(relay) = &mut state.relay else {
            for event in [Event::Send, Event::Deliver] {
                let mut parcels = used_links.iter().map(|&link| outbox.parcel(links, link));
                parcels.try_for_each(|parcel| trace(parcel, event, None))?;
            }
            return Ok(());
        };
        relay.post::<TRACED>(
            (outbox, used_links),
            links,
            draws,
            plan.ticks,
            tally,
            &mut trace,
        )?;
        let deliver = |link: &Link, payload: &[f64]| fleet.deliver_state(link, payload);
        relay.land::<TRACED>(tick, links, draws.spec(), tally, deliver, trace)?;
        notifier.hand_over_draws(draws)
    }

    /// Takes the agents' messages to their neighbors.
    #[inline(always)]
    fn fill_outbox(&mut self, fleet: &mut impl Fleet) -> Result<()> {
        let Self {
            state,
            links,
            outbox,
            used_links,
            ..
        } = self;
        (outbox.tick, outbox.cycle) = (state.tick, state.cycles_ended());
        let Some(fleet) = fleet.plain() else {
            used_links.extend(used_links.len()..links.len());
            outbox.numbers.resize(state.x.len(), 0.0);
            return fleet.collect(Who::Everyone, &mut outbox.numbers);
        };
        let (numbers, mut link) = (&mut outbox.numbers, 0);
        numbers.clear();
        used_links.clear();
        outbox.spans.resize(links.len(), 0..0);
        for (from, to, payload) in fleet.compose(Who::Everyone, Audience::Neighbors)? {
            // The links are in the same order as the messages.
            while (links[link].from, Actor::Agent(links[link].to)) != (from, to) {
                link += 1;
            }
            used_links.push(link);
            outbox.spans[link] = numbers.len()..numbers.len() + payload.len();
            numbers.extend(payload);
        }
        state.work.numbers += numbers.len() as u64;
        Ok(())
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
