//! Limits that keep any input text from overflowing the stack, exhausting the memory or taking too
//! long.

use super::error::{LangError, Result, Span};

/// The deepest nesting of brackets, calls and powers.
pub const MAX_NESTING: usize = 200;

/// The most entries that all agents' states may have together.
pub const MAX_DIMENSION: usize = 4_000_000;

/// The most numbers, names and operators in one expression.
pub(super) const MAX_TOKENS: usize = 10_000_000;

/// The deepest nesting of `for` loops, and the most iterations that nested loops may make in all.
pub(super) const MAX_LOOP_DEPTH: usize = 16;
pub(super) const MAX_PASSES: usize = 10_000_000;

const MAX_EXPRESSION_SIZE: usize = 60_000_000;
const MAX_TOTAL_SIZE: usize = 150_000_000;

/// An allowance lets a fleet of any size have small expressions. Up to `FREE_EACH` units of each
/// expression and of each loop iteration are not counted. Each agent adds `FREE_PER_AGENT` units to
/// the allowance, up to `MAX_FREE` in all.
const FREE_EACH: usize = 300;
const FREE_PER_AGENT: usize = 1_000;
const MAX_FREE: usize = 1_000_000_000;
/// Each expression or iteration uses up at least this much of the allowance. Otherwise a huge
/// number of tiny iterations would run for a long time before being refused.
const MIN_GRANT: usize = 100;

/// The counted and the free units that one speculative batch may spend. They bound the work that is
/// wasted when a batch is discarded.
const MAX_BATCH_COUNTED: usize = 600_000;
const MAX_BATCH_FREE: usize = 4_000_000;

/// Limits the size of the expanded expressions, intermediate results included. One unit is about
/// one coefficient. `expression` counts the current expression, and `total` counts all so far.
#[derive(Debug)]
pub(super) struct Budget {
    expression: usize,
    total: usize,
    most: usize,
    /// The uncounted units: `allowance` is the total that the agents have added, `granted` is the
    /// part of it handed out so far, and `free` is what the current expression or iteration has
    /// left.
    allowance: usize,
    granted: usize,
    free: usize,
}

impl Default for Budget {
    fn default() -> Self {
        Self {
            expression: 0,
            total: 0,
            most: MAX_TOTAL_SIZE,
            allowance: 0,
            granted: 0,
            free: 0,
        }
    }
}

impl Budget {
    pub fn add_agent(&mut self) {
        self.allowance = MAX_FREE.min(self.allowance + FREE_PER_AGENT);
    }

    pub fn begin_expression(&mut self) {
        self.expression = 0;
        self.begin_pass();
    }

    pub fn begin_pass(&mut self) {
        let wanted = (FREE_EACH - self.free).max(MIN_GRANT);
        let grant = wanted.min(self.allowance - self.granted);
        self.granted += grant;
        self.free = FREE_EACH.min(self.free + grant);
    }

    /// The budget of a speculative batch. It never counts more units than this budget would for the
    /// same work.
    pub fn speculative(&self) -> Self {
        Self {
            most: MAX_BATCH_COUNTED,
            allowance: if self.allowance > self.granted {
                MAX_BATCH_FREE
            } else {
                0
            },
            free: FREE_EACH,
            ..Self::default()
        }
    }

    /// Whether the batch stayed within its own limits, and this budget can absorb what it spent.
    pub fn has_room_for(&self, batch: &Self) -> bool {
        (batch.total <= batch.most && batch.granted < MAX_BATCH_FREE)
            && self.granted + batch.granted <= self.allowance
            && self.total.saturating_add(batch.total) <= self.most
            && self.expression.saturating_add(batch.expression) <= MAX_EXPRESSION_SIZE
    }

    pub fn charge_batch(&mut self, batch: &Self) {
        self.expression += batch.expression;
        self.total += batch.total;
        self.granted += batch.granted;
        self.free = batch.free;
    }

    #[inline]
    pub fn spend(&mut self, units: usize, span: Span) -> Result<()> {
        match self.free.checked_sub(units) {
            Some(left) => {
                self.free = left;
                Ok(())
            }
            None => {
                let counted = units - std::mem::take(&mut self.free);
                self.count(counted, span)
            }
        }
    }

    fn count(&mut self, units: usize, span: Span) -> Result<()> {
        self.expression = self.expression.saturating_add(units);
        self.total = self.total.saturating_add(units);
        let (what, limit) = if self.expression > MAX_EXPRESSION_SIZE {
            ("this expression expands", MAX_EXPRESSION_SIZE)
        } else if self.total > self.most {
            ("the expressions up to here expand", self.most)
        } else {
            return Ok(());
        };
        let message = format!("{what} to more than {limit} numbers, the limit");
        Err(LangError::new(span, message))
    }
}
