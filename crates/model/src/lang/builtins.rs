//! The named functions.

use super::error::{LangError, Result, Span};
use super::evaluate::mismatch;
use super::graph::{Operation, Scalar};
use super::scope::Scope;
use super::syntax::{Call, Expr};
use super::value::{Shape, Value};
use crate::Unary;

const FUNCTIONS: [&str; 17] = [
    "sumsq",
    "sum",
    "dot",
    "quad",
    "exp",
    "log",
    "log1p",
    "sqrt",
    "softplus",
    "logsumexp",
    "huber",
    "norm",
    "abs",
    "max",
    "min",
    "sin",
    "cos",
];

impl Scope<'_> {
    pub(super) fn call(&mut self, call: &Call, span: Span) -> Result<Value> {
        match call.name {
            "exp" => self.elementwise(call, Unary::Exp, span),
            "log" => self.elementwise(call, Unary::Log, span),
            "log1p" => self.elementwise(call, Unary::Log1p, span),
            "sqrt" => self.elementwise(call, Unary::Sqrt, span),
            "softplus" => self.elementwise(call, Unary::Softplus, span),
            "huber" => self.huber(call, span),
            "sum" | "sumsq" => self.total(call, span).map(Value::scalar),
            "dot" => self.inner_product(call, span).map(Value::scalar),
            "quad" => self.quad(call, span).map(Value::scalar),
            "logsumexp" => self.log_sum_exp(call, span).map(Value::scalar),
            "norm" => self.norm(call, span).map(Value::scalar),
            "abs" => self.abs(call, span),
            "max" => self.extremum(call, f64::max, span),
            "min" => self.extremum(call, f64::min, span),
            "sin" => self.trigonometric(call, libm::sin, span),
            "cos" => self.trigonometric(call, libm::cos, span),
            _ => Err(self.unknown_function(call)),
        }
    }

    fn unknown_function(&self, call: &Call) -> LangError {
        let error = call.unknown("function", &FUNCTIONS);
        match call.name {
            name if self.knows(name) => error.with_help(format!(
                "write {name}[1] for an entry, or {name} * (…) for a product"
            )),
            "ln" => error.with_help("the natural logarithm is `log`"),
            "pow" | "power" | "square" => error.with_help("write a power as x^2"),
            "sum_squares" | "sum_square" => error.with_help("did you mean `sumsq`?"),
            "quad_form" => error.with_help("did you mean `quad`?"),
            _ => error,
        }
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

    fn total(&mut self, call: &Call, span: Span) -> Result<Scalar> {
        let ([v], []) = call.bind(["v"], [])?;
        let entries = self.evaluate(v)?.entries;
        let exponent = if call.name == "sumsq" { 2.0 } else { 1.0 };
        self.sum_of_powers(entries, exponent, span)
    }

    fn sum_of_powers(&mut self, mut entries: Vec<Scalar>, p: f64, span: Span) -> Result<Scalar> {
        self.add_up(entries.len(), span, |scope, i| {
            let entry = std::mem::take(&mut entries[i]);
            scope.compute(span, |graph| graph.raise(entry, p))
        })
    }

    fn inner_product(&mut self, call: &Call, span: Span) -> Result<Scalar> {
        let ([a, b], []) = call.bind(["a", "b"], [])?;
        let (a, b) = (self.vector(a)?, self.vector(b)?);
        if a.len() != b.len() {
            let [a, b] = [a.len(), b.len()].map(Shape::Vector);
            return Err(mismatch(span, a, b));
        }
        self.dot(&a, &b, span)
    }

    /// Each entry's square stays apart from its products with later entries, so that a diagonal Q
    /// gives plain squares.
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
        let operands = self.join(any_number_of_arguments(call)?)?;
        self.compute(span, |graph| graph.log_sum_exp(operands))
    }

    fn norm(&mut self, call: &Call, span: Span) -> Result<Scalar> {
        let ([v], [p]) = call.bind(["v"], ["p"])?;
        if let Some(p) = p
            && self.inner_number(p) != Ok(2.0)
        {
            return Err(
                LangError::new(p.span, "only the 2-norm has a smooth square").with_help(
                    "sum(huber(v, m)) is a smooth 1-norm, and logsumexp a smooth maximum",
                ),
            );
        }
        let entries = self.vector(v)?;
        let square = self.sum_of_powers(entries, 2.0, span)?;
        self.root(square, "norm", span)
    }

    fn abs(&mut self, call: &Call, span: Span) -> Result<Value> {
        let ([x], []) = call.bind(["x"], [])?;
        let mut value = self.evaluate(x)?;
        for entry in &mut value.entries {
            *entry = match entry.as_number() {
                Some(number) => number.abs().into(),
                None => {
                    let square = self.compute(span, |g| g.raise(std::mem::take(entry), 2.0))?;
                    self.root(square, "abs", span)?
                }
            };
        }
        Ok(value)
    }

    /// The root of a sum of squares. Lowering refuses it unless a power has removed it by then.
    fn root(&mut self, square: Scalar, function: &'static str, span: Span) -> Result<Scalar> {
        if let Some(number) = square.as_number() {
            return Ok(number.sqrt().into());
        }
        let atom = self.graph.insert(Operation::Kink(square));
        self.kinks.push((atom, function, span));
        self.compute(span, |_| atom.into())
    }

    /// Of one argument, its extreme entry; of several, the extreme entry by entry.
    fn extremum(&mut self, call: &Call, pick: fn(f64, f64) -> f64, span: Span) -> Result<Value> {
        let arguments = any_number_of_arguments(call)?;
        let mut values = Vec::new();
        for argument in arguments {
            values.push(self.evaluate(argument)?);
        }
        if !values.iter().all(Value::is_constant) {
            return Err(not_smooth(call.name, span));
        }
        let first = values.swap_remove(0);
        if values.is_empty() {
            let numbers = first.entries.iter().map(|entry| entry.constant);
            return Ok(Value::scalar(numbers.fold(f64::NAN, pick)));
        }
        values.into_iter().try_fold(first, |best, next| {
            self.zip([best, next], span, |_, a, b| {
                pick(a.constant, b.constant).into()
            })
        })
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

fn any_number_of_arguments<'c, 't>(call: &'c Call<'t>) -> Result<&'c [Expr<'t>]> {
    if call.positional.is_empty() || !call.named.is_empty() {
        let message = format!("`{}` takes one or more arguments without names", call.name);
        return Err(LangError::new(call.name_span, message));
    }
    Ok(&call.positional)
}

pub(super) fn not_smooth(function: &str, span: Span) -> LangError {
    let help = match function {
        "norm" => {
            "square it: sumsq(v) <= r^2 says norm(v) <= r. In a cost, use sumsq(v) or \
             sqrt(sumsq(v) + 0.01)"
        }
        "abs" => {
            "write abs(x) <= r as the two constraints x <= r and -x <= r. In a cost, use \
             huber(x, m) or x^2"
        }
        "max" => {
            "write max(a, b) <= r as the two constraints a <= r and b <= r. In a cost, use \
             logsumexp([a, b]), or softplus(x) for max(0, x)"
        }
        _ => {
            "write min(a, b) >= r as the two constraints a >= r and b >= r. In a cost, use \
             -logsumexp([-a, -b])"
        }
    };
    let message = format!("`{function}` is not smooth here, and the method needs gradients");
    LangError::new(span, message).with_help(help)
}
