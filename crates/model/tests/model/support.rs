//! A small scope, random expressions, and a seeded runner.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use saddlesim_model::lang::{Constant, LangError, Params, Scope, parse, parse_comparison};
use saddlesim_model::{Constraint, Function, TapeScratch};

/// Runs `read` where the flat state is `a, b, v[1..3]`, with a few parameters.
pub fn in_scope<T>(read: impl FnOnce(&mut Scope) -> T) -> T {
    let params = Params::default();
    let mut scope = Scope::new(&params);
    let rows = [vec![1.0, 2.0, 3.0], vec![4.0, 5.0, 6.0]];
    for (name, value) in [
        ("reach", Constant::vector(&[0.5])),
        ("w", Constant::vector(&[3.0, -1.0, 2.0])),
        ("M", Constant::matrix(&rows)),
    ] {
        scope.add_param(name, value.unwrap()).unwrap();
    }
    for (name, dimension) in [("a", 1), ("b", 1), ("v", 3)] {
        scope.add_agent(name, dimension).unwrap();
    }
    read(&mut scope)
}

pub fn try_function(text: &str) -> Result<Function, LangError> {
    in_scope(|scope| scope.function(&parse(text)?))
}

pub fn function(text: &str) -> Function {
    try_function(text).unwrap_or_else(|error| panic!("{text}: {error}"))
}

pub fn constraints(text: &str) -> Result<Vec<Constraint>, LangError> {
    in_scope(|scope| scope.constraints(&parse_comparison(text)?))
}

pub fn value(function: &Function, x: &[f64]) -> f64 {
    function.value(x, &mut TapeScratch::default())
}

pub fn gradient(function: &Function, x: &[f64]) -> Vec<f64> {
    let mut gradient = vec![0.0; x.len()];
    function.gradient(x, &mut TapeScratch::default(), |i, d| gradient[i] += d);
    gradient
}

pub fn close(found: f64, expected: f64, tolerance: f64) -> bool {
    (found - expected).abs() <= tolerance * (1.0 + expected.abs())
}

pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(2015),
        failure_persistence: None,
        ..Config::default()
    }
}

pub const POINT: [f64; 5] = [0.7, -0.4, 0.3, 1.1, -0.9];

/// The text of an expression, and its value at [`POINT`] by the standard library. It is defined
/// and smooth everywhere.
pub fn expression() -> impl Strategy<Value = (String, f64)> {
    let names = ["a", "b", "v[1]", "v[2]", "v[3]"];
    let leaf = prop_oneof![
        3 => (0..5_usize).prop_map(move |i| (names[i].to_owned(), POINT[i])),
        1 => (-8..8).prop_map(|n| (format!("({})", f64::from(n) / 4.0), f64::from(n) / 4.0)),
    ];
    leaf.prop_recursive(4, 16, 2, |inner| {
        (0..19_u8, inner.clone(), inner).prop_map(|(form, (s, x), (t, y)): (u8, (_, f64), _)| {
            let huber = if x.abs() <= 1.0 {
                x * x
            } else {
                2.0 * x.abs() - 1.0
            };
            match form {
                0 | 1 => (format!("({s} + {t})"), x + y),
                2 | 3 => (format!("({s} - {t})"), x - y),
                4 | 5 => (format!("({s} * {t})"), x * y),
                6 => (format!("(3 * {s} * {s} * {t})"), 3.0 * x * x * y),
                7 => (format!("({s} / (2 + {t}^2))"), x / (2.0 + y * y)),
                8 => (format!("(-{s}^3)"), -x.powi(3)),
                9 => (format!("exp(-{s}^2)"), (-x * x).exp()),
                10 => (format!("log(1 + {s}^2)"), (1.0 + x * x).ln()),
                11 => (format!("log1p({s}^4)"), x.powi(4).ln_1p()),
                12 => (
                    format!("sqrt(1 + sumsq([{s}, {t}]))"),
                    (1.0 + x * x + y * y).sqrt(),
                ),
                13 => (format!("softplus({s})"), x.exp().ln_1p()),
                14 => (format!("logsumexp({s}, {t})"), (x.exp() + y.exp()).ln()),
                15 => (format!("huber({s})"), huber),
                16 => (format!("(norm([{s}, {t}])^3)"), x.hypot(y).powi(3)),
                17 => (format!("(2^{s})"), x.exp2()),
                _ => (format!("((1 + {s}^2)^{t})"), (1.0 + x * x).powf(y)),
            }
        })
    })
    .prop_filter("too large to compare", |(_, value)| value.abs() < 1e3)
}
