//! Reads a long list on several cores, with the results and mistakes of reading it in order.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::scope::Scope;
use crate::cores;

/// The items that one core reads at a time.
pub(super) const BATCH: usize = 1024;
/// Reading ahead stops after so many batches in a row that were of no use.
const MOST_MISSES: usize = 4;

/// A batch that was read ahead of its turn, as far as that went.
struct Batch<T> {
    items: Range<usize>,
    results: Vec<T>,
    /// What was noted and spent.
    record: Scope<'static>,
}

impl<'a> Scope<'a> {
    /// Hands `keep`, in order, what `read` gives for each of `count` items. `read` must leave the
    /// names in the scope as it found them, and may be called twice for an item.
    ///
    /// # Errors
    ///
    /// That of the first item that has one.
    pub fn read_each<T: Send, E>(
        &mut self,
        count: usize,
        read: impl Fn(&mut Scope, usize) -> Result<T, E> + Sync,
        mut keep: impl FnMut(T),
    ) -> Result<(), E> {
        // The first items work out the constants that all share, and pay for them once.
        let first = count.min(BATCH);
        (0..first).try_for_each(|item| read(self, item).map(&mut keep))?;
        self.read_in_batches(first..count, BATCH, read, keep)
    }

    pub(super) fn read_in_batches<T: Send, E>(
        &mut self,
        items: Range<usize>,
        length: usize,
        read: impl Fn(&mut Scope, usize) -> Result<T, E> + Sync,
        mut keep: impl FnMut(T),
    ) -> Result<(), E> {
        let early = |scope: &mut Scope, item| read(scope, item).ok();
        self.visit_in_batches((items, length), true, early, |scope, item, early| {
            early.map_or_else(|| read(scope, item), Ok).map(&mut keep)
        })
    }

    /// As [`Scope::read_each`], for visits that declare agents. Each comes with what `early`, which
    /// knows no agent, gave for its item, if that gave something for the whole batch.
    ///
    /// # Errors
    ///
    /// That of the first visit that has one.
    pub fn declare_each<T: Send, E>(
        &mut self,
        count: usize,
        early: impl Fn(&mut Scope, usize) -> Option<T> + Sync,
        mut visit: impl FnMut(&mut Self, usize, Option<T>) -> Result<(), E>,
    ) -> Result<(), E> {
        let first = count.min(BATCH);
        (0..first).try_for_each(|item| visit(self, item, None))?;
        self.visit_in_batches((first..count, BATCH), false, early, visit)
    }

    fn visit_in_batches<T: Send, E>(
        &mut self,
        (mut unread, length): (Range<usize>, usize),
        knows_agents: bool,
        early: impl Fn(&mut Scope, usize) -> Option<T> + Sync,
        mut visit: impl FnMut(&mut Self, usize, Option<T>) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut pays = !self.is_ahead;
        // A second start renews the batches' budget, which the first may have outlasted.
        while std::mem::take(&mut pays) && unread.len() / 2 >= length {
            let (template, start) = (self.ahead(knows_agents), unread.start);
            let read = |part: Range<usize>| {
                let (mut scope, mut results) = (template.ahead(true), Vec::with_capacity(length));
                let items = start + part.start..start + part.end;
                results.extend(items.clone().map_while(|item| early(&mut scope, item)));
                Batch {
                    items,
                    results,
                    record: scope.into_record(),
                }
            };
            let misses = AtomicUsize::new(0);
            let parts = cores::parts(unread.len(), length)
                .take_while(|_| misses.load(Ordering::Relaxed) < MOST_MISSES);
            cores::try_each_in_order(parts, read, |batch| {
                if self.can_use(&batch) {
                    misses.store(0, Ordering::Relaxed);
                    pays = true;
                } else {
                    misses.fetch_add(1, Ordering::Relaxed);
                }
                unread.start = batch.items.end;
                self.accept(batch, &mut visit)
            })?;
        }
        unread.try_for_each(|item| visit(self, item, None))
    }

    /// A scope with the same constants, which reads no file: their order decides messages.
    fn ahead(&self, knows_agents: bool) -> Self {
        let mut scope = Self::default();
        (scope.params, scope.is_ahead) = (self.params.clone(), true);
        if knows_agents {
            scope.agents.clone_from(&self.agents);
        }
        (scope.locals, scope.open_loops) = (self.locals.clone(), self.open_loops.clone());
        scope.budget = self.budget.ahead();
        scope.budget_for_sides = self.budget_for_sides.ahead();
        scope
    }

    fn into_record(self) -> Scope<'static> {
        let mut record = Scope::default();
        (record.used_params, record.used_built_ins) = (self.used_params, self.used_built_ins);
        (record.budget, record.budget_for_sides) = (self.budget, self.budget_for_sides);
        record.sides = self.sides;
        record
    }

    fn can_use<T>(
        &self,
        Batch {
            items,
            results,
            record,
        }: &Batch<T>,
    ) -> bool {
        results.len() == items.len()
            && self.budget.has_room_for(&record.budget)
            && self.budget_for_sides.has_room_for(&record.budget_for_sides)
    }

    fn accept<T, E>(
        &mut self,
        mut batch: Batch<T>,
        visit: &mut impl FnMut(&mut Self, usize, Option<T>) -> Result<(), E>,
    ) -> Result<(), E> {
        // Even a batch that is dropped may have left a constant that will not be read again.
        self.used_params.extend(&batch.record.used_params);
        self.used_built_ins.extend(&batch.record.used_built_ins);
        if self.can_use(&batch) {
            self.budget.take_over(&batch.record.budget);
            self.budget_for_sides
                .take_over(&batch.record.budget_for_sides);
            self.sides.append(batch.record.sides);
        } else {
            batch.results.clear();
        }
        let mut results = batch.results.into_iter();
        (batch.items).try_for_each(|item| visit(self, item, results.next()))
    }
}
