//! Error hints for users who write NumPy, MATLAB or CVXPY functions that the language lacks. Each
//! suggested rewrite is mathematically exact.

use super::error::{LangError, Result, Span};
use super::names::{did_you_mean, quoted};
use super::syntax::Call;

/// Python module prefixes that the parser ignores, as in `np.sum(x)`.
pub(super) const MODULES: [&str; 8] = ["np", "numpy", "jnp", "cp", "cvx", "cvxpy", "math", "scipy"];

const FUNCTIONS: [&str; 26] = [
    "sum",
    "sumsq",
    "dot",
    "quad",
    "exp",
    "log",
    "log2",
    "log10",
    "log1p",
    "sqrt",
    "softplus",
    "logsumexp",
    "huber",
    "norm",
    "norm1",
    "abs",
    "max",
    "min",
    "sin",
    "cos",
    "cumsum",
    "diff",
    "zeros",
    "ones",
    "length",
    "csv",
];

fn rewrite(function: &str) -> Option<&'static str> {
    Some(match function {
        "ln" => "the natural logarithm is `log`",
        "lg" => "write log10(x) or log2(x)",
        "pow" | "power" => "write a power as x^p",
        "sqr" => "write x^2 for the square, or sqrt(x) for the root",
        "sumsqr" | "sumsquares" => "did you mean `sumsq`?",
        "fabs" | "absolute" => "write abs(x)",
        "amax" | "amin" => "write max(v) or min(v)",
        "exp2" => "write 2^x",
        "expm1" => "write exp(x) - 1",
        "cbrt" => "for x of 0 or more, write x^(1/3)",
        "cosh" => "write (exp(x) + exp(-x)) / 2",
        "sinh" => "write (exp(x) - exp(-x)) / 2",
        "tan" => "write sin(x) / cos(x)",
        "hypot" => "write norm([a, b])",
        "mean" | "average" => "for a vector, write sum(v) / length(v)",
        "numel" | "size" => "length(v) counts the entries of a vector, or the rows of a matrix",
        "relu" => "write max(0, x)",
        "neg" => "write max(0, -x)",
        "square_pos" => "write max(0, x)^2",
        "inv_pos" | "reciprocal" => "write 1 / x, on a set where x is above 0",
        "entr" => "write -x .* log(x)",
        "rel_entr" => "write x .* log(x ./ y)",
        "kl_div" => "write x .* log(x ./ y) - x + y",
        "quad_over_lin" => "write sumsq(x) / y",
        "logistic" => "CVXPY's logistic(x) is softplus(x); the sigmoid is 1 / (1 + exp(-x))",
        "sigmoid" | "expit" => "write 1 / (1 + exp(-x))",
        "logaddexp" => "for two numbers, write logsumexp(a, b)",
        "tv" => "for a vector, write norm1(diff(v))",
        "matmul" | "mtimes" => "write A @ B",
        "inner" | "vdot" => "write dot(a, b)",
        "times" => "write a .* b",
        "divide" | "rdivide" => "write a ./ b",
        "transpose" => "write A'",
        "diag" => "diag(d) * x is d .* x, and quad(x, diag(d)) is dot(d, x^2)",
        "eye" | "identity" => "eye(n) * x is x, and quad(x, eye(n)) is sumsq(x)",
        "hstack" | "concatenate" | "vcat" | "vertcat" => "[a, b] joins vectors end to end",
        "range" | "arange" => "[k for k in 1..N] lists the numbers from 1 to N",
        "loadtxt" | "read_csv" | "csvread" | "readmatrix" => "write csv(\"file\")",
        _ => return None,
    })
}

pub(super) fn unknown_function(call: &Call, is_a_value: bool) -> LangError {
    let name = call.name;
    let help = match is_a_value {
        true => Some(format!(
            "write {name}[1] for an entry, or {name} * (…) for a product"
        )),
        false => rewrite(name)
            .map(str::to_owned)
            .or_else(|| respelling(name)),
    };
    let help = help.unwrap_or_else(|| format!("the functions are {}", FUNCTIONS.join(", ")));
    LangError::new(call.name_span, format!("unknown function {}", quoted(name))).with_help(help)
}

/// Suggests the function that `word` is a misspelling of. Only swapped, doubled and dropped letters
/// count as typos, because a digit or an extra letter, as in `log3` or `rsqrt`, names a different
/// function.
fn respelling(word: &str) -> Option<String> {
    let lowered = word.to_lowercase();
    let could_be = |known: &&str| {
        let has_its_letters = lowered
            .chars()
            .all(|c| c.is_alphabetic() && known.contains(c));
        **known == lowered || has_its_letters && lowered.starts_with(&known[..1])
    };
    did_you_mean(word, FUNCTIONS.into_iter().filter(could_be))
}

/// Refuses a call such as `np.max(v, 0)`, whose meaning would change if the module prefix were
/// ignored.
pub(super) fn check_module_call(call: &Call) -> Result<()> {
    match (call.name, &call.positional[..]) {
        ("max" | "min" | "logsumexp" | "log_sum_exp", [_, axis, ..]) => {
            let message = format!(
                "Python's `{}` takes this for an axis, and there are none here",
                call.name
            );
            let help = "max(v) is the largest entry, and max(a, b) works entry by entry";
            Err(LangError::new(axis.span, message).with_help(help))
        }
        _ => Ok(()),
    }
}

/// The error for `operand.method(…)`.
pub(super) fn method_call(operand: &str, method: &str, span: Span) -> LangError {
    let operand = if operand.len() <= 40 { operand } else { "x" };
    let help = match method {
        "sum" | "max" | "min" | "cumsum" => format!("write {method}({operand})"),
        "dot" => format!("write dot({operand}, …)"),
        _ => rewrite(method)
            .unwrap_or("write a function as f(x)")
            .to_owned(),
    };
    LangError::new(span, "values have no methods").with_help(help)
}
