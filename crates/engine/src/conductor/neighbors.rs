//! The part of a tick that happens among the agents, when it needs the conductor at all: states
//! that are traced, late or lost, and ticks that are skipped.

use super::Conductor;
use super::notifier::Notifier;
use crate::failure::Result;
use crate::fleet::{Audience, Fleet};
use crate::message::Who;
use crate::network::draws::{Purpose, Site};
use crate::relay::{Link, Parcel, Slip};
use crate::{Actor, Event, Note};

impl Conductor<'_> {
    #[inline(never)]
    pub(super) fn exchange_states(&mut self, fleet: &mut impl Fleet) -> Result<()> {
        self.fill_outbox(fleet)?;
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
        let (tick, links) = (state.tick, &links[..]);
        let Some(relay) = &mut state.relay else {
            for event in [Event::Send, Event::Deliver] {
                for slip in slips.iter() {
                    notifier.record(&slip.parcel(outbox).record(links, tick, event, None))?;
                }
            }
            return Ok(());
        };
        let (traced, mut tally) = (notifier.state_ticks.contains(&tick), state.traffic.state);
        let report = &mut as_report(
            #[inline(always)]
            |parcel, event, note| {
                tally.count(event, 1);
                if event == Event::Deliver && note.is_none() {
                    fleet.deliver_state(&links[parcel.link], parcel.state);
                }
                match traced {
                    true => record(notifier, links, tick, parcel, event, note),
                    false => Ok(()),
                }
            },
        );
        relay.post((outbox, slips), links, draws, plan.ticks, report)?;
        relay.land(tick, links, draws.spec(), report)?;
        state.traffic.state = tally;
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

/// An attribute may stand on a closure only where that is an argument.
fn as_report<F: FnMut(Parcel<&[f64]>, Event, Option<Note>) -> Result<()>>(report: F) -> F {
    report
}

#[cold]
fn record(
    notifier: &mut Notifier,
    links: &[Link],
    tick: u64,
    parcel: Parcel<&[f64]>,
    event: Event,
    note: Option<Note>,
) -> Result<()> {
    notifier.record(&parcel.record(links, tick, event, note))
}
