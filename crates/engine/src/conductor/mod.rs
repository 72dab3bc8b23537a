//! Carries out a run. At each tick where something happens, the conductor *meets* the fleet: it moves
//! the messages that are due, tells the observer, and says how many steps the agents may take before
//! the next meeting.
//!
//! `rounds`, `free` and `neighbors` each do this for one policy of the network.

mod fleet;
mod free;
mod log;
mod neighbors;
mod notifier;
mod rounds;

use std::mem;

pub(crate) use self::fleet::Fleet;
use self::notifier::Notifier;
use self::rounds::Until;
use crate::failure::Result;
use crate::message::Who;
use crate::network::link::LinkModel;
use crate::network::neighbors::{Link, Outbox};
use crate::network::random::DrawSource;
use crate::payloads::CyclePayloads;
use crate::{CycleEnd, Ending, Event, Failure, Flow, Job, Plan, Pulse, State, Work};

/// A *stretch* is the ticks between two meetings. There is a meeting at every multiple of this many
/// ticks, so no stretch is longer.
pub(crate) const LONGEST_STRETCH: u64 = 1024;

/// What the fleet does after a meeting.
pub(crate) enum Next {
    /// Take this many steps, at most [`LONGEST_STRETCH`], and meet again.
    Step(u64),
    /// The run is over. Call [`Conductor::finish`].
    Finish,
}

/// The state of one run, with its network and its observer. Start at [`Conductor::meet`].
pub(crate) struct Conductor<'a> {
    plan: &'a Plan,
    pub(crate) state: State,
    link_model: LinkModel<'a>,
    notifier: Notifier<'a>,
    /// The links between neighbors. They are listed only if their messages are relayed or traced.
    links: Vec<Link>,
    /// The number of links between neighbors whose messages do not pass through the relay.
    direct_links: u64,
    /// What the agents send their neighbors at this tick, and on which links.
    outbox: Outbox,
    used_links: Vec<usize>,
    /// Under free timing, the uploads and the reply that are about to leave.
    free_payloads: CyclePayloads,
    agents_can_skip: bool,
    last_tick: u64,
    /// The tick at which the last cycle ended. `state.x` then held the states of that tick.
    cycle_ended_at: Option<u64>,
    /// The ticks between calls of [`Observer::pulse`](crate::Observer::pulse). It is a power of
    /// two, and at most [`LONGEST_STRETCH`].
    pulse_ticks: u64,
    /// The next tick whose states the observer wants.
    next_sample: u64,
    /// A failure of the cloud at a tick that the agents have not reached. It is reported when they
    /// get there, because they may fail earlier.
    pending_failure: Option<Box<Failure>>,
    /// Whether the observer wants a checkpoint of the last tick.
    suspending: bool,
}

impl<'a> Conductor<'a> {
    /// Starts or resumes a job, with a pulse about every `pulse_ticks` ticks. Without `relayed`, the
    /// agents themselves send each neighbor their state at every tick, and it is never late or lost.
    pub(crate) fn new(job: Job<'a>, relayed: bool, pulse_ticks: u64) -> Self {
        let plan = job.plan;
        let mut state = job.resume.unwrap_or_else(|| State::start(plan, relayed));
        let notifier = Notifier::new(job.observer, &plan.problem);
        let mut draws = DrawSource::new(&plan.network, plan.seed);
        draws.streams = mem::take(&mut state.streams);
        draws.recorded = job.recorded.map(Iterator::peekable);
        draws.log = notifier.wants_draws().then(Vec::new);
        let lists_links = state.relay.is_some() || !notifier.state_ticks.is_empty();
        Self {
            plan,
            link_model: plan.link_model(draws),
            links: match lists_links {
                true => Link::all(&plan.problem, |agent| plan.neighbors(agent)),
                false => Vec::new(),
            },
            direct_links: match state.relay {
                Some(_) => 0,
                None => plan.neighbor_link_count() as u64,
            },
            outbox: Outbox::default(),
            used_links: Vec::new(),
            free_payloads: CyclePayloads::default(),
            agents_can_skip: plan.network.skips_ticks(),
            last_tick: plan.ticks,
            cycle_ended_at: None,
            pulse_ticks: match notifier.observer.is_paced() {
                true => 1,
                false => pulse_ticks.clamp(1, LONGEST_STRETCH).next_power_of_two(),
            },
            next_sample: notifier.observer.first_sample().unwrap_or(u64::MAX),
            pending_failure: None,
            suspending: false,
            state,
            notifier,
        }
    }

    /// Carries out the whole run. `step` makes the agents take some steps.
    pub(crate) fn run<F: Fleet>(
        &mut self,
        fleet: &mut F,
        step: impl Fn(&mut F, u64) -> Result<()>,
    ) -> Result<Ending> {
        while let Next::Step(ticks) = self.meet(fleet)? {
            step(fleet, ticks)?;
        }
        self.finish(fleet)
    }

    /// Does everything that happens at the tick which the agents have reached, before their step.
    #[inline]
    pub(crate) fn meet<F: Fleet>(&mut self, fleet: &mut F) -> Result<Next> {
        if let Some(failure) = self.pending_failure.take() {
            return Err(failure);
        }
        let now = self.state.tick;
        let in_rounds = self.state.free.is_none();
        match in_rounds {
            true => self.serve_rounds(fleet, now + 1, Until::Upload)?,
            false => self.serve_freely(fleet)?,
        }
        if now & (self.pulse_ticks - 1) == 0 && now < self.last_tick {
            self.pulse(fleet)?;
        }
        if now >= self.last_tick {
            if self.suspending {
                self.checkpoint(fleet)?;
            }
            return Ok(Next::Finish);
        }
        if in_rounds {
            self.serve_rounds(fleet, now + 1, Until::Done)?;
        }

        let next_pulse = (now | (self.pulse_ticks - 1)).saturating_add(1);
        let mut next = self.last_tick.min(next_pulse);
        if self.next_sample < next {
            next = next.min(self.sample(fleet)?);
        }
        let traced = &self.notifier.state_ticks;
        if self.state.relay.is_some() || traced.contains(&now) {
            self.serve_neighbors(fleet)?;
            next = now + 1;
        } else if now < traced.start {
            next = next.min(traced.start);
        }
        if self.agents_can_skip {
            self.draw_skips(fleet)?;
            next = now + 1;
        }
        // A trace lists events by tick, so the cloud does not run ahead while it is traced.
        if F::CLOUD_CAN_RUN_AHEAD && in_rounds && self.notifier.cloud_ticks.is_empty() {
            let ahead = self.serve_rounds(fleet, next, Until::AgentsAreNeeded);
            if let Err(failure) = ahead {
                self.state.tick = failure.tick();
                self.pending_failure = Some(failure);
                return Ok(Next::Step(self.state.tick - now));
            }
        }
        self.state.tick = match in_rounds {
            true => next.min(self.state.rounds.agenda.first().tick),
            false => now + 1,
        };
        Ok(Next::Step(self.state.tick - now))
    }

    /// Collects the states and multipliers, extends the fingerprint, and tells the observer.
    #[inline]
    fn end_cycle(&mut self, fleet: &mut impl Fleet, legs: [u64; 3]) -> Result<()> {
        let state = &mut self.state;
        let (tick, cycle) = (state.tick, state.cycles_ended() - 1);
        fleet.collect(Who::Everyone, &mut state.x)?;
        self.cycle_ended_at = Some(tick);
        if state.free.is_none() {
            fleet.multipliers(state.payloads.get(cycle), &mut state.mu)?;
            state.payloads.release_before(cycle + 1);
        } else {
            fleet.multipliers(&self.free_payloads, &mut state.mu)?;
        }
        state.fingerprint = state.extended_fingerprint(&legs);
        let (work, [p, q, r]) = (self.work(fleet), legs);
        let end = CycleEnd {
            cycle,
            tick,
            p,
            q,
            r,
            x: &self.state.x,
            mu: &self.state.mu,
            fingerprint: self.state.fingerprint,
            work,
        };
        let flow = self.notifier.observer.cycle(&end);
        let flow = flow.map_err(Failure::io(tick))?;
        if flow != Flow::Continue {
            (self.last_tick, self.suspending) = (tick, flow == Flow::Suspend);
        }
        Ok(())
    }

    /// What the run has cost so far. The actors must be idle.
    #[inline]
    fn work(&mut self, fleet: &mut impl Fleet) -> Option<Work> {
        let State {
            tick,
            traffic,
            work,
            ..
        } = &mut self.state;
        let [numbers, gradients] = fleet.numbers_and_gradients(*tick, work);
        let between_neighbors = traffic.state.sent + *tick * self.direct_links;
        work.are_complete.then_some(Work {
            messages: traffic.upload.sent + traffic.dual.sent + between_neighbors,
            numbers,
            gradients,
        })
    }

    /// Shows the observer the states if it wants them now, and returns the next tick that it wants.
    #[inline(never)]
    fn sample(&mut self, fleet: &mut impl Fleet) -> Result<u64> {
        let State { tick, x, .. } = &mut self.state;
        if self.next_sample <= *tick {
            fleet.collect(Who::Everyone, x)?;
            let next = self.notifier.observer.sample(*tick, x);
            self.next_sample = next.map_err(Failure::io(*tick))?;
        }
        Ok(self.next_sample)
    }

    fn pulse(&mut self, fleet: &mut impl Fleet) -> Result<()> {
        let tick = self.state.tick;
        match self.notifier.observer.pulse(tick) {
            Pulse::Continue => {}
            Pulse::Checkpoint => self.checkpoint(fleet)?,
            Pulse::Suspend => (self.last_tick, self.suspending) = (tick, true),
        }
        Ok(())
    }

    #[cold]
    fn checkpoint(&mut self, fleet: &mut impl Fleet) -> Result<()> {
        let state = &mut self.state;
        fleet.save(state)?;
        fleet.collect(Who::Everyone, &mut state.x)?;
        fleet.numbers_and_gradients(state.tick, &mut state.work);
        if let Some(relay) = &mut state.relay {
            relay.prepare_checkpoint(state.tick, &self.links)?;
        }
        let streams = &mut self.link_model.draws.streams;
        mem::swap(&mut state.streams, streams);
        let saved = self.notifier.observer.checkpoint(state);
        mem::swap(&mut state.streams, streams);
        state.memories = Vec::new();
        saved.map_err(Failure::io(state.tick))
    }

    /// The result. Call it once [`Conductor::meet`] has said that the run is over.
    pub(crate) fn finish(&mut self, fleet: &mut impl Fleet) -> Result<Ending> {
        fleet.collect(Who::Everyone, &mut self.state.x)?;
        let work = self.work(fleet);
        let state = &mut self.state;
        let mut traffic = state.traffic;
        for event in [Event::Send, Event::Deliver] {
            traffic.state.count(event, state.tick * self.direct_links);
        }
        Ok(Ending {
            ticks: state.tick,
            work,
            dual_updates: state.cycles_ended(),
            fingerprint: state.extended_fingerprint(&[state.tick]),
            x: mem::take(&mut state.x),
            mu: mem::take(&mut state.mu),
            traffic,
        })
    }
}
