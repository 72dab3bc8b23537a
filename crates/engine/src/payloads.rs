//! The payloads of uploads and duals, kept while a copy may still arrive.

use std::collections::{BTreeMap, VecDeque};

use saddlesim_methods::{Payload, Reply};
use serde::{Deserialize, Serialize};

/// What one cycle's messages carry.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct CyclePayloads {
    /// The accelerator's uploads, as a flat state.
    pub(crate) x: Vec<f64>,
    /// The reply to every agent.
    pub(crate) mu: Vec<f64>,
    /// Transmissions on their way.
    pub(crate) in_flight: u64,
    /// A plain method's uploads, by agent.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) uploads: BTreeMap<usize, Payload>,
    /// The replies to single agents.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    replies: BTreeMap<usize, Payload>,
}

impl CyclePayloads {
    /// A plain method's upload, which is empty if the agent had nothing to send.
    pub(crate) fn upload(&self, agent: usize) -> &[f64] {
        self.uploads.get(&agent).map_or(&[], |payload| payload)
    }

    pub(crate) fn reply(&self, agent: usize) -> &[f64] {
        self.replies.get(&agent).unwrap_or(&self.mu)
    }

    pub(crate) fn set_reply(&mut self, reply: Reply) {
        (self.mu, self.replies) = match reply {
            Reply::ToAll(payload) => (payload, BTreeMap::new()),
            Reply::ToEach(replies) => (Vec::new(), replies.into_iter().collect()),
        };
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct PayloadStore {
    first_cycle: u64,
    #[serde(rename = "cargoes")]
    cycles: VecDeque<CyclePayloads>,
    #[serde(skip)]
    spare: Vec<CyclePayloads>,
}

impl PayloadStore {
    /// Makes room for a cycle, if it is new.
    #[inline(always)]
    pub(crate) fn open(
        &mut self,
        cycle: u64,
        dimension: usize,
        constraints: usize,
    ) -> &mut CyclePayloads {
        if cycle == self.first_cycle + self.cycles.len() as u64 {
            self.cycles
                .push_back(self.spare.pop().unwrap_or_else(|| CyclePayloads {
                    x: vec![0.0; dimension],
                    mu: vec![0.0; constraints],
                    ..CyclePayloads::default()
                }));
        }
        self.get_mut(cycle)
    }

    #[inline(always)]
    pub(crate) fn get(&self, cycle: u64) -> &CyclePayloads {
        &self.cycles[(cycle - self.first_cycle) as usize]
    }

    #[inline(always)]
    pub(crate) fn get_mut(&mut self, cycle: u64) -> &mut CyclePayloads {
        &mut self.cycles[(cycle - self.first_cycle) as usize]
    }

    /// Frees the payloads of past cycles of which nothing is on its way.
    #[inline(always)]
    pub(crate) fn release_before(&mut self, cycle: u64) {
        while self.first_cycle < cycle && self.cycles[0].in_flight == 0 {
            self.spare.extend(self.cycles.pop_front());
            self.first_cycle += 1;
        }
    }
}
