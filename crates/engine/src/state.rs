//! A run between two ticks. Serialized, this is a checkpoint, so its fields are a stored format.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::cloud::Cloud;
use crate::fleet::Fleet;
use crate::message::Who;
use crate::network::Network;
use crate::network::draws::Streams;
use crate::payloads::PayloadStore;
use crate::relay::{Link, Relay};
use crate::{Plan, Traffic};

#[cfg(target_endian = "big")]
compile_error!("the fingerprint hashes little-endian bytes");

/// All that a run needs to go on from a tick, in either engine.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct State {
    pub(crate) tick: u64,
    /// The flat state when it was last collected: at `tick`, in a checkpoint.
    pub(crate) x: Vec<f64>,
    /// The last multipliers that reached every agent.
    pub(crate) mu: Vec<f64>,
    pub(crate) network: Network,
    pub(crate) streams: Streams,
    #[serde(rename = "hold")]
    pub(crate) payloads: PayloadStore,
    /// Present if states between neighbors can be late or lost.
    pub(crate) relay: Option<Relay>,
    pub(crate) traffic: Traffic,
    pub(crate) fingerprint: u64,
}

impl State {
    pub(crate) fn start(plan: &Plan) -> Self {
        let x = plan.problem.start();
        let relayed = plan.network.impairs_neighbors();
        Self {
            tick: 0,
            network: Network::new(plan.problem.agents().len(), &plan.network),
            streams: Streams::default(),
            payloads: PayloadStore::default(),
            relay: relayed.then(|| Relay::new(&plan.problem, &x)),
            traffic: Traffic::default(),
            fingerprint: 0,
            mu: plan.dual_start.clone(),
            x,
        }
    }

    /// The steps taken so far.
    pub fn tick(&self) -> u64 {
        self.tick
    }

    /// The cloud as it stands at this tick.
    pub(crate) fn cloud<'a>(&self, plan: &'a Plan) -> Cloud<'a> {
        let (problem, cycle) = (&plan.problem, self.network.updates_computed());
        let mu = match cycle > self.network.cycles_ended() {
            true => &self.payloads.get(cycle - 1).mu,
            false => &self.mu,
        };
        let mut cloud = Cloud::new(problem.cloud_share(), plan.dual_step, cycle, mu);
        for agent in self.network.uploads_at_cloud() {
            let range = problem.range(agent);
            cloud.receive(cycle, range.start, &self.payloads.get(cycle).x[range]);
        }
        cloud
    }

    /// Gives agents that hold only their own states everything else they hold at this tick.
    pub(crate) fn brief(&self, fleet: &mut impl Fleet, links: &[Link]) {
        fleet.deliver_dual(Who::Everyone, &self.mu);
        for agent in self.network.agents_ahead() {
            let newer = &self.payloads.get(self.network.cycles_ended()).mu;
            fleet.deliver_dual(Who::Agent(agent as u32), newer);
        }
        if let Some(relay) = &self.relay {
            links
                .iter()
                .for_each(|link| fleet.deliver_state(link, relay.held(link)));
        }
    }

    /// The fingerprint extended by some whole numbers, `x` and `mu`.
    #[inline]
    pub(crate) fn extended_fingerprint(&self, numbers: &[u64]) -> u64 {
        let hash = xxh3_64_with_seed(bytemuck::cast_slice(numbers), self.fingerprint);
        let hash = xxh3_64_with_seed(bytemuck::cast_slice(&self.x), hash);
        xxh3_64_with_seed(bytemuck::cast_slice(&self.mu), hash)
    }
}
