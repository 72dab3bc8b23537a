//! The course of a run. The conductor meets the fleet at each tick where something happens, and
//! says how many steps the agents may then take undisturbed.

mod free;
mod mover;
mod neighbors;
mod notifier;

use std::mem;

use self::mover::PayloadMover;
use self::notifier::Notifier;
use crate::failure::Result;
use crate::fleet::Fleet;
use crate::message::Who;
use crate::network::agenda::{Action, Task};
use crate::network::draws::DrawSource;
use crate::relay::{Link, Outbox};
use crate::{
    CycleEnd, Ending, Event, Failure, Flow, Job, Kind, Observer, Plan, Pulse, State, Work,
};

/// The ticks between flushes of tiny states. Part of the arithmetic: changing it changes bits.
pub(crate) const FLUSH_TICKS: u64 = 1024;

/// What the fleet does after a meeting.
pub(crate) enum Next {
    /// Take this many steps, from 1 to [`FLUSH_TICKS`], and meet again.
    Step(u64),
    /// The run is over: call [`Conductor::finish`].
    Finish,
}

/// The first task that serving leaves alone.
#[derive(Clone, Copy)]
enum Until {
    Upload,
    AgentsAreNeeded,
    Done,
}

pub(crate) struct Conductor<'a> {
    plan: &'a Plan,
    pub(crate) state: State,
    draws: DrawSource<'a>,
    notifier: Notifier<'a>,
    /// Empty unless states are relayed or traced.
    links: Vec<Link>,
    /// What the agents send their neighbors at this tick, and on which links.
    outbox: Outbox,
    used_links: Vec<usize>,
    skips: bool,
    tick_work: Work,
    last_tick: u64,
    /// When the agents last sent their states because a cycle ended.
    cycle_ended_at: Option<u64>,
    /// A power of two, at most [`FLUSH_TICKS`].
    pulse_ticks: u64,
    /// The next tick whose state the observer wants.
    next_sample: u64,
    /// A failure of the cloud at a tick that the agents have yet to reach, and may fail before.
    foreseen: Option<Box<Failure>>,
    /// Whether the observer wants a checkpoint of the last tick.
    suspending: bool,
}

impl<'a> Conductor<'a> {
    /// Takes up a job, with a pulse about every `pulse_ticks` ticks.
    pub(crate) fn new(job: Job<'a>, pulse_ticks: u64) -> Self {
        let Job {
            plan,
            observer,
            resume,
            recorded,
        } = job;
        let mut state = resume.unwrap_or_else(|| State::start(plan));
        let notifier = Notifier::new(observer, &plan.problem);
        let needs_links = state.relay.is_some() || !notifier.state_ticks.is_empty();
        Self {
            plan,
            draws: DrawSource::new(
                plan,
                mem::take(&mut state.streams),
                recorded,
                notifier.wants_draws(),
            ),
            links: if needs_links {
                Link::all(&plan.problem, |agent| plan.neighbors(agent))
            } else {
                Vec::new()
            },
            outbox: Outbox::default(),
            used_links: Vec::new(),
            skips: plan.network.skips_ticks(),
            tick_work: Work::of_each_tick(plan),
            last_tick: plan.ticks,
            cycle_ended_at: None,
            pulse_ticks: match notifier.observer.is_paced() {
                true => 1,
                false => pulse_ticks.clamp(1, FLUSH_TICKS).next_power_of_two(),
            },
            next_sample: notifier.observer.first_sample().unwrap_or(u64::MAX),
            foreseen: None,
            suspending: false,
            state,
            notifier,
        }
    }

    /// Gives the accelerator's new actors all that they hold besides their own states.
    pub(crate) fn brief(&self, fleet: &mut impl Fleet) {
        if fleet.plain().is_none() {
            self.state.brief(&self.plan.problem, fleet, &self.links);
        }
    }

    /// Does all that happens at the tick which the agents have reached, before their step.
    #[inline]
    pub(crate) fn meet(&mut self, fleet: &mut impl Fleet) -> Result<Next> {
        if let Some(failure) = self.foreseen.take() {
            return Err(failure);
        }
        let now = self.state.tick;
        if now.is_multiple_of(FLUSH_TICKS) && now > 0 {
            fleet.flush_tiny_states();
        }
        let in_rounds = fleet.plain().is_none() || self.state.free.is_none();
        match in_rounds {
            true => self.serve(fleet, now + 1, Until::Upload)?,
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
            self.serve(fleet, now + 1, Until::Done)?;
        }

        let mut next = self
            .last_tick
            .min((now | (self.pulse_ticks - 1)).saturating_add(1));
        if self.next_sample < next {
            next = next.min(self.sample(fleet)?);
        }
        let traced = &self.notifier.state_ticks;
        if self.state.relay.is_some() || traced.contains(&now) {
            self.exchange_states(fleet)?;
            next = now + 1;
        } else if now < traced.start {
            next = next.min(traced.start);
        }
        if self.skips {
            self.draw_skips(fleet)?;
            next = now + 1;
        }
        // The accelerator's cloud reads only its uploads, so it is served before the agents have
        // reached that tick, which saves them an interruption.
        if fleet.plain().is_none() && self.notifier.cloud_ticks.is_empty() {
            let ahead = self.serve(fleet, next, Until::AgentsAreNeeded);
            if let Err(failure) = ahead {
                self.state.tick = failure.tick();
                self.foreseen = Some(failure);
                return Ok(Next::Step(self.state.tick - now));
            }
        }
        self.state.tick = match in_rounds {
            true => next.min(self.state.network.agenda.first().tick),
            false => now + 1,
        };
        Ok(Next::Step(self.state.tick - now))
    }

    /// Carries out the network's tasks that fall before a tick.
    #[inline(always)]
    fn serve(&mut self, fleet: &mut impl Fleet, before: u64, until: Until) -> Result<()> {
        loop {
            let task = self.state.network.agenda.first();
            let stop = match until {
                Until::Upload => task.action == Action::Upload,
                Until::AgentsAreNeeded => task.involves_agents(),
                Until::Done => false,
            };
            if stop || task.tick >= before {
                return Ok(());
            }
            // The four tasks of a faultless cycle each get a copy of the code, cut down to that case.
            match (task.action, task.letter.kind, task.letter.who) {
                (Action::Upload, _, Who::Everyone) => self.perform_next(fleet, |task| {
                    task.for_everyone(Action::Upload, Kind::Upload)
                }),
                (Action::Arrive, Kind::Upload, Who::Everyone) => self.perform_next(fleet, |task| {
                    task.for_everyone(Action::Arrive, Kind::Upload)
                }),
                (Action::Update, ..) => {
                    self.perform_next(fleet, |task| task.for_everyone(Action::Update, Kind::Dual))
                }
                (Action::Arrive, Kind::Dual, Who::Everyone) => {
                    self.perform_next(fleet, |task| task.for_everyone(Action::Arrive, Kind::Dual))
                }
                _ => self.perform_next(fleet, std::convert::identity),
            }?;
        }
    }

    /// Carries out the first task. `restate` tells the compiler what is known of it.
    #[inline(never)]
    fn perform_next(
        &mut self,
        fleet: &mut impl Fleet,
        restate: impl Fn(Task) -> Task,
    ) -> Result<()> {
        let task = restate(self.state.network.agenda.first());
        self.state.network.agenda.remove_first();
        let State {
            x,
            network,
            payloads,
            traffic,
            work,
            ..
        } = &mut self.state;
        let (problem, notifier) = (&self.plan.problem, &mut self.notifier);
        let mut mover = PayloadMover {
            tick: task.tick,
            collected: (self.cycle_ended_at == Some(task.tick)).then_some(x),
            problem,
            fleet,
            payloads,
            traffic,
            numbers: &mut work.numbers,
            notifier,
        };
        let ended = network.perform(task, &mut self.draws, &mut mover)?;
        self.notifier.hand_over_draws(&mut self.draws)?;
        ended.map_or(Ok(()), |legs| self.end_cycle(fleet, legs))
    }

    #[inline]
    fn end_cycle(&mut self, fleet: &mut impl Fleet, legs: [u64; 3]) -> Result<()> {
        let state = &mut self.state;
        let (tick, cycle) = (state.tick, state.cycles_ended() - 1);
        fleet.collect(Who::Everyone, &mut state.x)?;
        self.cycle_ended_at = Some(tick);
        match fleet.plain() {
            Some(fleet) => {
                fleet.multipliers(&mut state.mu)?;
                state.work.catch_up();
            }
            None => {
                let stored = state.payloads.get(cycle);
                state.mu.copy_from_slice(stored.multipliers());
                if !stored.kept.is_empty() {
                    state.reply.clone_from(&stored.mu);
                }
            }
        }
        if state.free.is_none() {
            state.payloads.release_before(cycle + 1);
        }
        state.fingerprint = state.extended_fingerprint(&legs);
        let ([p, q, r], fingerprint) = (legs, state.fingerprint);
        let end = CycleEnd {
            cycle,
            tick,
            p,
            q,
            r,
            x: &state.x,
            mu: &state.mu,
            fingerprint,
            work: Work::so_far(state, self.tick_work),
        };
        let flow = self.notifier.observer.cycle(&end);
        let flow = flow.map_err(Failure::io(tick))?;
        if flow != Flow::Continue {
            (self.last_tick, self.suspending) = (tick, flow == Flow::Suspend);
        }
        Ok(())
    }

    /// Shows the observer the state if it wants it now, and returns the next tick at which it does.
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
        if let Some(fleet) = fleet.plain() {
            self.state.memories = fleet.save()?;
        }
        fleet.collect(Who::Everyone, &mut self.state.x)?;
        self.state.work.catch_up();
        if let Some(relay) = &mut self.state.relay {
            relay.pack(self.state.tick, &self.links)?;
        }
        mem::swap(&mut self.state.streams, &mut self.draws.streams);
        let saved = self.notifier.observer.checkpoint(&self.state);
        mem::swap(&mut self.state.streams, &mut self.draws.streams);
        self.state.memories = Vec::new();
        saved.map_err(Failure::io(self.state.tick))
    }

    pub(crate) fn observer(&mut self) -> &mut dyn Observer {
        self.notifier.observer
    }

    /// The result, once [`Conductor::meet`] has said that the run is over.
    pub(crate) fn finish(&mut self, fleet: &mut impl Fleet) -> Result<Ending> {
        let state = &mut self.state;
        fleet.collect(Who::Everyone, &mut state.x)?;
        state.work.catch_up();
        let mut traffic = state.traffic;
        if state.relay.is_none() {
            for event in [Event::Send, Event::Deliver] {
                traffic
                    .state
                    .count(event, state.tick * self.tick_work.messages);
            }
        }
        Ok(Ending {
            ticks: state.tick,
            work: Work::so_far(state, self.tick_work),
            dual_updates: state.cycles_ended(),
            fingerprint: state.extended_fingerprint(&[state.tick]),
            x: mem::take(&mut state.x),
            mu: mem::take(&mut state.mu),
            traffic,
        })
    }
}
