//! The part of a tick that happens among the agents, when it needs the conductor at all: states
//! that are traced, late or lost, and ticks that are skipped.

use super::Conductor;
use crate::failure::Result;
use crate::fleet::{Audience, Fleet};
use crate::message::Who;
use crate::network::draws::{Purpose, Site};
use crate::relay::{Link, Outbox, Parcel, Slip};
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
            slips,
            ..
        } = self;
        let (tick, tally) = (state.tick, &mut state.traffic.state);
        let mut trace = |parcel: Parcel<&[f64]>, event, note| match TRACED {
            true => notifier.record(&parcel.record(links, tick, event, note)),
            false => Ok(()),
        };
        let Some(relay) = &mut state.relay else {
            for event in [Event::Send, Event::Deliver] {
                (slips.iter()).try_for_each(|slip| trace(slip.parcel(outbox), event, None))?;
            }
            return Ok(());
        };
        let trace_slip = |slip: Slip, outbox: &Outbox, event, note| match TRACED {
            true => trace(slip.parcel(outbox), event, note),
            false => Ok(()),
        };
        relay.post((outbox, slips), links, draws, plan.ticks, tally, trace_slip)?;
        let deliver = |link: &Link, payload: &[f64]| fleet.deliver_state(link, payload);
        relay.land(tick, links, draws.spec(), tally, deliver, trace)?;
        notifier.hand_over_draws(draws)
    }

    /// Takes the agents' messages to their neighbors.
    #[inline(always)]
    fn fill_outbox(&mut self, fleet: &mut impl Fleet) -> Result<()> {
        let Self {
            state,
            links,
            plan,
            outbox,
            slips,
            ..
        } = self;
        (outbox.tick, outbox.cycle) = (state.tick, state.cycles_ended());
        let Some(fleet) = fleet.plain() else {
            if slips.is_empty() {
                let slip =
                    |(index, link): (usize, &Link)| Slip::new(index, plan.problem.range(link.from));
                slips.extend(links.iter().enumerate().map(slip));
            }
            outbox.numbers.resize(state.x.len(), 0.0);
            return fleet.collect(Who::Everyone, &mut outbox.numbers);
        };
        let (numbers, mut link) = (&mut outbox.numbers, 0);
        numbers.clear();
        slips.clear();
        for (from, to, payload) in fleet.compose(Who::Everyone, Audience::Neighbors)? {
            // The links are in the same order as the messages.
            while (links[link].from, Actor::Agent(links[link].to)) != (from, to) {
                link += 1;
            }
            slips.push(Slip::new(
                link,
                numbers.len()..numbers.len() + payload.len(),
            ));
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
