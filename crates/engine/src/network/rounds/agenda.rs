//! The tasks that the network has yet to carry out, in a total order that no timing can change.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};

use crate::message::{Kind, Who};
use crate::network::link::{Action, CloudMessage};

/// One thing to do at one tick. It is a flat struct, because the compiler would copy an enum with
/// fields through memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Task {
    pub(crate) tick: u64,
    pub(crate) action: Action,
    #[serde(rename = "letter")]
    pub(crate) message: CloudMessage,
    /// For an arrival, the id of the transmission.
    pub(crate) id: u64,
}

impl Task {
    /// The same task, with what the caller knows of it stated as constants for the compiler.
    #[inline(always)]
    pub(crate) fn for_everyone(self, action: Action, kind: Kind) -> Self {
        let message = CloudMessage {
            kind,
            who: Who::Everyone,
            ..self.message
        };
        Self {
            action,
            message,
            ..self
        }
    }

    #[inline(always)]
    pub(crate) fn involves_agents(&self) -> bool {
        match self.action {
            Action::Arrive | Action::ArriveAgain => self.message.kind == Kind::Dual,
            Action::Retry | Action::Update => false,
            Action::Upload => true,
        }
    }
}

/// A priority queue of tasks. A network without faults has one task at a time, so the first task is
/// kept outside the heap.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Agenda {
    /// If its tick is `u64::MAX`, there is no task.
    first: Task,
    rest: BinaryHeap<Reverse<Task>>,
}

impl Agenda {
    pub(super) fn new(first: Task) -> Self {
        Self {
            first,
            rest: BinaryHeap::new(),
        }
    }

    #[inline(always)]
    pub(super) fn add(&mut self, tick: u64, action: Action, message: CloudMessage, id: u64) {
        if self.first.tick == u64::MAX {
            self.first = Task {
                tick,
                action,
                message,
                id,
            };
        } else {
            self.add_beside_others(Task {
                tick,
                action,
                message,
                id,
            });
        }
    }

    #[inline(never)]
    fn add_beside_others(&mut self, task: Task) {
        self.rest.push(Reverse(task.max(self.first)));
        self.first = task.min(self.first);
    }

    #[inline(always)]
    pub(crate) fn first(&self) -> Task {
        self.first
    }

    /// The agents that are about to write an upload.
    pub(crate) fn uploaders(&self) -> impl Iterator<Item = Who> {
        let tasks = [&self.first]
            .into_iter()
            .chain(self.rest.iter().map(|task| &task.0));
        let uploads = tasks.filter(|task| task.action == Action::Upload && task.tick < u64::MAX);
        uploads.map(|task| task.message.who)
    }

    #[inline(always)]
    pub(crate) fn remove_first(&mut self) {
        self.first.tick = u64::MAX;
        if !self.rest.is_empty() {
            self.promote();
        }
    }

    #[inline(never)]
    fn promote(&mut self) {
        self.first = self.rest.pop().map_or(self.first, |Reverse(task)| task);
    }
}
