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
    /// The accelerator's multipliers, if they are not the reply.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) kept: Vec<f64>,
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
    /// The multipliers of the accelerator's cloud after this cycle's update.
    #[inline(always)]
    pub(crate) fn multipliers(&self) -> &[f64] {
        if self.kept.is_empty() {
            &self.mu
        } else {
            &self.kept
        }
    }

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
    /// Boxed, as each moves twice a cycle.
    #[serde(rename = "cargoes")]
    cycles: VecDeque<Box<CyclePayloads>>,
    #[serde(skip)]
    spare: VecDeque<Box<CyclePayloads>>,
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
                .push_back(self.spare.pop_back().unwrap_or_else(|| {
                    Box::new(CyclePayloads {
                        x: vec![0.0; dimension],
                        mu: vec![0.0; constraints],
                        ..CyclePayloads::default()
                    })
                }));
        }
        self.get_mut(cycle)
    }

    pub(crate) fn has_opened(&self, cycle: u64) -> bool {
        cycle < self.first_cycle + self.cycles.len() as u64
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
            if let Some(room) = self.cycles.pop_front() {
                self.spare.push_back(room);
            }
            self.first_cycle += 1;
        }
    }
}
