//! Evaluates `for` loops. A *pass* is one iteration of a loop.

use smallvec::SmallVec;

use super::Scope;
use super::batches::BATCH;
use crate::lang::error::{LangError, Result};
use crate::lang::limits::{MAX_LOOP_DEPTH, MAX_PASSES};
use crate::lang::syntax::{Expr, ExprKind, Loop};
use crate::lang::value::Constant;

/// The budget units charged for an iteration, in addition to what it computes.
const PASS_SIZE: usize = 4;

impl Scope<'_> {
    /// Visits each item. For an item with `for`, visits its body once in each iteration.
    pub(super) fn for_each_item(
        &mut self,
        items: &[Expr],
        visit: &mut dyn FnMut(&mut Self, &Expr) -> Result<()>,
    ) -> Result<()> {
        items.iter().try_for_each(|item| match &item.kind {
            ExprKind::For(body, loops) => self.repeat(loops, &mut |scope| visit(scope, body)),
            _ => visit(self, item),
        })
    }

    /// Runs `body` in each pass of the loops, or once if there are none.
    pub(super) fn repeat(
        &mut self,
        loops: &[Loop],
        body: &mut dyn FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let Some((outer, inner)) = loops.split_first() else {
            return body(self);
        };
        self.with_loop(outer, |scope, first, count| {
            (0..count).try_for_each(|pass| scope.pass(first + pass as f64, outer, inner, body))
        })
    }

    /// Collects, in order, the items that `body` pushes in all iterations of the loops. A long loop
    /// is evaluated in parallel.
    pub(in crate::lang) fn list_passes<T: Send>(
        &mut self,
        loops: &[Loop],
        body: impl Fn(&mut Scope, &mut Vec<T>) -> Result<()> + Sync,
    ) -> Result<Vec<T>> {
        // Most lists have one item, and many lists are alive at once, so spare capacity would waste
        // memory.
        let mut list = Vec::with_capacity(1);
        let Some((outer, inner)) = loops.split_first() else {
            return body(self, &mut list).map(|()| list);
        };
        self.with_loop(outer, |scope, first, count| {
            let make = |scope: &mut Scope, pass: usize, list: &mut Vec<T>| {
                scope.pass(first + pass as f64, outer, inner, &mut |scope| {
                    body(scope, list)
                })
            };
            // Run iterations sequentially until they have produced a batch's worth of items. Their
            // number is then the batch length.
            let mut made = 0;
            while made < count.min(BATCH) && list.len() < BATCH {
                make(scope, made, &mut list)?;
                made += 1;
            }
            let read = |scope: &mut Scope, pass| {
                let mut own = Vec::with_capacity(1);
                make(scope, pass, &mut own).map(|()| SmallVec::<[T; 1]>::from_iter(own))
            };
            scope.read_in_batches(made..count, made.max(1), read, |own| list.extend(own))
        })?;
        Ok(list)
    }

    /// Checks the loop's limits, binds its counter, and calls `passes(scope, first, count)` with
    /// the first value of the counter and the number of iterations.
    fn with_loop(
        &mut self,
        outer: &Loop,
        passes: impl FnOnce(&mut Self, f64, usize) -> Result<()>,
    ) -> Result<()> {
        let span = outer.span();
        let (first, count) = self.range(&outer.ends)?;
        self.open_loops.push(count);
        let all = self
            .open_loops
            .iter()
            .fold(1, |all: usize, &n| all.saturating_mul(n));
        if self.open_loops.len() > MAX_LOOP_DEPTH {
            let message = format!("`for` is nested deeper than {MAX_LOOP_DEPTH} levels, the limit");
            return Err(LangError::new(span, message));
        }
        if all > MAX_PASSES {
            let message = format!(
                "this `for` and those around it make more than {MAX_PASSES} passes, the limit"
            );
            return Err(LangError::new(span, message));
        }
        let slot = self.locals.len();
        self.locals
            .push((outer.name.into(), Constant::number(first)));
        let result = passes(self, first, count);
        self.locals.truncate(slot);
        self.open_loops.pop();
        result
    }

    /// Runs one iteration of the innermost open loop, with its counter set to `number`.
    fn pass(
        &mut self,
        number: f64,
        outer: &Loop,
        inner: &[Loop],
        body: &mut dyn FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.locals.last_mut().expect("a loop is open").1 = Constant::number(number);
        self.budget.begin_pass();
        self.budget.spend(PASS_SIZE, outer.span())?;
        let result = match self.meets_condition(outer) {
            Ok(true) => self.repeat(inner, body),
            other => other.map(drop),
        };
        result.map_err(|mut error| {
            error.message += &format!(", for {} = {number}", outer.name);
            error
        })
    }

    fn meets_condition(&mut self, outer: &Loop) -> Result<bool> {
        let Some(([left, right], holds_when)) = &outer.condition else {
            return Ok(true);
        };
        let (left, right) = (self.inner_number(left)?, self.inner_number(right)?);
        Ok(holds_when[usize::from(left >= right) + usize::from(left > right)])
    }

    /// The first value and the length of a range. A computed range such as `1..N - 1` may be empty,
    /// but the literal `5..1` is an error.
    fn range(&mut self, ends: &[Expr; 2]) -> Result<(f64, usize)> {
        let (first, last) = (self.whole(&ends[0])?, self.whole(&ends[1])?);
        let is_literal = |end: &Expr| matches!(end.kind, ExprKind::Number(_));
        if last < first - 1.0 && ends.iter().all(is_literal) {
            let error = LangError::new(ends[0].span.to(ends[1].span), "a range counts upwards");
            return Err(error.with_help(format!("write {last}..{first}")));
        }
        Ok((first, (last - first + 1.0) as usize))
    }

    /// Evaluates an expression that must be an integer, up to the rounding of arithmetic such as
    /// `0.3 / 0.1`.
    pub(super) fn whole(&mut self, expr: &Expr) -> Result<f64> {
        let number = self.inner_number(expr)?;
        let whole = number.round();
        if (number - whole).abs() > 4.0 * f64::EPSILON * whole.abs() {
            let message = format!("expected a whole number, found {number}");
            return Err(LangError::new(expr.span, message));
        }
        Ok(whole)
    }
}
