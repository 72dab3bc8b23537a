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

/// What is to be done with a letter, in the order of things within a tick.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Action {
    Arrive,
    ArriveAgain,
    Retry,
    /// The cloud computes it.
    Update,
    /// Agents write it. Last, because a run that ends at this tick stops just before.
    Upload,
}

/// Flat rather than an enum with fields, which the compiler would copy through memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Task {
    pub(crate) tick: u64,
    pub(crate) action: Action,
    pub(crate) letter: Letter,
    /// Of the transmission that arrives.
    pub(crate) id: u64,
}

impl Task {
    #[inline(always)]
    pub(crate) fn for_everyone(self, action: Action, kind: Kind) -> Self {
        let letter = Letter {
            kind,
            who: Who::Everyone,
            ..self.letter
        };
        Self {
            action,
            letter,
            ..self
        }
    }

    #[inline(always)]
    pub(crate) fn involves_agents(&self) -> bool {
        match self.action {
            Action::Arrive | Action::ArriveAgain => self.letter.kind == Kind::Dual,
            Action::Retry | Action::Update => false,
            Action::Upload => true,
        }
    }
}

/// Without faults there is one task at a time, so the first is kept outside the heap.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Agenda {
    /// A tick of `u64::MAX` means never, and so that there is no task.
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
    pub(super) fn add(&mut self, tick: u64, action: Action, letter: Letter, id: u64) {
        if self.first.tick == u64::MAX {
            self.first = Task {
                tick,
                action,
                letter,
                id,
            };
        } else {
            self.add_beside_others(Task {
                tick,
                action,
                letter,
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
        uploads.map(|task| task.letter.who)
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
