//! The dispatch of calls to built-in functions, and the smooth functions and sums among them.

use std::f64::consts::{LN_2, LN_10};

use super::Scope;
use super::evaluate::{mismatch, no_entries};
use crate::Unary;
use crate::lang::error::{LangError, Result, Span};
use crate::lang::graph::{ExprGraph, Scalar};
use crate::lang::hints::unknown_function;
use crate::lang::syntax::{Call, Expr, ExprKind};
use crate::lang::value::{Shape, Value};

impl Scope<'_> {
    /// Evaluates a call. In each arm, the language's own name comes first, and then the aliases
    /// from NumPy, MATLAB and CVXPY.
    #[inline(never)]
    pub(super) fn call(&mut self, call: &Call, span: Span) -> Result<Value> {
        match call.name {
            "exp" => self.elementwise(call, Unary::Exp, span),
            "log" => self.elementwise(call, Unary::Log, span),
            "log1p" => self.elementwise(call, Unary::Log1p, span),
            "log2" => self.logarithm(call, libm::log2, LN_2, span),
            "log10" => self.logarithm(call, libm::log10, LN_10, span),
            "sqrt" => self.elementwise(call, Unary::Sqrt, span),
            "softplus" => self.elementwise(call, Unary::Softplus, span),
            "square" => self.square(call, span),
            "huber" => self.huber(call, span),
            "sum" => self.total(call, span),
            "sumsq" | "sum_squares" | "sum_square" => self.sum_of_squares(call, span),
            "dot" => self.inner_product(call, span),
            "multiply" => self.entrywise_product(call, span),
            "quad" | "quad_form" => self.quad(call, span).map(Value::scalar),
            "logsumexp" | "log_sum_exp" => self.log_sum_exp(call, span).map(Value::scalar),
            "norm" | "norm2" | "norm1" | "norm_inf" => self.norm(call, span).map(Value::scalar),
            "abs" => self.abs(call, span),
            "max" | "maximum" => self.extremum(call, 1.0, span),
            "min" | "minimum" => self.extremum(call, -1.0, span),
            "pos" => self.positive_part(call, span),
            "sin" => self.trigonometric(call, libm::sin, span),
            "cos" => self.trigonometric(call, libm::cos, span),
            "cumsum" => self.cumulative_sum(call, span),
            "diff" => self.differences(call, span),
            "zeros" => self.filled(call, 0.0, span),
            "ones" => self.filled(call, 1.0, span),
            "length" | "len" => self.length(call),
            "array" => self.evaluate(call.bind(["list"], [])?.0[0]),
            "csv" => self.csv(call).and_then(|data| self.expand(&data, span)),
            name => Err(unknown_function(call, self.knows(name))),
        }
    }

    /// A constant's logarithm is taken directly, so that `log2(8)` is exactly 3.
    fn logarithm(
        &mut self,
        call: &Call,
        of_number: fn(f64) -> f64,
        ln_base: f64,
        span: Span,
    ) -> Result<Value> {
        let ([x], []) = call.bind(["x"], [])?;
        let value = self.evaluate(x)?;
        self.map(value, span, |graph, entry| match entry.as_number() {
            Some(number) => of_number(number).into(),
            None => graph.apply(Unary::Log, entry).rescaled(|w| w / ln_base),
        })
    }

    fn square(&mut self, call: &Call, span: Span) -> Result<Value> {
        let ([x], []) = call.bind(["x"], [])?;
        let value = self.evaluate(x)?;
        self.map(value, span, |graph, entry| graph.raise(entry, 2.0))
    }

    fn entrywise_product(&mut self, call: &Call, span: Span) -> Result<Value> {
        let ([a, b], []) = call.bind(["a", "b"], [])?;
        let operands = [self.evaluate(a)?, self.evaluate(b)?];
        self.zip(operands, span, ExprGraph::multiply)
    }

    fn elementwise(&mut self, call: &Call, function: Unary, span: Span) -> Result<Value> {
        let ([x], []) = call.bind(["x"], [])?;
        let value = self.evaluate(x)?;
        self.map(value, span, |graph, entry| graph.apply(function, entry))
    }

    fn huber(&mut self, call: &Call, span: Span) -> Result<Value> {
        let ([x], [m]) = call.bind(["x"], ["m"])?;
        let width = m.map_or(Ok(1.0), |m| self.inner_number(m))?;
        if let Some(m) = m.filter(|_| width <= 0.0) {
            return Err(LangError::new(m.span, "huber's m must be above 0"));
        }
        let (value, function) = (self.evaluate(x)?, Unary::Huber(width));
        self.map(value, span, |graph, entry| graph.apply(function, entry))
    }

    /// Evaluates `sum(…)`. With `for`, the iterations are added as by `+`, so a sum of vectors is a
    /// vector.
    fn total(&mut self, call: &Call, span: Span) -> Result<Value> {
        let ([v], []) = call.bind(["v"], [])?;
        if let ExprKind::For(body, loops) = &v.kind {
            let mut total = Value::scalar(0.0);
            self.repeat(loops, &mut |scope| {
                scope.add_to(&mut total, 1.0, body).map(drop)
            })?;
            return self.finish_sum(total, span);
        }
        let entries = self.entries_to_add(v)?;
        self.sum_of_powers(entries, 1.0, span).map(Value::scalar)
    }

    /// The entries that `sum(v)` adds. `sum([vector for …])` is refused as ambiguous: Python would
    /// add the vectors, while a list in this language concatenates them.
    fn entries_to_add(&mut self, v: &Expr) -> Result<Vec<Scalar>> {
        let ExprKind::List(items) = &v.kind else {
            return Ok(self.evaluate(v)?.entries);
        };
        if !matches!(items[0].kind, ExprKind::For(..)) {
            return Ok(self.evaluate(v)?.entries);
        }
        let mut entries = Vec::new();
        self.for_each_item(items, &mut |scope, item| {
            let value = scope.evaluate(item)?;
            if value.shape != Shape::SCALAR {
                let message = "the sum of a list of vectors can be read in two ways";
                return Err(LangError::new(v.span, message).with_help(
                    "write sum(v for …) to add the vectors, or sum(sum(v) for …) for one number",
                ));
            }
            entries.extend(value.entries);
            Ok(())
        })?;
        Ok(entries)
    }

    fn sum_of_squares(&mut self, call: &Call, span: Span) -> Result<Value> {
        let ([v], []) = call.bind(["v"], [])?;
        let entries = self.join(std::slice::from_ref(v))?;
        self.sum_of_powers(entries, 2.0, span).map(Value::scalar)
    }

    pub(super) fn sum_of_powers(
        &mut self,
        mut entries: Vec<Scalar>,
        p: f64,
        span: Span,
    ) -> Result<Scalar> {
        self.add_up(entries.len(), span, |scope, i| {
            let entry = std::mem::take(&mut entries[i]);
            scope.compute(span, |graph| graph.raise(entry, p))
        })
    }

    /// Evaluates `dot(a, b)`, which follows NumPy if one operand is a matrix. Two matrices are
    /// refused, because NumPy and MATLAB disagree on that case.
    fn inner_product(&mut self, call: &Call, span: Span) -> Result<Value> {
        let ([a, b], []) = call.bind(["a", "b"], [])?;
        let (a, b) = (self.evaluate(a)?, self.evaluate(b)?);
        match (a.shape, b.shape) {
            (Shape::Vector(m), Shape::Vector(n)) if m != n => Err(mismatch(span, a.shape, b.shape)),
            (Shape::Matrix { .. }, Shape::Matrix { .. }) => {
                Err(LangError::new(span, "`dot` does not take two matrices")
                    .with_help("write A * B for their product, or sum(A .* B)"))
            }
            _ => self.matrix_product([a, b], span),
        }
    }

    /// Evaluates `xᵀQx` as `Σᵢ (Qᵢᵢ·xᵢ² + xᵢ·Σ_{j>i} (Qᵢⱼ + Qⱼᵢ)·xⱼ)`, so that a diagonal Q gives a
    /// plain sum of squares.
    fn quad(&mut self, call: &Call, span: Span) -> Result<Scalar> {
        let ([x, matrix], []) = call.bind(["x", "Q"], [])?;
        let (x, q) = (self.vector(x)?, self.inner_constant(matrix)?);
        let n = x.len();
        let (rows, columns) = (n, n);
        let square = Shape::Matrix { rows, columns };
        if q.shape != square && (n, q.shape) != (1, Shape::SCALAR) {
            let message = format!("Q must be {square} to fit x, but it is {}", q.shape);
            return Err(LangError::new(matrix.span, message));
        }
        let q = |i: usize, j: usize| q.entries[i * n + j];
        self.add_up(n, span, |scope, i| {
            let weights: Vec<Scalar> = (i + 1..n).map(|j| (q(i, j) + q(j, i)).into()).collect();
            let later = scope.dot(&weights, &x[i + 1..], span)?;
            scope.compute(span, |graph| {
                let mut row = graph.multiply(x[i].clone(), later);
                row.add(q(i, i), &graph.raise(x[i].clone(), 2.0));
                row
            })
        })
    }

    fn log_sum_exp(&mut self, call: &Call, span: Span) -> Result<Scalar> {
        let operands = self.join(call.unnamed_arguments()?)?;
        if operands.is_empty() {
            return Err(no_entries(span));
        }
        self.compute(span, |graph| graph.log_sum_exp(operands))
    }

    fn trigonometric(&mut self, call: &Call, f: fn(f64) -> f64, span: Span) -> Result<Value> {
        let ([x], []) = call.bind(["x"], [])?;
        let value = self.evaluate(x)?;
        if !value.is_constant() {
            let message = format!("`{}` takes only constants: it is not convex", call.name);
            return Err(LangError::new(span, message));
        }
        self.map(value, span, |_, entry| f(entry.constant).into())
    }
}
