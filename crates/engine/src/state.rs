//! A run between two ticks. Serialized, this is a checkpoint, so its fields are a stored format.

use saddlesim_methods::{CloudTiming, Saved};
use saddlesim_model::Problem;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::fleet::Fleet;
use crate::message::Who;
use crate::network::Network;
use crate::network::draws::Streams;
use crate::network::free::FreeNetwork;
use crate::payloads::PayloadStore;
use crate::relay::{Link, Relay};
use crate::work::WorkCounts;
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
    /// What the accelerator's cloud sent in their place, if it sent something else.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) reply: Vec<f64>,
    pub(crate) network: Network,
    pub(crate) streams: Streams,
    #[serde(rename = "hold")]
    pub(crate) payloads: PayloadStore,
    /// Present if messages between neighbors go by way of the scheduler.
    pub(crate) relay: Option<Relay>,
    pub(crate) traffic: Traffic,
    pub(crate) fingerprint: u64,
    /// Takes the place of `network` and `payloads` for a method that has no rounds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) free: Option<FreeCourse>,
    /// In a checkpoint of a plain method: what each agent keeps, and then the cloud.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) memories: Vec<Saved>,
    #[serde(default)]
    pub(crate) work: WorkCounts,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FreeCourse {
    /// `None` without a cloud.
    pub(crate) network: Option<FreeNetwork>,
    pub(crate) cycles: u64,
    pub(crate) cycle_began: u64,
    /// The first tick whose traffic with the cloud is yet to come.
    pub(crate) next_tick: u64,
}

impl State {
    pub(crate) fn start(plan: &Plan) -> Self {
        let x = plan.problem.start();
        let agents = plan.problem.agents().len();
        let free = (plan.cloud_timing() != CloudTiming::Rounds).then(|| FreeCourse {
            network: plan
                .has_cloud()
                .then(|| FreeNetwork::new(agents, plan.ticks)),
            cycles: 0,
            cycle_began: 0,
            next_tick: 0,
        });
        Self {
            tick: 0,
            network: Network::new(agents, &plan.network),
            streams: Streams::default(),
            payloads: PayloadStore::default(),
            relay: Relay::of(plan, &x),
            free,
            memories: Vec::new(),
            work: WorkCounts::from_start(),
            traffic: Traffic::default(),
            fingerprint: 0,
            mu: plan.dual_start.clone(),
            reply: Vec::new(),
            x,
        }
    }

    /// The steps taken so far.
    pub fn tick(&self) -> u64 {
        self.tick
    }

    #[inline(always)]
    pub(crate) fn cycles_ended(&self) -> u64 {
        self.free
            .as_ref()
            .map_or(self.network.cycles_ended(), |free| free.cycles)
    }

    /// The multipliers that the accelerator's cloud holds at this tick.
    pub(crate) fn multipliers_at_cloud(&self) -> &[f64] {
        let cycle = self.network.updates_computed();
        match cycle > self.network.cycles_ended() {
            true => self.payloads.get(cycle - 1).multipliers(),
            false => &self.mu,
        }
    }

    /// Gives the accelerator's actors everything else that they hold at this tick.
    pub(crate) fn brief(&self, problem: &Problem, fleet: &mut impl Fleet, links: &[Link]) {
        for agent in self.network.uploads_at_cloud() {
            let uploads = &self.payloads.get(self.network.updates_computed()).x;
            fleet.deliver_upload(Who::Agent(agent as u32), uploads);
        }
        let uploads = self.last_uploads(problem);
        let uploads = Some(&uploads[..]);
        let reply = if self.reply.is_empty() {
            &self.mu
        } else {
            &self.reply
        };
        fleet.deliver_dual(Who::Everyone, reply, uploads);
        for agent in self.network.agents_ahead() {
            let newer = &self.payloads.get(self.network.cycles_ended()).mu;
            fleet.deliver_dual(Who::Agent(agent as u32), newer, uploads);
        }
        if let Some(relay) = &self.relay {
            links
                .iter()
                .for_each(|link| fleet.deliver_state(link, relay.held(link)));
        }
    }

    /// The flat state with which the accelerator's agents answer the last reply that reached them.
    fn last_uploads(&self, problem: &Problem) -> Vec<f64> {
        let mut uploads = vec![0.0; self.x.len()];
        let mut take = |who: Who, x: &[f64]| {
            uploads[who.entries(problem)].copy_from_slice(&x[who.entries(problem)]);
        };
        let cycle = self.network.cycles_ended();
        let ahead =
            (self.network.agents_ahead()).map(|agent| (Who::Agent(agent as u32), cycle + 1));
        for (who, cycle) in [(Who::Everyone, cycle)].into_iter().chain(ahead) {
            if self.payloads.has_opened(cycle) {
                take(who, &self.payloads.get(cycle).x);
            }
        }
        (self.network.agenda.uploaders()).for_each(|who| take(who, &self.x));
        uploads
    }

    /// The fingerprint extended by some whole numbers, `x` and `mu`.
    #[inline]
    pub(crate) fn extended_fingerprint(&self, numbers: &[u64]) -> u64 {
        let hash = xxh3_64_with_seed(bytemuck::cast_slice(numbers), self.fingerprint);
        let hash = xxh3_64_with_seed(bytemuck::cast_slice(&self.x), hash);
        xxh3_64_with_seed(bytemuck::cast_slice(&self.mu), hash)
    }
}
