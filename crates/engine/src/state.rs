//! A run between two ticks. A checkpoint is this, serialized, so the field names are a stored format.

use saddlesim_methods::{CloudTiming, Saved};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::network::free::FreeNetwork;
use crate::network::neighbors::Relay;
use crate::network::random::Streams;
use crate::network::rounds::Rounds;
use crate::payloads::PayloadStore;
use crate::work::WorkCounts;
use crate::{MessagesByKind, Plan};

#[cfg(target_endian = "big")]
compile_error!("the fingerprint hashes little-endian bytes");

/// Everything that a run needs to continue from a tick, in either engine.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct State {
    pub(crate) tick: u64,
    /// The agents' states, concatenated, as they were last collected. In a checkpoint they are
    /// those of `tick`.
    pub(crate) x: Vec<f64>,
    /// The last multipliers that reached every agent.
    pub(crate) mu: Vec<f64>,
    #[serde(rename = "network")]
    pub(crate) rounds: Rounds,
    #[serde(rename = "hold")]
    pub(crate) payloads: PayloadStore,
    /// For a method without rounds, this takes the place of `rounds` and `payloads`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) free: Option<FreeTiming>,
    /// Without a relay, every agent sends its state straight to each neighbor at every tick.
    pub(crate) relay: Option<Relay>,
    pub(crate) streams: Streams,
    pub(crate) traffic: MessagesByKind,
    #[serde(default)]
    pub(crate) work: WorkCounts,
    pub(crate) fingerprint: u64,

    // The rest is written by `Fleet::save`, and read by the fleet that resumes.
    /// The last reply that reached every agent, if it differs from `mu` and no agent saves it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) reply: Vec<f64>,
    /// The variables that each agent keeps, and then those of the cloud.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) memories: Vec<Saved>,
    /// The positions of the actors' own random streams, in the same order. It is empty if no actor
    /// has drawn.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) stream_positions: Vec<u64>,
}

/// The cycles and the cloud's messages of a method without rounds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FreeTiming {
    /// It is `None` for a method without a cloud.
    pub(crate) network: Option<FreeNetwork>,
    pub(crate) cycles: u64,
    pub(crate) cycle_began: u64,
    /// The first tick whose messages to and from the cloud have not been handled.
    pub(crate) next_tick: u64,
}

impl State {
    /// The state at tick 0. With `relayed`, messages between neighbors pass through the conductor.
    pub(crate) fn start(plan: &Plan, relayed: bool) -> Self {
        let agents = plan.problem.agents().len();
        let free = (plan.cloud_timing() != CloudTiming::Rounds).then(|| FreeTiming {
            network: plan
                .has_cloud()
                .then(|| FreeNetwork::new(agents, plan.ticks)),
            cycles: 0,
            cycle_began: 0,
            next_tick: 0,
        });
        Self {
            tick: 0,
            x: plan.problem.start(),
            mu: plan.dual_start.clone(),
            rounds: Rounds::new(agents, &plan.network),
            payloads: PayloadStore::default(),
            free,
            relay: relayed.then(|| Relay::new(plan.neighbor_link_count())),
            streams: Streams::default(),
            traffic: MessagesByKind::default(),
            work: WorkCounts::from_start(),
            fingerprint: 0,
            reply: Vec::new(),
            memories: Vec::new(),
            stream_positions: Vec::new(),
        }
    }

    /// The steps taken so far.
    pub fn tick(&self) -> u64 {
        self.tick
    }

    /// The agents' states at that tick, concatenated.
    pub fn states(&self) -> &[f64] {
        &self.x
    }

    #[inline(always)]
    pub(crate) fn cycles_ended(&self) -> u64 {
        self.free
            .as_ref()
            .map_or(self.rounds.cycles_ended(), |free| free.cycles)
    }

    /// The hash of the fingerprint so far, these numbers, `x` and `mu`.
    #[inline]
    pub(crate) fn extended_fingerprint(&self, numbers: &[u64]) -> u64 {
        let hash = xxh3_64_with_seed(bytemuck::cast_slice(numbers), self.fingerprint);
        let hash = xxh3_64_with_seed(bytemuck::cast_slice(&self.x), hash);
        xxh3_64_with_seed(bytemuck::cast_slice(&self.mu), hash)
    }
}
