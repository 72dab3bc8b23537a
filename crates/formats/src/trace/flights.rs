//! Pairs sends with their deliveries and drops.

use std::collections::BTreeMap;

use super::{Event, Line};

/// The most messages to remember. It is several times what 100,000 agents have in flight, so only
/// a trace whose deliveries were filtered out reaches it.
const CAPACITY: usize = 1 << 22;

/// The tick at which each message in flight was sent, by the message's id.
#[derive(Debug, Default)]
pub(super) struct Flights(BTreeMap<u64, u64>);

impl Flights {
    /// Records a line. For a delivery or drop whose send was seen, returns the ticks since the send.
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
