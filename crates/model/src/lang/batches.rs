//! Reads a long list on several cores, with the results and mistakes of reading it in order.

use std::sync::Arc;

use super::limits::Budget;
use super::scope::Scope;
use crate::cores;

/// The items that one core reads at a time, and the batches that are read before any is accepted.
const BATCH: usize = 1024;
const AHEAD: usize = 32;
/// What a batch may spend ahead of its turn. This bounds the work that a mistake throws away.
const ALLOWANCE: usize = 600 * BATCH;

impl Scope<'_> {
    /// What `read` gives for each item. It must leave the names in the scope as it found them, and
    /// may be called twice for an item.
    ///
    /// # Errors
    ///
    /// That of the first item that has one.
    pub fn read_each<I: Sync, T: Send, E>(
        &mut self,
        items: &[I],
        read: impl Fn(&mut Scope, &I) -> Result<T, E> + Sync,
    ) -> Result<Vec<T>, E> {
        let mut results = Vec::with_capacity(items.len());
        let early = |scope: &mut Scope, item: &I| read(scope, item).ok();
        self.visit_each(items, early, |scope, item, early| {
            results.push(early.map_or_else(|| read(scope, item), Ok)?);
            Ok(())
        })?;
        Ok(results)
    }

    /// Visits the items in order, each with what `early` gave for it ahead of its turn, if that
    /// gave something for its whole batch. `early` may not know the names of the latest visits.
    ///
    /// # Errors
    ///
    /// That of the first visit that has one.
    pub fn visit_each<'i, I: Sync, T: Send, E>(
        &mut self,
        items: &'i [I],
        early: impl Fn(&mut Scope, &I) -> Option<T> + Sync,
        mut visit: impl FnMut(&mut Self, &'i I, Option<T>) -> Result<(), E>,
    ) -> Result<(), E> {
        for batches in items.chunks(AHEAD * BATCH) {
            let read_ahead = |batch: &[I]| {
                let mut scope = (batch.len() == BATCH).then(|| self.ahead())?;
                let mut results = Vec::with_capacity(BATCH);
                for item in batch {
                    results.push(early(&mut scope, item)?);
                }
                Some((results, scope.into_record()))
            };
            let early = cores::map(batches.chunks(BATCH), read_ahead);
            for (batch, early) in batches.chunks(BATCH).zip(early) {
                let early = early.filter(|(_, record)| self.can_afford(record));
                let (results, record) = early.unwrap_or_default();
                self.take_over(record);
                let mut results = results.into_iter();
                (batch.iter()).try_for_each(|item| visit(self, item, results.next()))?;
            }
        }
        Ok(())
    }

    /// A scope with the same names, which reads no file: their order decides messages.
    fn ahead(&self) -> Scope<'_> {
        let mut scope = Scope::new(&self.params);
        (scope.agents, scope.is_ahead) = (Arc::clone(&self.agents), true);
        scope.budget = Budget::of(ALLOWANCE);
        scope.budget_for_sides = Budget::of(ALLOWANCE);
        scope
    }

    /// What it has noted and spent, without the names.
    fn into_record(self) -> Scope<'static> {
        let mut record = Scope::default();
        (record.used_params, record.used_built_ins) = (self.used_params, self.used_built_ins);
        (record.budget, record.budget_for_sides) = (self.budget, self.budget_for_sides);
        record.sides = self.sides;
        record
    }

    fn can_afford(&self, record: &Scope) -> bool {
        self.budget.has_room_for(&record.budget)
            && self.budget_for_sides.has_room_for(&record.budget_for_sides)
    }

    fn take_over(&mut self, record: Scope) {
        self.budget.take_over(&record.budget);
        self.budget_for_sides.take_over(&record.budget_for_sides);
        self.used_params.extend(record.used_params);
        self.used_built_ins.extend(record.used_built_ins);
        self.sides.append(record.sides);
    }
}
