//! `abs`, the norms, `max` and `min`.
//!
//! They stay nodes of the graph until a power makes them smooth, or a private cost takes them as
//! maxima of affine pieces. Lowering refuses any that are left.

use super::error::{LangError, Result, Span};
use super::evaluate::no_entries;
use super::graph::{Atom, Operation, Scalar};
use super::lower::{affine, count_linear};
use super::scope::Scope;
use super::syntax::{Call, Expr, ExprKind};
use super::value::{Shape, Value};
use crate::Kink;

/// The most pieces that a sum of kinks inside a maximum may multiply out to.
const MAX_COMBINATIONS: usize = 4096;

/// How a kink in the graph was written.
#[derive(Debug)]
pub(super) struct Written {
    function: &'static str,
    span: Span,
    /// The `a` of `abs(a)`, which the graph knows only by its square.
    operand: Option<Scalar>,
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
        // `abs(abs(a))` is the node of `abs(a)`, which must not become its own operand.
        let is_affine = |operand: &Scalar| count_linear(operand) == operand.terms.len();
        if operand.as_ref().is_some_and(is_affine) || !self.kinks.contains_key(&atom) {
            let written = Written {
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

    /// Of one argument, its extreme entry; of several, or with `for`, the extreme entry by entry.
    /// The sign is 1 for the largest and −1 for the least.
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
                    Written {
                        function,
                        span,
                        operand,
                    },
                );
            }
        }
        Ok(signed(largest))
    }

    /// Removes the summands that are kinks, and gives each as the affine pieces of a maximum.
    pub(super) fn take_kinks(&mut self, cost: &mut Scalar) -> Result<Vec<Kink>> {
        let is_kink = |term: &(Atom, f64)| self.kinks.contains_key(&term.0);
        let taken = Vec::from_iter(cost.terms.iter().copied().filter(is_kink));
        cost.terms.retain(|term| !is_kink(term));
        let as_affine = |piece: &Scalar| affine(piece.constant, &piece.terms);
        let mut kinks = Vec::with_capacity(taken.len());
        for (atom, weight) in taken {
            let pieces = self.pieces(atom, weight)?.iter().map(as_affine).collect();
            kinks.push(Kink { pieces });
        }
        Ok(kinks)
    }

    /// The affine pieces whose maximum is `weight · kink`.
    fn pieces(&mut self, kink: Atom, weight: f64) -> Result<Vec<Scalar>> {
        let Written {
            function,
            span,
            operand,
        } = &self.kinks[&kink];
        let (function, span) = (*function, *span);
        let operands = match (operand, self.graph.operation(kink)) {
            (Some(a), _) => vec![a.clone(), a.clone().rescaled(|w| -w)],
            (_, Some(Operation::Max(atoms))) => {
                atoms.iter().map(|&a| self.graph.unpack(a)).collect()
            }
            _ => return Err(self.refuse_kink(kink)),
        };
        if weight < 0.0 {
            let message = format!("with this sign, `{function}` makes the cost not convex");
            return Err(LangError::new(span, message)
                .with_help("a cost can add abs, norm1 and max, and subtract min"));
        }
        let mut pieces = Vec::new();
        for operand in operands {
            pieces.extend(self.pieces_of_sum(operand.rescaled(|w| weight * w), kink)?);
        }
        Ok(pieces)
    }

    /// A sum of maxima is the maximum over every way to choose one piece of each.
    fn pieces_of_sum(&mut self, mut sum: Scalar, outer: Atom) -> Result<Vec<Scalar>> {
        let Written { function, span, .. } = self.kinks[&outer];
        let inner_kinks = Vec::from_iter(sum.terms.drain(count_linear(&sum)..));
        let mut pieces = vec![self.compute(span, |_| sum)?];
        for (atom, weight) in inner_kinks {
            if !self.kinks.contains_key(&atom) {
                let message = format!("`{function}` has a kink, so it takes only affine arguments");
                return Err(LangError::new(span, message).with_help(rewrite(function)));
            }
            let choices = self.pieces(atom, weight)?;
            if pieces.len() > 1 && pieces.len() * choices.len() > MAX_COMBINATIONS {
                let message = format!("this has more than {MAX_COMBINATIONS} pieces, the limit");
                return Err(LangError::new(span, message).with_help(rewrite(function)));
            }
            for piece in std::mem::take(&mut pieces) {
                for choice in &choices {
                    let mut combined = piece.clone();
                    combined.add(1.0, choice);
                    combined.tidy();
                    pieces.push(self.compute(span, |_| combined)?);
                }
            }
        }
        Ok(pieces)
    }

    pub(super) fn refuse_kink(&self, kink: Atom) -> LangError {
        let Written { function, span, .. } = self.kinks[&kink];
        let rule = match function {
            "norm" => "the method needs gradients",
            _ => "a kink can only be a summand of an agent's own cost",
        };
        let message = format!("`{function}` is not smooth here, and {rule}");
        LangError::new(span, message).with_help(rewrite(function))
    }
}

fn rewrite(function: &str) -> &'static str {
    match function {
        "norm" => {
            "for a constant r of 0 or more, norm(v) <= r is sumsq(v) <= r^2. A cost has no exact \
             smooth form; sqrt(sumsq(v) + 0.01) is an approximation"
        }
        "abs" => {
            "abs(x) <= r is the two constraints x <= r and -x <= r. In a cost, use a new variable \
             t with x <= t and -x <= t"
        }
        "norm1" => {
            "use sum(t), where t is a new vector of variables with the constraints v <= t and \
             -v <= t"
        }
        "max" => {
            "max(a, b) <= r is the two constraints a <= r and b <= r. In a cost, use a new \
             variable t with a <= t and b <= t. max(0, a)^2 is smooth as it is"
        }
        _ => {
            "min(a, b) >= r is the two constraints a >= r and b >= r. In a cost, use a new \
             variable t with a >= t and b >= t"
        }
    }
}
