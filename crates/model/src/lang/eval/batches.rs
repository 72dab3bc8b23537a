//! Evaluates a long list of items in parallel, with the same results and errors as evaluating them
//! in order.
//!
//! Batches of items are evaluated speculatively, each in a copy of the scope. The batches are then
//! accepted in order. A batch that hit an error or a size limit is discarded, and its items are
//! evaluated again in the real scope.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::Scope;
use crate::cores;

/// The number of items in one batch.
pub(super) const BATCH: usize = 1024;
/// Speculation stops after this many consecutive batches had to be discarded.
const MAX_MISSES: usize = 4;

/// A batch that was evaluated speculatively. `results` ends at the first item that failed.
struct Batch<T> {
    items: Range<usize>,
    results: Vec<T>,
    /// The names that the batch used, the constraint sides that it found, and the budget that it
    /// spent.
    record: Scope<'static>,
}

impl<'a> Scope<'a> {
    /// Calls `read` for each of `count` items and passes the results to `keep` in order. `read`
    /// must leave the scope's names unchanged, and may be called twice for the same item.
    ///
    /// # Errors
    ///
    /// Returns the error of the first item that fails.
    pub fn read_each<T: Send, E>(
        &mut self,
        count: usize,
        read: impl Fn(&mut Scope, usize) -> Result<T, E> + Sync,
        mut keep: impl FnMut(T),
    ) -> Result<(), E> {
        // The first batch runs sequentially. It fills the caches of loop-invariant constants, so
        // that these are computed and charged to the budget only once.
        let first = count.min(BATCH);
        (0..first).try_for_each(|item| read(self, item).map(&mut keep))?;
        self.read_in_batches(first..count, BATCH, read, keep)
    }

    pub(super) fn read_in_batches<T: Send, E>(
        &mut self,
        mut unread: Range<usize>,
        length: usize,
        read: impl Fn(&mut Scope, usize) -> Result<T, E> + Sync,
        mut keep: impl FnMut(T),
    ) -> Result<(), E> {
        let mut is_worthwhile = !self.is_speculative;
        // If speculation stopped after some batches were accepted, it starts again from a fresh
        // copy of the scope, whose budget is up to date.
        while std::mem::take(&mut is_worthwhile) && unread.len() / 2 >= length {
            let (template, start) = (self.speculative(), unread.start);
            let speculate = |part: Range<usize>| {
                let (mut scope, mut results) = (template.speculative(), Vec::with_capacity(length));
                let items = start + part.start..start + part.end;
                results.extend(items.clone().map_while(|item| read(&mut scope, item).ok()));
                Batch {
                    items,
                    results,
                    record: scope.into_record(),
                }
            };
            let misses = AtomicUsize::new(0);
            let parts = cores::parts(unread.len(), length)
                .take_while(|_| misses.load(Ordering::Relaxed) < MAX_MISSES);
            cores::try_each_in_order(parts, speculate, |batch| {
                if self.can_use(&batch) {
                    misses.store(0, Ordering::Relaxed);
                    is_worthwhile = true;
                } else {
                    misses.fetch_add(1, Ordering::Relaxed);
                }
                unread.start = batch.items.end;
                self.accept(batch, &read, &mut keep)
            })?;
        }
        unread.try_for_each(|item| read(self, item).map(&mut keep))
    }

    /// A copy of the scope for speculative evaluation. It refuses to read data files, because error
    /// messages depend on the order in which files are read.
    fn speculative(&self) -> Self {
        let mut scope = Self::default();
        (scope.params, scope.is_speculative) = (self.params.clone(), true);
        scope.agents.clone_from(&self.agents);
        (scope.locals, scope.open_loops) = (self.locals.clone(), self.open_loops.clone());
        scope.budget = self.budget.speculative();
        scope.budget_for_sides = self.budget_for_sides.speculative();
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
        read: impl Fn(&mut Scope, usize) -> Result<T, E>,
        mut keep: impl FnMut(T),
    ) -> Result<(), E> {
        // Record the used names even if the batch is discarded. It may have cached a constant,
        // whose parameters will then not be looked up again.
        self.used_params.extend(&batch.record.used_params);
        self.used_built_ins.extend(&batch.record.used_built_ins);
        if self.can_use(&batch) {
            self.budget.charge_batch(&batch.record.budget);
            self.budget_for_sides
                .charge_batch(&batch.record.budget_for_sides);
            self.sides.append(batch.record.sides);
            batch.results.into_iter().for_each(keep);
            return Ok(());
        }
        (batch.items).try_for_each(|item| read(self, item).map(&mut keep))
    }
}
