//! Pairs sends with their deliveries and drops.

use std::collections::BTreeMap;

use super::{Event, Line};

/// Several times what 100,000 agents have under way. Only a trace stripped of its deliveries gets here.
const CAPACITY: usize = 1 << 22;

/// The messages under way, each with the tick it was sent.
#[derive(Debug, Default)]
pub(super) struct Flights(BTreeMap<u64, u64>);

impl Flights {
    /// Takes in a line. For a delivery or drop whose send was seen, gives the ticks between them.
    pub fn follow(&mut self, line: &Line) -> Option<u64> {
        match line.event {
            Event::Send => {
                if self.0.len() == CAPACITY {
                    self.0.pop_first();
                }
                self.0.insert(line.id, line.tick);
                None
            }
            Event::Deliver | Event::Drop => line.tick.checked_sub(self.0.remove(&line.id)?),
            Event::Update => None,
        }
    }
}
