//! The payloads of uploads and duals, kept while a copy may still arrive.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

/// What one cycle's messages carry.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct CyclePayloads {
    /// The uploaded states, as a flat state.
    pub(crate) x: Vec<f64>,
    /// The multipliers computed from them.
    pub(crate) mu: Vec<f64>,
    /// Transmissions on their way.
    pub(crate) in_flight: u64,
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
                    in_flight: 0,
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
