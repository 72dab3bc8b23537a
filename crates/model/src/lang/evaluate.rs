//! A syntax tree to a value: operators, brackets and broadcasting.

use super::error::{LangError, Result, Span};
use super::graph::{Graph, Scalar};
use super::scope::Scope;
use super::syntax::{Expr, ExprKind};
use super::value::{Shape, Value};

/// What a node of the graph costs of the budget, beside its operands.
const NODE_SIZE: usize = 6;

impl Scope<'_> {
    pub(super) fn evaluate(&mut self, expr: &Expr) -> Result<Value> {
        match &expr.kind {
            ExprKind::Number(number) => Ok(Value::scalar(*number)),
            ExprKind::Name(name) => self.read(name, &[], expr.span),
            ExprKind::Text(_) => Err(LangError::new(expr.span, "expected a number, found text")),
            ExprKind::List(items) => self.list(items, expr.span),
            ExprKind::Sum(summands) => self.sum(summands, expr.span),
            ExprKind::Product(first, rest) => self.product(first, rest),
            ExprKind::Power(operands) => self.power(operands, expr.span),
            ExprKind::Index(base, indices) => self.index(base, indices),
            ExprKind::Call(call) => self.call(call, expr.span),
        }
    }

    /// Runs one scalar operation, pays for what it made, and refuses a result that is not finite.
    pub(super) fn compute(
        &mut self,
        span: Span,
        operation: impl FnOnce(&mut Graph) -> Scalar,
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
        value: Value,
        span: Span,
        operation: impl Fn(&mut Graph, Scalar) -> Scalar,
    ) -> Result<Value> {
        let entries = value.entries.into_iter();
        let results = entries.map(|entry| self.compute(span, |graph| operation(graph, entry)));
        Ok(Value {
            shape: value.shape,
            entries: results.collect::<Result<_>>()?,
        })
    }

    /// Entry by entry; a scalar goes with every entry of the other side.
    pub(super) fn zip(
        &mut self,
        [mut left, mut right]: [Value; 2],
        span: Span,
        operation: impl Fn(&mut Graph, Scalar, Scalar) -> Scalar,
    ) -> Result<Value> {
        self.broadcast(&mut left, &mut right, span)?;
        for (entry, other) in left.entries.iter_mut().zip(right.entries) {
            let own = std::mem::take(entry);
            *entry = self.compute(span, |graph| operation(graph, own, other))?;
        }
        Ok(left)
    }

    fn broadcast(&mut self, left: &mut Value, right: &mut Value, span: Span) -> Result<()> {
        let (scalar, shape) = match (left.shape, right.shape) {
            (a, b) if a == b => return Ok(()),
            (Shape::SCALAR, shape) => (left, shape),
            (shape, Shape::SCALAR) => (right, shape),
            (a, b) => return Err(mismatch(span, a, b)),
        };
        scalar.entries[0].tidy();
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
        total.tidy();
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

    fn sum(&mut self, summands: &[(f64, Expr)], span: Span) -> Result<Value> {
        let mut total = Value::scalar(0.0);
        for (sign, summand) in summands {
            let mut value = self.evaluate(summand)?;
            self.broadcast(&mut total, &mut value, summand.span)?;
            for (sum, entry) in total.entries.iter_mut().zip(&value.entries) {
                sum.add(*sign, entry);
            }
        }
        total.entries.iter_mut().for_each(Scalar::tidy);
        self.map(total, span, |_, entry| entry)
    }

    fn product(&mut self, first: &Expr, rest: &[(char, Expr)]) -> Result<Value> {
        let mut product = self.evaluate(first)?;
        for (operator, factor) in rest {
            let operands = [product, self.evaluate(factor)?];
            let span = first.span.to(factor.span);
            product = match operator {
                '*' => self.multiply(operands, span)?,
                _ if matches!(operands[1].shape, Shape::Matrix { .. }) => {
                    return Err(LangError::new(factor.span, "cannot divide by a matrix"));
                }
                _ => self.zip(operands, span, Graph::divide)?,
            };
        }
        Ok(product)
    }

    fn multiply(&mut self, [left, right]: [Value; 2], span: Span) -> Result<Value> {
        let help = match (left.shape, right.shape) {
            (Shape::Matrix { columns, .. }, Shape::Vector(length))
                if columns == length && (length > 1 || !right.is_constant()) =>
            {
                let rows = left.entries.chunks(columns);
                let entries = rows.map(|row| self.dot(row, &right.entries, span));
                return entries.collect::<Result<_>>().map(Value::vector);
            }
            (Shape::SCALAR, _) | (_, Shape::SCALAR) => {
                return self.zip([left, right], span, Graph::multiply);
            }
            (Shape::Vector(_), Shape::Vector(_)) => {
                "write dot(a, b) for the inner product; sum(p * log(p)) is dot(p, log(p))"
            }
            (Shape::Vector(_), _) => "put the matrix first, or write quad(x, Q) for xᵀQx",
            (_, Shape::Vector(_)) => "the vector needs an entry for each column",
            _ => "write A * (B * x)",
        };
        let message = format!("cannot multiply {} by {}", left.shape, right.shape);
        Err(LangError::new(span, message).with_help(help))
    }

    fn power(&mut self, [base, exponent]: &[Expr; 2], span: Span) -> Result<Value> {
        let operands = [self.evaluate(base)?, self.evaluate(exponent)?];
        if matches!(operands[0].shape, Shape::Matrix { .. }) {
            return Err(
                LangError::new(span, "a matrix has no powers here").with_help("write A * (A * x)")
            );
        }
        let mut bases = operands[0].entries.iter().filter_map(Scalar::as_number);
        if !operands[1].is_constant() && bases.any(|base| base <= 0.0) {
            let message = "the base of a variable exponent must be above 0";
            return Err(LangError::new(base.span, message));
        }
        self.zip(operands, span, Graph::power)
    }

    /// Lists in a list are the rows of a matrix. Anything else is joined into one vector.
    fn list(&mut self, items: &[Expr], span: Span) -> Result<Value> {
        let is_row = |item: &Expr| matches!(item.kind, ExprKind::List(_));
        if !items.iter().any(is_row) {
            return self.join(items).map(Value::vector);
        }
        let mut entries = Vec::new();
        let mut columns = None;
        for item in items {
            let row = self.vector(item)?;
            let expected = *columns.get_or_insert(row.len());
            if row.len() != expected {
                let found = row.len();
                let message = format!("this row has length {found}, but the first has {expected}");
                return Err(LangError::new(item.span, message));
            }
            entries.extend(row);
        }
        self.budget.spend(entries.len(), span)?;
        let (rows, columns) = (items.len(), entries.len() / items.len());
        let shape = Shape::Matrix { rows, columns };
        Ok(Value { shape, entries })
    }

    pub(super) fn join(&mut self, items: &[Expr]) -> Result<Vec<Scalar>> {
        let mut entries = Vec::new();
        for item in items {
            entries.extend(self.vector(item)?);
        }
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

    fn index(&mut self, base: &Expr, indices: &[Expr]) -> Result<Value> {
        if let ExprKind::Name(name) = base.kind {
            return self.read(name, indices, base.span);
        }
        let mut value = self.evaluate(base)?;
        let (start, shape) = self.select(value.shape, indices)?;
        let entries = value.entries.drain(start..start + shape.len()).collect();
        Ok(Value { shape, entries })
    }

    /// Where the indexed part starts among the entries, and its shape.
    pub(super) fn select(&mut self, mut shape: Shape, indices: &[Expr]) -> Result<(usize, Shape)> {
        let mut start = 0;
        for index in indices {
            let (count, part) = match shape {
                Shape::Vector(length) => (length, Shape::SCALAR),
                Shape::Matrix { rows, columns } => (rows, Shape::Vector(columns)),
            };
            let position = self.inner_number(index)?;
            if position.fract() != 0.0 || !(1.0..=count as f64).contains(&position) {
                return Err(bad_index(index.span, position, shape));
            }
            start += (position as usize - 1) * part.len();
            shape = part;
        }
        Ok((start, shape))
    }
}

pub(super) fn mismatch(span: Span, left: Shape, right: Shape) -> LangError {
    LangError::new(span, format!("the sizes differ: {left} and {right}"))
}

fn bad_index(span: Span, position: f64, shape: Shape) -> LangError {
    if position < 1.0 {
        LangError::new(span, "indices count from 1").with_help("the first entry of x is x[1]")
    } else if position.fract() != 0.0 {
        LangError::new(span, format!("the index {position} is not a whole number"))
    } else {
        LangError::new(span, format!("index {position} is past the end of {shape}"))
    }
}
