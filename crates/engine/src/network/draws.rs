//! Every random decision of a run: drawn from named streams, or read back from a record.

mod fates;

use std::io;
use std::iter::Peekable;

use saddlesim_methods::CloudTiming;
use serde::{Deserialize, Serialize};

pub(crate) use self::fates::Fate;
use super::sample::Stream;
use crate::failure::Result;
use crate::{DelayModel, Failure, Loss, MAX_DELAY, NetworkSpec, Plan, Regime};

/// What a draw decides. The numbers name random streams, so they must never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Purpose {
    /// A whole round trip.
    RoundTrip = 0,
    /// An upload's delay.
    Uplink = 1,
    /// The cloud's computing time.
    Compute = 2,
    /// A dual's delay.
    Downlink = 3,
    /// An upload was lost.
    UplinkLoss = 4,
    /// A dual was lost.
    DownlinkLoss = 5,
    /// An upload arrives again, this many ticks later.
    UplinkDuplicate = 6,
    /// A dual arrives again, this many ticks later.
    DownlinkDuplicate = 7,
    /// A state's delay, if not 0.
    NeighborDelay = 8,
    /// A state was lost.
    NeighborLoss = 9,
    /// An agent skipped a tick.
    Skip = 10,
    /// How a round trip is split. The record holds the three legs instead.
    Split = 11,
}

/// A delay that was drawn, or a fault that struck.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Draw {
    /// When it was drawn.
    pub tick: u64,
    /// The cycle it belongs to.
    pub cycle: u64,
    /// What it decides.
    pub purpose: Purpose,
    /// The agent it is for, or `None` if for all. Between neighbors, the sender.
    pub agent: Option<usize>,
    /// Between neighbors, the receiver.
    pub neighbor: Option<usize>,
    /// The delay in ticks; 1 for a loss or a skip.
    pub value: u64,
}

/// The draws of an earlier run, in the order that it made them.
pub type RecordedDraws = Box<dyn Iterator<Item = io::Result<Draw>> + Send>;

/// When and where a decision is needed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Site {
    tick: u64,
    cycle: u64,
    agent: Option<usize>,
    neighbor: Option<usize>,
    /// Its place in the table of one purpose's streams.
    slot: usize,
}

impl Site {
    #[inline(always)]
    pub(crate) fn new(tick: u64, cycle: u64, agent: Option<usize>) -> Self {
        let slot = agent.map_or(0, |agent| agent + 1);
        Self {
            tick,
            cycle,
            agent,
            neighbor: None,
            slot,
        }
    }

    #[inline(always)]
    fn draw(self, purpose: Purpose, value: u64) -> Draw {
        let Self {
            tick,
            cycle,
            agent,
            neighbor,
            ..
        } = self;
        Draw {
            tick,
            cycle,
            purpose,
            agent,
            neighbor,
            value,
        }
    }

    /// Depends on nothing but the purpose and the link, so one link never shifts another's draws.
    fn stream_name(self, purpose: Purpose) -> u64 {
        let number = |agent: Option<usize>| agent.map_or(0, |agent| agent as u64 + 1);
        (purpose as u64) << 56 | number(self.agent) << 28 | number(self.neighbor)
    }
}

/// The streams used so far, by purpose and slot.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Streams([Vec<Option<Box<Stream>>>; 12]);

pub(crate) struct DrawSource<'a> {
    spec: &'a NetworkSpec,
    seed: u64,
    /// A round lasts at least a tick. Without rounds, a round trip may take no time.
    least_round_trip: u64,
    pub(crate) streams: Streams,
    /// The regime for which every link between neighbors has its streams.
    links_are_ready_in: Option<usize>,
    recorded: Option<Peekable<RecordedDraws>>,
    /// The draws not yet handed to the observer, if it wants them.
    pub(crate) log: Option<Vec<Draw>>,
}

impl<'a> DrawSource<'a> {
    pub(crate) fn new(
        plan: &'a Plan,
        streams: Streams,
        recorded: Option<RecordedDraws>,
        logged: bool,
    ) -> Self {
        Self {
            spec: &plan.network,
            seed: plan.seed,
            least_round_trip: (plan.cloud_timing() == CloudTiming::Rounds).into(),
            streams,
            links_are_ready_in: None,
            recorded: recorded.map(Iterator::peekable),
            log: logged.then(Vec::new),
        }
    }

    #[inline(always)]
    pub(crate) fn spec(&self) -> &'a NetworkSpec {
        self.spec
    }

    /// A round trip of at least one tick, cut at two random points into p, q and r.
    #[inline(always)]
    pub(crate) fn split_round_trip(&mut self, site: Site) -> Result<[u64; 3]> {
        let mut legs = [0; 3];
        if self.recorded.is_none() {
            let d = self
                .sample_delay(Purpose::RoundTrip, site)
                .max(self.least_round_trip);
            let split = self.stream(Purpose::Split, site);
            let (a, b) = (split.up_to(d), split.up_to(d));
            legs = [a.min(b), a.abs_diff(b), d - a.max(b)];
        }
        for (leg, purpose) in
            legs.iter_mut()
                .zip([Purpose::Uplink, Purpose::Compute, Purpose::Downlink])
        {
            *leg = self.decide_always(purpose, site, |_| *leg)?;
        }
        Ok(legs)
    }

    #[inline(always)]
    pub(crate) fn delay(&mut self, purpose: Purpose, site: Site) -> Result<u64> {
        self.decide_always(purpose, site, |draws| draws.sample_delay(purpose, site))
    }

    pub(crate) fn lost(&mut self, purpose: Purpose, site: Site) -> Result<bool> {
        let loss = self.spec.regime(site.tick).loss(purpose, site.agent);
        if loss == Loss::NONE {
            return Ok(false);
        }
        let strike = |draws: &mut Self| draws.stream(purpose, site).lost(loss).then_some(1);
        Ok(self.decide(purpose, site, strike)?.is_some())
    }

    /// How long after the first a second copy arrives, if there is one.
    pub(crate) fn duplicate(&mut self, purpose: Purpose, site: Site) -> Result<Option<u64>> {
        let &Regime {
            duplicate, timeout, ..
        } = self.spec.regime(site.tick);
        if duplicate == 0.0 {
            return Ok(None);
        }
        self.decide(purpose, site, |draws| {
            let stream = draws.stream(purpose, site);
            stream.chance(duplicate).then(|| stream.up_to(timeout))
        })
    }

    #[inline(always)]
    fn decide_always(
        &mut self,
        purpose: Purpose,
        site: Site,
        sample: impl FnOnce(&mut Self) -> u64,
    ) -> Result<u64> {
        let Site { cycle, tick, .. } = site;
        self.decide(purpose, site, |draws| Some(sample(draws)))?
            .ok_or_else(|| Box::new(Failure::DrawMissing { cycle, tick }))
    }

    /// `None` means that nothing happened, and leaves no record.
    #[inline(always)]
    fn decide(
        &mut self,
        purpose: Purpose,
        site: Site,
        sample: impl FnOnce(&mut Self) -> Option<u64>,
    ) -> Result<Option<u64>> {
        let value = match &mut self.recorded {
            None => sample(self),
            Some(recorded) => read_back(recorded, purpose, site)?,
        };
        if let (Some(log), Some(value)) = (&mut self.log, value) {
            log.push(site.draw(purpose, value));
        }
        Ok(value)
    }

    #[inline(always)]
    fn sample_delay(&mut self, purpose: Purpose, site: Site) -> u64 {
        let regime = self.spec.regime(site.tick);
        let delay = match regime.delay_model(purpose, site.agent) {
            None => 0,
            Some(DelayModel::Constant(delay)) => *delay,
            Some(model) => self.stream(purpose, site).delay(model),
        };
        regime.cap.map_or(delay, |cap| delay.min(cap))
    }

    #[inline(always)]
    fn stream(&mut self, purpose: Purpose, site: Site) -> &mut Stream {
        let now = self.spec.regime_index(site.tick);
        let known = self.streams.0[purpose as usize].get(site.slot);
        if !matches!(known, Some(Some(stream)) if stream.regime == now) {
            self.prepare_stream(purpose, site, now);
        }
        prepared(&mut self.streams.0[purpose as usize][site.slot])
    }

    /// Starts a stream, or brings it into the regime `now`.
    #[cold]
    fn prepare_stream(&mut self, purpose: Purpose, site: Site, now: usize) {
        let table = &mut self.streams.0[purpose as usize];
        if table.len() <= site.slot {
            table.resize(site.slot + 1, None);
        }
        let stream = table[site.slot].get_or_insert_with(|| {
            Box::new(Stream::new(self.seed, site.stream_name(purpose), now))
        });
        if stream.regime != now {
            let setting = |index: usize| {
                let regime = &self.spec.regimes[index];
                (
                    regime.delay_model(purpose, site.agent),
                    regime.loss(purpose, site.agent),
                )
            };
            if (stream.regime..now).any(|index| setting(index) != setting(now)) {
                stream.forget();
            }
            stream.regime = now;
        }
    }
}

#[inline(always)]
fn prepared(stream: &mut Option<Box<Stream>>) -> &mut Stream {
    stream.as_deref_mut().expect("it was prepared")
}

#[cold]
fn read_back(
    recorded: &mut Peekable<RecordedDraws>,
    purpose: Purpose,
    site: Site,
) -> Result<Option<u64>> {
    let wanted = |next: &io::Result<Draw>| match next {
        Ok(draw) => *draw == site.draw(purpose, draw.value),
        Err(_) => true,
    };
    let draw = recorded
        .next_if(wanted)
        .transpose()
        .map_err(Failure::io(site.tick))?;
    Ok(draw.map(|draw| draw.value.min(MAX_DELAY)))
}
