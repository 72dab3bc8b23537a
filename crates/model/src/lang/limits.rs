//! The limits that keep any text from exhausting the stack, the memory or the user's patience.

use super::error::{LangError, Result, Span};

/// The deepest nesting of brackets, calls and powers.
pub const MAX_NESTING: usize = 200;

/// The most entries that all agents' states may have together.
pub const MAX_DIMENSION: usize = 4_000_000;

/// The most numbers, names and operators in one expression.
pub(super) const MAX_TOKENS: usize = 10_000_000;

/// The most `for`s inside each other, and the most passes that they may make together.
pub(super) const MAX_LOOP_DEPTH: usize = 16;
pub(super) const MAX_PASSES: usize = 10_000_000;

const MAX_EXPRESSION_SIZE: usize = 60_000_000;
const MAX_TOTAL_SIZE: usize = 150_000_000;

/// A fleet of any size may have small expressions: so much of each expression and each pass of a
/// `for` is not counted, up to so much for each agent and in all.
const FREE_EACH: usize = 300;
const FREE_PER_AGENT: usize = 1_000;
const MOST_FREE: usize = 1_000_000_000;
/// Each takes at least this much of that, or a vast number of tiny passes would be refused late.
const LEAST_GRANT: usize = 100;

/// What a batch may spend ahead of its turn, counted and not. This bounds the work that a mistake
/// throws away.
const COUNTED_AHEAD: usize = 600_000;
const FREE_AHEAD: usize = 4_000_000;

/// Counts what expanding vectors and sums writes, intermediate results included. One unit is about
/// one coefficient.
#[derive(Debug)]
pub(super) struct Budget {
    expression: usize,
    total: usize,
    most: usize,
    /// What goes uncounted: what the agents have brought, what has been handed out of that, and
    /// what the piece at hand has left.
    earned: usize,
    granted: usize,
    free: usize,
}

impl Default for Budget {
    fn default() -> Self {
        Self {
            expression: 0,
            total: 0,
            most: MAX_TOTAL_SIZE,
            earned: 0,
            granted: 0,
            free: 0,
        }
    }
}

impl Budget {
    pub fn add_agent(&mut self) {
        self.earned = MOST_FREE.min(self.earned + FREE_PER_AGENT);
    }

    pub fn begin_expression(&mut self) {
        self.expression = 0;
        self.begin_pass();
    }

    pub fn begin_pass(&mut self) {
        let wanted = (FREE_EACH - self.free).max(LEAST_GRANT);
        let grant = wanted.min(self.earned - self.granted);
        self.granted += grant;
        self.free = FREE_EACH.min(self.free + grant);
    }

    /// For a batch that is read ahead of its turn. It charges no more than this one would.
    pub fn ahead(&self) -> Self {
        Self {
            most: COUNTED_AHEAD,
            earned: if self.earned > self.granted {
                FREE_AHEAD
            } else {
                0
            },
            free: FREE_EACH,
            ..Self::default()
        }
    }

    /// Whether that batch kept within its limits, and this budget would with what it spent.
    pub fn has_room_for(&self, batch: &Self) -> bool {
        (batch.total <= batch.most && batch.granted < FREE_AHEAD)
            && self.granted + batch.granted <= self.earned
            && self.total.saturating_add(batch.total) <= self.most
            && self.expression.saturating_add(batch.expression) <= MAX_EXPRESSION_SIZE
    }

    pub fn take_over(&mut self, batch: &Self) {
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
