//! The recursive evaluation of a syntax tree to a [`Value`], with sums, lists and broadcasting.

use super::Scope;
use crate::lang::error::{LangError, Result, Span};
use crate::lang::graph::{ExprGraph, Scalar};
use crate::lang::syntax::{Expr, ExprKind};
use crate::lang::value::{Shape, Value};

/// The budget units charged for a graph node, in addition to its operands.
const NODE_SIZE: usize = 6;

impl Scope<'_> {
    pub(in crate::lang) fn evaluate(&mut self, expr: &Expr) -> Result<Value> {
        match &expr.kind {
            ExprKind::Number(number) => Ok(Value::scalar(*number)),
            ExprKind::Name(_) => self.access(expr, &[]),
            _ if expr.invariant.get().is_some() => self.access(expr, &[]),
            _ if self.locals.is_empty() => self.evaluate_anew(expr),
            _ => self.evaluate_repeated(expr),
        }
    }

    /// Evaluates an expression inside a loop or a family. A constant result that reads no local
    /// name is cached in the syntax tree, so that `v[i] / sum(v)` computes `sum(v)` only once.
    fn evaluate_repeated(&mut self, expr: &Expr) -> Result<Value> {
        let before = std::mem::replace(&mut self.outermost_local_read, usize::MAX);
        let value = self.evaluate_anew(expr)?;
        if self.outermost_local_read >= self.locals.len() && value.is_constant() {
            expr.invariant.get_or_init(|| Box::new(value.to_constant()));
        }
        self.outermost_local_read = self.outermost_local_read.min(before);
        Ok(value)
    }

    /// Evaluates without the cache. The functions called here are `#[inline(never)]` to keep this
    /// stack frame small: each level of nesting passes through it several times, and the deepest
    /// allowed nesting must fit the stack of any thread.
    fn evaluate_anew(&mut self, expr: &Expr) -> Result<Value> {
        match &expr.kind {
            ExprKind::Number(_) | ExprKind::Name(_) => self.evaluate(expr),
            ExprKind::Text(_) => Err(LangError::new(expr.span, "expected a number, found text")),
            ExprKind::List(items) => self.list(items, expr.span),
            ExprKind::For(..) => self.list(std::slice::from_ref(expr), expr.span),
            ExprKind::Sum(summands) => self.sum(summands, expr.span),
            ExprKind::Product(first, rest) => self.product(first, rest),
            ExprKind::Power(operands, dotted) => self.power(operands, *dotted, expr.span),
            ExprKind::Access(base, steps) => self.access(base, steps),
            ExprKind::Call(call) => self.call(call, expr.span),
        }
    }

    /// Runs one scalar operation, charges its result to the budget, and refuses a result that is
    /// not finite.
    pub(in crate::lang) fn compute(
        &mut self,
        span: Span,
        operation: impl FnOnce(&mut ExprGraph) -> Scalar,
    ) -> Result<Scalar> {
        let before = self.graph.len();
        let result = operation(&mut self.graph);
        let nodes = self.graph.len() - before;
        self.budget.spend(result.size() + NODE_SIZE * nodes, span)?;
        if !result.is_finite() {
            return Err(LangError::new(span, "this is not a finite number")
                .with_help("look for a division by 0, an overflow, or a function off its domain"));
        }
        Ok(result)
    }

    pub(super) fn map(
        &mut self,
        mut value: Value,
        span: Span,
        operation: impl Fn(&mut ExprGraph, Scalar) -> Scalar,
    ) -> Result<Value> {
        for entry in &mut value.entries {
            let own = std::mem::take(entry);
            *entry = self.compute(span, |graph| operation(graph, own))?;
        }
        Ok(value)
    }

    /// Applies a binary operation entry by entry. A scalar operand is broadcast to the other's
    /// shape.
    pub(super) fn zip(
        &mut self,
        [mut left, mut right]: [Value; 2],
        span: Span,
        operation: impl Fn(&mut ExprGraph, Scalar, Scalar) -> Scalar,
    ) -> Result<Value> {
        self.broadcast(&mut left, &mut right, span)?;
        for (entry, other) in left.entries.iter_mut().zip(right.entries) {
            let own = std::mem::take(entry);
            *entry = self.compute(span, |graph| operation(graph, own, other))?;
        }
        Ok(left)
    }

    pub(super) fn broadcast(
        &mut self,
        left: &mut Value,
        right: &mut Value,
        span: Span,
    ) -> Result<()> {
        let (scalar, shape) = match (left.shape, right.shape) {
            (a, b) if a == b => return Ok(()),
            (Shape::SCALAR, shape) => (left, shape),
            (shape, Shape::SCALAR) => (right, shape),
            (a, b) => return Err(mismatch(span, a, b)),
        };
        scalar.entries[0].merge_terms();
        let size = scalar.size().saturating_mul(shape.len());
        self.budget.spend(size, span)?;
        scalar.entries = vec![scalar.entries[0].clone(); shape.len()];
        scalar.shape = shape;
        Ok(())
    }

    /// The sum of `term(0)` to `term(count - 1)`.
    pub(super) fn add_up(
        &mut self,
        count: usize,
        span: Span,
        mut term: impl FnMut(&mut Self, usize) -> Result<Scalar>,
    ) -> Result<Scalar> {
        let mut total = Scalar::default();
        for index in 0..count {
            total.add(1.0, &term(self, index)?);
        }
        total.merge_terms();
        self.compute(span, |_| total)
    }

    pub(super) fn dot(&mut self, left: &[Scalar], right: &[Scalar], span: Span) -> Result<Scalar> {
        self.add_up(left.len(), span, |scope, i| {
            let (a, b) = (&left[i], &right[i]);
            if a.as_number() == Some(0.0) {
                return Ok(Scalar::default());
            }
            scope.budget.spend(a.terms.len() + b.terms.len(), span)?;
            scope.compute(span, |graph| graph.multiply(a.clone(), b.clone()))
        })
    }

    #[inline(never)]
    fn sum(&mut self, summands: &[(f64, Expr)], span: Span) -> Result<Value> {
        let mut total = Value::scalar(0.0);
        for (sign, summand) in summands {
            self.add_to(&mut total, *sign, summand)?;
        }
        self.finish_sum(total, span)
    }

    /// Adds `sign · summand` to `total`, and returns the summand's value. The caller must call
    /// `finish_sum` afterwards to merge equal terms.
    pub(in crate::lang) fn add_to(
        &mut self,
        total: &mut Value,
        sign: f64,
        summand: &Expr,
    ) -> Result<Value> {
        let mut value = self.evaluate(summand)?;
        self.broadcast(total, &mut value, summand.span)?;
        for (sum, entry) in total.entries.iter_mut().zip(&value.entries) {
            sum.add(sign, entry);
        }
        Ok(value)
    }

    pub(in crate::lang) fn finish_sum(&mut self, mut total: Value, span: Span) -> Result<Value> {
        total.entries.iter_mut().for_each(Scalar::merge_terms);
        self.map(total, span, |_, entry| entry)
    }

    /// Evaluates `[…]`. Nested lists become the rows of a matrix, and any other items are
    /// concatenated into one vector.
    #[inline(never)]
    fn list(&mut self, items: &[Expr], span: Span) -> Result<Value> {
        let is_list = |item: &Expr| matches!(item.kind, ExprKind::List(_));
        let is_matrix = items.iter().any(|item| match &item.kind {
            ExprKind::For(body, _) => is_list(body),
            _ => is_list(item),
        });
        let (mut entries, mut first_length) = (Vec::with_capacity(items.len()), None);
        self.for_each_item(items, &mut |scope, item| {
            let before = entries.len();
            match item.kind {
                ExprKind::Number(number) => entries.push(number.into()),
                _ => entries.extend(scope.vector(item)?),
            }
            let found = entries.len() - before;
            let expected = *first_length.get_or_insert(found);
            if is_matrix && found != expected {
                let message = format!("this row has length {found}, but the first has {expected}");
                return Err(LangError::new(item.span, message));
            }
            Ok(())
        })?;
        let columns = first_length.ok_or_else(|| no_entries(span))?;
        if !is_matrix {
            return Ok(Value::vector(entries));
        }
        self.budget.spend(entries.len(), span)?;
        let rows = entries.len() / columns;
        let shape = Shape::Matrix { rows, columns };
        Ok(Value { shape, entries })
    }

    /// Concatenates the entries of all items.
    pub(super) fn join(&mut self, items: &[Expr]) -> Result<Vec<Scalar>> {
        let mut entries = Vec::new();
        self.for_each_item(items, &mut |scope, item| {
            let own = scope.evaluate(item)?.entries;
            match entries.is_empty() {
                true => entries = own,
                false => entries.extend(own),
            }
            Ok(())
        })?;
        Ok(entries)
    }

    /// The entries of a scalar or a vector.
    pub(super) fn vector(&mut self, expr: &Expr) -> Result<Vec<Scalar>> {
        let value = self.evaluate(expr)?;
        if let Shape::Matrix { .. } = value.shape {
            let message = format!("expected a scalar or a vector, found {}", value.shape);
            return Err(LangError::new(expr.span, message));
        }
        Ok(value.entries)
    }
}

pub(super) fn mismatch(span: Span, left: Shape, right: Shape) -> LangError {
    LangError::new(span, format!("the sizes differ: {left} and {right}"))
}

pub(super) fn no_entries(span: Span) -> LangError {
    LangError::new(span, "this has no entries, because its `for` makes no pass")
}
