//! What the network has yet to do, in canonical order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};

use crate::Kind;
use crate::message::Who;

/// A message to or from the cloud, through all its transmissions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Letter {
    pub(crate) kind: Kind,
    pub(crate) who: Who,
    pub(crate) cycle: u64,
    pub(crate) delay: u64,
}

/// Within a tick, tasks go in this order, then by kind, agent, cycle and id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Task {
    Arrive {
        letter: Letter,
        id: u64,
        duplicate: bool,
    },
    Retry(Letter),
    Update,
    /// Last, because a run that ends at this tick stops just before it.
    Upload {
        who: Who,
        cycle: u64,
    },
}

impl Task {
    #[inline]
    pub(crate) fn involves_agents(&self) -> bool {
        match self {
            Self::Arrive { letter, .. } => letter.kind == Kind::Dual,
            Self::Retry(_) | Self::Update => false,
            Self::Upload { .. } => true,
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Agenda(BinaryHeap<Reverse<(u64, Task)>>);

impl Agenda {
    #[inline]
    pub(super) fn add(&mut self, tick: u64, task: Task) {
        self.0.push(Reverse((tick, task)));
    }

    /// The tick of the next task.
    #[inline]
    pub(crate) fn next_tick(&self) -> u64 {
        self.0.peek().map_or(u64::MAX, |Reverse((tick, _))| *tick)
    }

    /// Removes the next task, if `ready` accepts it.
    #[inline]
    pub(crate) fn take_if(&mut self, ready: impl Fn(u64, &Task) -> bool) -> Option<(u64, Task)> {
        let Reverse((tick, task)) = self.0.peek()?;
        if !ready(*tick, task) {
            return None;
        }
        self.0.pop().map(|Reverse(entry)| entry)
    }
}
