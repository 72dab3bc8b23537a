//! Counts which agents kept the cloud waiting.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet},
};

use serde::Serialize;

use super::{Event, Kind, Line};

/// Statistics on which agent's upload came last in each cycle.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
pub struct Waits {
    /// The number of complete cycles in which two or more uploads could be compared.
    pub cycles: u64,
    /// The number of those cycles in which several agents came last together. They count for no agent.
    pub ties: u64,
    /// Every agent that was ever last alone, sorted from the longest wait down.
    pub agents: Vec<Wait>,
}

/// How much the cloud waited for one agent.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Wait {
    /// The agent.
    pub agent: String,
    /// The cycles in which its upload came after all the others.
    pub cycles: u64,
    /// The ticks in those cycles during which only its upload was missing.
    pub ticks: u64,
}

impl Waits {
    /// The agent for which the cloud waited longest, unless two tie for that.
    pub fn most(&self) -> Option<&Wait> {
        let first = self.agents.first()?;
        let shared = self
            .agents
            .get(1)
            .is_some_and(|next| (next.ticks, next.cycles) == (first.ticks, first.cycles));
        (!shared).then_some(first)
    }
}

#[derive(Debug, Default)]
pub(super) struct WaitCounter {
    /// The cycle that the cloud is collecting. Uploads of earlier ones are stale.
    cycle: u64,
    arrived: BTreeSet<String>,
    last: Option<(String, u64)>,
    second_last_tick: Option<u64>,
    uploaders: BTreeSet<String>,
    totals: BTreeMap<String, (u64, u64)>,
    waits: Waits,
}

impl WaitCounter {
    pub fn add(&mut self, line: &Line) {
        if line.kind == Kind::Upload && !self.uploaders.contains(&line.from) {
            self.uploaders.insert(line.from.clone());
        }
        match (line.event, line.kind) {
            (Event::Update, _) if line.cycle >= self.cycle => {
                self.start(line.cycle.saturating_add(1))
            }
            (Event::Deliver, Kind::Upload)
                if line.cycle >= self.cycle && line.note.as_deref() != Some("stale") =>
            {
                if line.cycle > self.cycle {
                    self.start(line.cycle);
                }
                if self.arrived.insert(line.from.clone()) {
                    self.second_last_tick = self
                        .last
                        .replace((line.from.clone(), line.tick))
                        .map(|(_, tick)| tick);
                }
            }
            _ => {}
        }
    }

    /// Starts `cycle` and counts the one before it, which must be complete since the cloud went on.
    fn start(&mut self, cycle: u64) {
        self.cycle = cycle;
        self.arrived.clear();
        let (Some((agent, tick)), Some(second_last)) =
            (self.last.take(), self.second_last_tick.take())
        else {
            return;
        };
        self.waits.cycles += 1;
        if tick > second_last {
            let (cycles, ticks) = self.totals.entry(agent).or_default();
            *cycles += 1;
            *ticks += tick - second_last;
        } else {
            self.waits.ties += 1;
        }
    }

    pub fn finish(mut self) -> Waits {
        if self.arrived.len() == self.uploaders.len() {
            self.start(u64::MAX);
        }
        let wait = |(agent, (cycles, ticks))| Wait {
            agent,
            cycles,
            ticks,
        };
        self.waits.agents = self.totals.into_iter().map(wait).collect();
        self.waits
            .agents
            .sort_by_key(|wait| Reverse((wait.ticks, wait.cycles)));
        self.waits
    }
}
