//! Moves the messages between neighbors if they are relayed or traced, and draws which agents skip a
//! tick. A run that has any of these meets the conductor at every tick.

use super::{Conductor, Fleet};
use crate::Event;
use crate::failure::Result;
use crate::network::neighbors::{Link, NeighborMessage};
use crate::network::random::Site;

impl Conductor<'_> {
    #[inline(never)]
    pub(super) fn serve_neighbors(&mut self, fleet: &mut impl Fleet) -> Result<()> {
        let (state, outbox) = (&mut self.state, &mut self.outbox);
        (outbox.tick, outbox.cycle) = (state.tick, state.cycles_ended());
        fleet.write_to_neighbors(&self.links, outbox, &mut self.used_links, &mut state.work)?;
        match self.notifier.state_ticks.contains(&state.tick) {
            true => self.relay::<true, _>(fleet),
            false => self.relay::<false, _>(fleet),
        }
    }

    /// Sends the outbox, and delivers what is due. `TRACED` is a constant, because even a test for
    /// it would slow each message.
    fn relay<const TRACED: bool, F: Fleet>(&mut self, fleet: &mut F) -> Result<()> {
        let Self {
            state,
            links,
            notifier,
            link_model: model,
            outbox,
            used_links,
            ..
        } = self;
        let (tick, tally) = (state.tick, &mut state.traffic.state);
        let mut trace = |message: NeighborMessage<&[f64]>, event, note| match TRACED {
            true => notifier.record(&message.record(links, tick, event, note)),
            false => Ok(()),
        };
        let Some(relay) = &mut state.relay else {
            // The agents exchange their states themselves, so those only have to be recorded.
            for event in [Event::Send, Event::Deliver] {
                let mut messages = used_links.iter().map(|&link| outbox.message(links, link));
                messages.try_for_each(|message| trace(message, event, None))?;
            }
            return Ok(());
        };
        let (sent, last_tick) = ((outbox, &used_links[..]), self.plan.ticks);
        relay.send::<TRACED>(sent, links, model, last_tick, tally, &mut trace)?;
        let deliver = |link: &Link, payload: &[f64]| fleet.deliver_from_neighbor(link, payload);
        let due = (tick, F::KEEPS_NEWEST_STATE_ONLY);
        relay.deliver::<TRACED>(due, links, model, tally, deliver, trace)?;
        notifier.hand_over_draws(&mut model.draws)
    }

    pub(super) fn draw_skips(&mut self, fleet: &mut impl Fleet) -> Result<()> {
        let (tick, cycle) = (self.state.tick, self.state.cycles_ended());
        for agent in 0..self.plan.problem.agents().len() {
            if self.link_model.skips(Site::new(tick, cycle, Some(agent)))? {
                fleet.skip(agent);
                self.state.work.skipped_steps += 1;
            }
        }
        self.notifier.hand_over_draws(&mut self.link_model.draws)
    }
}
