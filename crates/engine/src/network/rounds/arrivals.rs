//! Tracks which agents' uploads, or replies, of the current cycle have arrived.

use serde::{Deserialize, Serialize};

use crate::message::Who;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Arrival {
    /// This message has arrived before.
    Stale,
    /// This message is new, and others are still missing.
    Counted,
    /// This was the last missing message, so the count has moved on to the next cycle.
    Complete,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Arrivals {
    pub(super) cycle: u64,
    present: Vec<bool>,
    count: usize,
}

impl Arrivals {
    pub(super) fn new(agents: usize) -> Self {
        Self {
            cycle: 0,
            present: vec![false; agents],
            count: 0,
        }
    }

    #[inline(always)]
    pub(super) fn has(&self, who: Who, cycle: u64) -> bool {
        cycle < self.cycle || who.agent().is_some_and(|agent| self.present[agent])
    }

    #[inline(always)]
    pub(super) fn mark(&mut self, who: Who, cycle: u64) -> Arrival {
        if self.has(who, cycle) {
            return Arrival::Stale;
        }
        if let Some(agent) = who.agent() {
            self.present[agent] = true;
            self.count += 1;
            if self.count < self.present.len() {
                return Arrival::Counted;
            }
            self.present.fill(false);
            self.count = 0;
        }
        self.cycle += 1;
        Arrival::Complete
    }
}
