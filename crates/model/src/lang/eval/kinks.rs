//! Evaluates the nonsmooth functions: `abs`, the norms, `max` and `min`.
//!
//! Each stays a graph node until a power makes it smooth, as in `abs(x)^2`, or until `lower` turns
//! it into a kink of a private cost. Lowering refuses any that remain.

use super::evaluate::no_entries;
use crate::lang::error::{LangError, Result, Span};
use crate::lang::graph::{Operation, Scalar};

use super::Scope;
use crate::lang::syntax::{Call, Expr, ExprKind};
use crate::lang::value::{Shape, Value};

/// The function name and the position in the text of a nonsmooth graph node.
#[derive(Debug)]
pub(in crate::lang) struct KinkSource {
    pub function: &'static str,
    pub span: Span,
    /// The `a` of `abs(a)`. The graph itself stores only `a²`.
    pub operand: Option<Scalar>,
}

impl Scope<'_> {
    pub(super) fn norm(&mut self, call: &Call, span: Span) -> Result<Scalar> {
        let ([v], [p]) = match call.name {
            "norm" => call.bind(["v"], ["p"])?,
            _ => (call.bind(["v"], [])?.0, [None]),
        };
        let order = match (call.name, p) {
            ("norm1", _) => 1.0,
            ("norm_inf", _) => f64::INFINITY,
            (_, Some(p)) => self.norm_order(p)?,
            (_, None) => 2.0,
        };
        let mut entries = self.vector(v)?;
        if order == 2.0 {
            let only = (entries.len() == 1).then(|| entries[0].clone());
            let square = self.sum_of_powers(entries, 2.0, span)?;
            return self.root(square, "norm", only, span);
        }
        let function = if order == 1.0 { "norm1" } else { "abs" };
        for entry in &mut entries {
            *entry = self.magnitude(std::mem::take(entry), function, span)?;
        }
        match function {
            "norm1" => self.sum_of_powers(entries, 1.0, span),
            _ => self.extreme_of(entries, 1.0, span),
        }
    }

    fn norm_order(&mut self, p: &Expr) -> Result<f64> {
        if self.is_infinity(p) || matches!(p.kind, ExprKind::Text("inf" | "Inf")) {
            return Ok(f64::INFINITY);
        }
        match self.inner_number(p) {
            Ok(order @ (1.0 | 2.0)) => Ok(order),
            _ => Err(LangError::new(p.span, "the norms are 1, 2 and inf")
                .with_help("for p of 2 or more, norm(v, p)^p is sum(abs(v)^p)")),
        }
    }

    pub(super) fn abs(&mut self, call: &Call, span: Span) -> Result<Value> {
        let ([x], []) = call.bind(["x"], [])?;
        let mut value = self.evaluate(x)?;
        for entry in &mut value.entries {
            *entry = self.magnitude(std::mem::take(entry), "abs", span)?;
        }
        Ok(value)
    }

    fn magnitude(&mut self, entry: Scalar, function: &'static str, span: Span) -> Result<Scalar> {
        if let Some(number) = entry.as_number() {
            return Ok(number.abs().into());
        }
        let square = self.compute(span, |graph| graph.raise(entry.clone(), 2.0))?;
        self.root(square, function, Some(entry), span)
    }

    fn root(
        &mut self,
        square: Scalar,
        function: &'static str,
        operand: Option<Scalar>,
        span: Span,
    ) -> Result<Scalar> {
        if let Some(number) = square.as_number() {
            return Ok(number.sqrt().into());
        }
        let atom = self.graph.insert(Operation::Root(square));
        // `abs(abs(a))` is the same node as `abs(a)`. Overwriting its record would make the node
        // its own operand.
        let is_affine = |operand: &Scalar| operand.count_linear() == operand.terms.len();
        if operand.as_ref().is_some_and(is_affine) || !self.kinks.contains_key(&atom) {
            let written = KinkSource {
                function,
                span,
                operand,
            };
            self.kinks.insert(atom, written);
        }
        self.compute(span, |_| atom.into())
    }

    pub(super) fn positive_part(&mut self, call: &Call, span: Span) -> Result<Value> {
        let ([x], []) = call.bind(["x"], [])?;
        let values = vec![self.evaluate(x)?, Value::scalar(0.0)];
        self.extreme_by_entry(values, 1.0, span)
    }

    /// Evaluates `max` (`sign = 1`) or `min` (`sign = −1`). With one argument, the result is its
    /// extreme entry. With several arguments or with `for`, the extreme is taken entry by entry.
    pub(super) fn extremum(&mut self, call: &Call, sign: f64, span: Span) -> Result<Value> {
        let arguments = call.unnamed_arguments()?;
        if let [only] = arguments
            && !matches!(only.kind, ExprKind::For(..))
        {
            let entries = self.evaluate(only)?.entries;
            return self.extreme_of(entries, sign, span).map(Value::scalar);
        }
        let mut values = Vec::new();
        self.for_each_item(arguments, &mut |scope, argument| {
            values.push(scope.evaluate(argument)?);
            Ok(())
        })?;
        self.extreme_by_entry(values, sign, span)
    }

    fn extreme_by_entry(&mut self, mut values: Vec<Value>, sign: f64, span: Span) -> Result<Value> {
        let largest = values
            .iter()
            .max_by_key(|value| value.shape != Shape::SCALAR);
        let mut result = largest.ok_or_else(|| no_entries(span))?.clone();
        for value in &mut values {
            self.broadcast(&mut result, value, span)?;
        }
        for (index, entry) in result.entries.iter_mut().enumerate() {
            let operands = values
                .iter_mut()
                .map(|value| std::mem::take(&mut value.entries[index]));
            *entry = self.extreme_of(operands.collect(), sign, span)?;
        }
        Ok(result)
    }

    fn extreme_of(&mut self, operands: Vec<Scalar>, sign: f64, span: Span) -> Result<Scalar> {
        let signed = |scalar: Scalar| scalar.rescaled(|w| sign * w);
        let operands = operands.into_iter().map(signed).collect();
        let largest = self.compute(span, |graph| graph.maximum(operands))?;
        if let Some((atom, _)) = largest.as_multiple() {
            let (function, operand) = (if sign > 0.0 { "max" } else { "min" }, None);
            if let Some(Operation::Max(_)) = self.graph.operation(atom) {
                self.kinks.insert(
                    atom,
                    KinkSource {
                        function,
                        span,
                        operand,
                    },
                );
            }
        }
        Ok(signed(largest))
    }
}
