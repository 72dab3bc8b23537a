//! Evaluates the operators `*`, `/`, `^`, their entrywise forms, and `@`.

use super::Scope;
use crate::lang::error::{LangError, Result, Span};
use crate::lang::graph::{ExprGraph, Scalar};
use crate::lang::syntax::{Expr, Operator};
use crate::lang::value::{Shape, Value};

impl Scope<'_> {
    #[inline(never)]
    pub(super) fn product(&mut self, first: &Expr, rest: &[(Operator, Expr)]) -> Result<Value> {
        let mut product = self.evaluate(first)?;
        for (operator, factor) in rest {
            let operands = [product, self.evaluate(factor)?];
            product = self.combine(*operator, operands, first.span.to(factor.span))?;
        }
        Ok(product)
    }

    fn combine(&mut self, operator: Operator, operands: [Value; 2], span: Span) -> Result<Value> {
        let (left, right) = (operands[0].shape, operands[1].shape);
        match operator {
            Operator::EntryTimes => self.zip(operands, span, ExprGraph::multiply),
            Operator::TimesAfterPoint if left == right => {
                self.zip(operands, span, ExprGraph::multiply)
            }
            Operator::Times | Operator::TimesAfterPoint => self.multiply(operands, span),
            Operator::MatrixTimes => self.matrix_product(operands, span),
            Operator::Over if matches!(right, Shape::Matrix { .. }) => {
                Err(LangError::new(span, "cannot divide by a matrix")
                    .with_help("`./` divides entry by entry"))
            }
            Operator::Over | Operator::EntryOver => self.zip(operands, span, ExprGraph::divide),
        }
    }

    fn multiply(&mut self, [left, right]: [Value; 2], span: Span) -> Result<Value> {
        let help = match (left.shape, right.shape) {
            (Shape::Matrix { columns: 1, .. }, Shape::SCALAR) if !right.is_constant() => {
                return self.matrix_product([left, right], span);
            }
            (Shape::SCALAR, _) | (_, Shape::SCALAR) => {
                return self.zip([left, right], span, ExprGraph::multiply);
            }
            (Shape::Matrix { .. }, _) => return self.matrix_product([left, right], span),
            (_, Shape::Vector(_)) => {
                "write a .* b entry by entry, or dot(a, b) for the inner product"
            }
            _ => "write x' * A for xᵀA, and quad(x, Q) for xᵀQx",
        };
        Err(cannot_multiply(span, left.shape, right.shape).with_help(help))
    }

    /// The matrix product, with the rules of NumPy's `@`: a vector is a row on the left and a
    /// column on the right.
    pub(super) fn matrix_product(
        &mut self,
        [left, right]: [Value; 2],
        span: Span,
    ) -> Result<Value> {
        let (rows, inner) = match left.shape {
            Shape::Vector(length) => (None, length),
            Shape::Matrix { rows, columns } => (Some(rows), columns),
        };
        let (depth, columns) = match right.shape {
            Shape::Vector(length) => (length, None),
            Shape::Matrix { rows, columns } => (rows, Some(columns)),
        };
        if inner != depth {
            let help = "the left side needs a column for each row or entry of the right side";
            return Err(cannot_multiply(span, left.shape, right.shape).with_help(help));
        }
        let width = columns.unwrap_or(1);
        if width > 1 {
            self.budget
                .spend(left.entries.len().saturating_mul(width), span)?;
        }
        let mut right_columns = vec![Vec::with_capacity(depth); width];
        for (index, entry) in right.entries.into_iter().enumerate() {
            right_columns[index % width].push(entry);
        }
        let mut entries = Vec::new();
        for row in left.entries.chunks(inner) {
            for column in &right_columns {
                entries.push(self.dot(row, column, span)?);
            }
        }
        let shape = match rows.zip(columns) {
            Some((rows, columns)) if entries.len() > 1 => Shape::Matrix { rows, columns },
            _ => Shape::Vector(entries.len()),
        };
        Ok(Value { shape, entries })
    }

    #[inline(never)]
    pub(super) fn power(
        &mut self,
        [base, exponent]: &[Expr; 2],
        dotted: bool,
        span: Span,
    ) -> Result<Value> {
        let operands = [self.evaluate(base)?, self.evaluate(exponent)?];
        if !dotted && matches!(operands[0].shape, Shape::Matrix { .. }) {
            return Err(LangError::new(span, "a matrix has no powers here")
                .with_help("write A * A for the matrix product, or A.^2 entry by entry"));
        }
        let mut bases = operands[0].entries.iter().filter_map(Scalar::as_number);
        if !operands[1].is_constant() && bases.any(|base| base <= 0.0) {
            let message = "the base of a variable exponent must be above 0";
            return Err(LangError::new(base.span, message));
        }
        self.zip(operands, span, ExprGraph::power)
    }
}

fn cannot_multiply(span: Span, left: Shape, right: Shape) -> LangError {
    LangError::new(span, format!("cannot multiply {left} by {right}"))
}
