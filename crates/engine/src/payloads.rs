//! The payloads of uploads and replies. They are stored for as long as a copy may still arrive.

use std::collections::{BTreeMap, VecDeque};

use saddlesim_methods::{Payload, Reply};
use saddlesim_model::Problem;
use serde::{Deserialize, Serialize};

use crate::message::{Kind, Who};

/// What one cycle's messages carry. The field names are part of the checkpoint's format.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct CyclePayloads {
    /// The uploads, concatenated, if each is its agent's state. Otherwise it is empty.
    #[serde(rename = "x")]
    pub(crate) uploaded_states: Vec<f64>,
    /// Otherwise the uploads are here, by agent. An agent without an entry sends an empty upload.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) uploads: BTreeMap<usize, Payload>,
    /// The reply to every agent, unless there are `replies`.
    #[serde(rename = "mu")]
    pub(crate) broadcast: Vec<f64>,
    /// The replies to single agents. An agent without an entry gets an empty reply.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) replies: Option<BTreeMap<usize, Payload>>,
    /// The cloud's multipliers after this cycle's update, if a fleet needs them stored.
    #[serde(rename = "kept", default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) multipliers: Vec<f64>,
    /// The number of transmissions that are on their way.
    pub(crate) in_flight: u64,
}

impl CyclePayloads {
    pub(crate) fn set_reply(&mut self, reply: Reply) {
        (self.broadcast, self.replies) = match reply {
            Reply::ToAll(payload) => (payload, None),
            Reply::ToEach(replies) => (Vec::new(), Some(replies.into_iter().collect())),
        };
    }

    /// The upload from an agent, or the reply to it.
    pub(crate) fn of(&self, kind: Kind, agent: usize, problem: &Problem) -> &[f64] {
        let by_agent = match (kind, &self.replies) {
            (Kind::Dual, None) => return &self.broadcast,
            (Kind::Dual, Some(replies)) => replies,
            _ if self.uploaded_states.is_empty() => &self.uploads,
            _ => return &self.uploaded_states[problem.range(agent)],
        };
        by_agent.get(&agent).map_or(&[], |payload| payload)
    }

    /// How many numbers the uploads from these agents, or the replies to them, carry in all.
    #[inline(always)]
    pub(crate) fn numbers(&self, kind: Kind, who: Who, problem: &Problem) -> usize {
        let agents = who.agents(problem.agents().len());
        match kind {
            Kind::Dual if self.replies.is_none() => agents.len() * self.broadcast.len(),
            Kind::Upload if !self.uploaded_states.is_empty() => who.entries(problem).len(),
            _ => agents
                .map(|agent| self.of(kind, agent, problem).len())
                .sum(),
        }
    }
}

/// The payloads of every cycle from the oldest that still has a message on its way.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct PayloadStore {
    first_cycle: u64,
    /// Each entry is boxed, because it is moved twice a cycle.
    #[serde(rename = "cargoes")]
    cycles: VecDeque<Box<CyclePayloads>>,
    /// Entries of past cycles, whose buffers are used again.
    #[serde(skip)]
    spare: VecDeque<Box<CyclePayloads>>,
}

impl PayloadStore {
    /// The payloads of a cycle. Those of a new cycle may hold what an earlier cycle left.
    #[inline(always)]
    pub(crate) fn open(&mut self, cycle: u64) -> &mut CyclePayloads {
        if !self.has_opened(cycle) {
            (self.cycles).push_back(self.spare.pop_back().unwrap_or_default());
        }
        self.get_mut(cycle)
    }

    #[inline(always)]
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

    /// Frees the payloads of the cycles before this one that have no message on its way.
    #[inline(always)]
    pub(crate) fn release_before(&mut self, cycle: u64) {
        while self.first_cycle < cycle && self.cycles[0].in_flight == 0 {
            if let Some(entry) = self.cycles.pop_front() {
                self.spare.push_back(entry);
            }
            self.first_cycle += 1;
        }
    }
}
