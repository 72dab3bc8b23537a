//! The limits that keep any text from exhausting the stack, the memory or the user's patience.

use super::error::{LangError, Result, Span};

/// The deepest nesting of brackets, calls and powers.
pub const MAX_NESTING: usize = 200;

/// The most entries that all agents' states may have together.
pub const MAX_DIMENSION: usize = 2_000_000;

/// The most numbers, names and operators in one expression.
pub(super) const MAX_TOKENS: usize = 10_000_000;

/// The most `for`s inside each other, and the most passes that they may make together.
pub(super) const MAX_LOOP_DEPTH: usize = 16;
pub(super) const MAX_PASSES: usize = 10_000_000;

const MAX_EXPRESSION_SIZE: usize = 60_000_000;
const MAX_TOTAL_SIZE: usize = 150_000_000;

/// Counts what expanding vectors and sums writes, intermediate results included. One unit is about
/// one coefficient.
#[derive(Debug, Default)]
pub(super) struct Budget {
    expression: usize,
    total: usize,
}

impl Budget {
    pub fn begin_expression(&mut self) {
        self.expression = 0;
    }

    pub fn spend(&mut self, units: usize, span: Span) -> Result<()> {
        self.expression = self.expression.saturating_add(units);
        self.total = self.total.saturating_add(units);
        let (what, limit) = if self.expression > MAX_EXPRESSION_SIZE {
            ("this expression expands", MAX_EXPRESSION_SIZE)
        } else if self.total > MAX_TOTAL_SIZE {
            ("the expressions up to here expand", MAX_TOTAL_SIZE)
        } else {
            return Ok(());
        };
        let message = format!("{what} to more than {limit} numbers, the limit");
        Err(LangError::new(span, message))
    }
}
