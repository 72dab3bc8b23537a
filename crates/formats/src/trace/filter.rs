//! Chooses lines of a trace.

use std::ops::RangeInclusive;

use super::{Event, Kind, Line};
use crate::members::covers;

/// A line is kept if it meets every condition. An empty list is no condition.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Filter {
    /// The ticks to keep.
    pub ticks: Option<RangeInclusive<u64>>,
    /// The agents or families whose sent and received messages to keep.
    pub agents: Vec<String>,
    /// The kinds to keep.
    pub kinds: Vec<Kind>,
    /// The events to keep.
    pub events: Vec<Event>,
}

impl Filter {
    /// Whether the line meets every condition.
    pub fn keeps(&self, line: &Line) -> bool {
        let takes_part = |agent: &String| covers(agent, &line.from) || covers(agent, &line.to);
        self.ticks
            .as_ref()
            .is_none_or(|ticks| ticks.contains(&line.tick))
            && (self.agents.is_empty() || self.agents.iter().any(takes_part))
            && (self.kinds.is_empty() || self.kinds.contains(&line.kind))
            && (self.events.is_empty() || self.events.contains(&line.event))
    }

    /// Whether this line and all that follow it lie after the tick range.
    pub fn is_past(&self, line: &Line) -> bool {
        self.ticks
            .as_ref()
            .is_some_and(|ticks| line.tick > *ticks.end())
    }
}
