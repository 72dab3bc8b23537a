//! Estimates the memory that late states between neighbors will take, so that a run for which there
//! is too little is refused at once.

use super::steps::Steps;
use crate::message::Numbers;
use crate::network::neighbors::NeighborMessage;
use crate::network::random::stream::Stream;
use crate::{DelayModel, Failure, Plan, Regime};

/// The number of draws from which a mean delay is estimated.
const SAMPLES: u32 = 256;
/// A run whose states take fewer bytes than this, even if none ever arrives, is not checked.
const NEGLIGIBLE: f64 = 1e8;

impl Plan {
    /// Refuses a run whose states on their way would not fit in memory.
    pub fn check_memory(&self) -> Result<(), Failure> {
        // Only the accelerator's agents are known to send their states at every tick.
        if !self.network.impairs_neighbors() || Steps::of(self).is_none() {
            return Ok(());
        }
        let sent = Vec::from_iter((0..self.problem.agents().len()).map(|agent| {
            let size = self.problem.range(agent).len();
            let spilled = if size > Numbers::new().inline_size() {
                size
            } else {
                0
            };
            (self.neighbors(agent).len()
                * (size_of::<NeighborMessage>() + spilled * size_of::<f64>())) as f64
        }));
        let by_all: f64 = sent.iter().sum();
        if by_all * (self.ticks as f64) < NEGLIGIBLE {
            return Ok(());
        }
        let regimes = &self.network.regimes;
        let ends = regimes[1..]
            .iter()
            .map(|next| next.from_tick)
            .chain([u64::MAX]);
        let backlog = |(regime, end): (&Regime, u64)| {
            let held = |model| self.states_in_transit(model, regime.from_tick, end);
            let usual = held(&regime.neighbor_delay);
            let differences = regime.overrides.iter().filter_map(|(agent, own)| {
                Some(sent[*agent] * (held(own.neighbor_delay.as_ref()?) - usual))
            });
            by_all * usual + differences.sum::<f64>()
        };
        let bytes = regimes.iter().zip(ends).map(backlog).fold(0.0, f64::max);
        // Memory that is reserved but never touched costs nothing.
        let mut room = Vec::<u8>::new();
        let granted = room.try_reserve_exact(bytes as usize);
        std::hint::black_box(room);
        granted.map_err(|_| Failure::OutOfMemory {
            tick: 0,
            need: format!("would take {:.1} GB", bytes / 1e9),
        })
    }

    /// Estimates how many states are in transit on one link at once, if they are sent from tick
    /// `from` to tick `until`. States that would arrive after the run's end are not stored.
    fn states_in_transit(&self, model: &DelayModel, from: u64, until: u64) -> f64 {
        let mut stream = Stream::new(0, 0, 0);
        let held = (0..SAMPLES).map(|_| {
            let delay = stream.delay(model);
            let sending = until.min(self.ticks.saturating_sub(delay));
            delay.min(sending.saturating_sub(from)) as f64
        });
        held.sum::<f64>() / f64::from(SAMPLES)
    }
}
