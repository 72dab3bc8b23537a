//! The source of every random decision of the network: a stream for each purpose and link, or the
//! record of an earlier run.

pub(crate) mod stream;
mod variates;

use std::io;
use std::iter::Peekable;

use serde::{Deserialize, Serialize};

use self::stream::Stream;
use super::draw::{Draw, Purpose, RecordedDraws};
use super::spec::{MAX_DELAY, NetworkSpec};
use crate::failure::{Failure, Result};

/// When and where a decision is needed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Site {
    pub(super) tick: u64,
    cycle: u64,
    /// The agent, or `None` for all agents. Between neighbors, it is the sender.
    pub(super) agent: Option<usize>,
    /// Between neighbors, the receiver.
    pub(super) neighbor: Option<usize>,
    /// The index of its stream among those of one purpose.
    slot: usize,
}

impl Site {
    /// An agent or its link with the cloud. `None` stands for all agents at once.
    #[inline(always)]
    pub(crate) fn new(tick: u64, cycle: u64, agent: Option<usize>) -> Self {
        Self {
            tick,
            cycle,
            agent,
            neighbor: None,
            slot: agent.map_or(0, |agent| agent + 1),
        }
    }

    /// The link between neighbors that has this index, sender and receiver.
    #[inline(always)]
    pub(super) fn between(tick: u64, cycle: u64, index: usize, [from, to]: [usize; 2]) -> Self {
        Self {
            tick,
            cycle,
            agent: Some(from),
            neighbor: Some(to),
            slot: index,
        }
    }

    /// The same moment for another agent.
    #[inline(always)]
    pub(super) fn for_agent(self, agent: usize) -> Self {
        Self::new(self.tick, self.cycle, Some(agent))
    }

    #[inline(always)]
    fn draw(self, purpose: Purpose, value: u64) -> Draw {
        Draw {
            tick: self.tick,
            cycle: self.cycle,
            purpose,
            agent: self.agent,
            neighbor: self.neighbor,
            value,
        }
    }

    /// The number of its stream. It depends only on the purpose and the link, so that a change to
    /// one link never shifts the draws of another.
    fn stream_name(self, purpose: Purpose) -> u64 {
        let number = |agent: Option<usize>| agent.map_or(0, |agent| agent as u64 + 1);
        (purpose as u64) << 56 | number(self.agent) << 28 | number(self.neighbor)
    }
}

/// The streams used so far, by purpose and slot.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Streams(pub(super) [Vec<Option<Box<Stream>>>; 12]);

/// Makes the network's random decisions, or reads them from the record of an earlier run.
pub(crate) struct DrawSource<'a> {
    pub(super) spec: &'a NetworkSpec,
    seed: u64,
    pub(crate) streams: Streams,
    /// In a replay, the decisions are read from here and not from the streams.
    pub(crate) recorded: Option<Peekable<RecordedDraws>>,
    /// If the observer wants the draws, those that it has not been given yet.
    pub(crate) log: Option<Vec<Draw>>,
}

impl<'a> DrawSource<'a> {
    /// A source at tick 0 that neither reads nor writes a record.
    pub(crate) fn new(spec: &'a NetworkSpec, seed: u64) -> Self {
        Self {
            spec,
            seed,
            streams: Streams::default(),
            recorded: None,
            log: None,
        }
    }

    /// Makes a decision with `sample`, or reads it from the record. `None` means that nothing
    /// happened, and is not recorded.
    #[inline(always)]
    pub(super) fn decide(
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

    /// As [`DrawSource::decide`], for a decision that always has a value. A record must hold it.
    #[inline(always)]
    pub(super) fn decide_always(
        &mut self,
        purpose: Purpose,
        site: Site,
        sample: impl FnOnce(&mut Self) -> u64,
    ) -> Result<u64> {
        let Site { cycle, tick, .. } = site;
        self.decide(purpose, site, |draws| Some(sample(draws)))?
            .ok_or_else(|| Box::new(Failure::DrawMissing { cycle, tick }))
    }

    /// The stream of this purpose and link.
    #[inline(always)]
    pub(super) fn stream(&mut self, purpose: Purpose, site: Site) -> &mut Stream {
        let now = self.spec.regime_index(site.tick);
        let known = self.streams.0[purpose as usize].get(site.slot);
        if !matches!(known, Some(Some(stream)) if stream.regime == now) {
            self.prepare_stream(purpose, site, now);
        }
        prepared(&mut self.streams.0[purpose as usize][site.slot])
    }

    /// Creates a stream, or moves it to the regime with index `now`. If its setting has changed on
    /// the way, its sequences and Markov chains start again.
    #[cold]
    pub(super) fn prepare_stream(&mut self, purpose: Purpose, site: Site, now: usize) {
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
                stream.restart_models();
            }
            stream.regime = now;
        }
    }
}

#[inline(always)]
pub(super) fn prepared(stream: &mut Option<Box<Stream>>) -> &mut Stream {
    stream.as_deref_mut().expect("it was prepared")
}

/// Takes the next recorded draw, if it was made for this purpose and site.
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
