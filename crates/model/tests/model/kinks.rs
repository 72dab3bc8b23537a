//! Kinks in a private cost become maxima of affine pieces.

use proptest::prelude::*;
use saddlesim_model::lang::{LangError, parse};

use crate::support::*;

fn private_value(text: &str, x: &[f64]) -> Result<f64, LangError> {
    let (smooth, kinks) = in_scope(|scope| scope.private_cost(&parse(text)?, 0..5))?;
    Ok(value(&smooth, x) + kinks.iter().map(|kink| kink.value(x)).sum::<f64>())
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn the_pieces_give_the_cost(point in proptest::array::uniform5(-2.0..2.0_f64)) {
        let [a, b, x, y, z] = point;
        let table = [
            ("a^2 + 3 * abs(2 * a - b) / 2", a * a + 1.5 * (2.0 * a - b).abs()),
            ("abs(a) + 2 * abs(-a)", 3.0 * a.abs()),
            ("norm1(v - w) + cp.norm(a, 1)", (x - 3.0).abs() + (y + 1.0).abs() + (z - 2.0).abs() + a.abs()),
            ("abs(abs(a)) + abs(-abs(b))", a.abs() + b.abs()),
            ("norm(v, inf)", x.abs().max(y.abs()).max(z.abs())),
            ("sum(max(v[1:2], 3 * a - 1, 0))", x.max(3.0 * a - 1.0).max(0.0) + y.max(3.0 * a - 1.0).max(0.0)),
            ("b - 2 * min(a, 1 - b)", b - 2.0 * a.min(1.0 - b)),
            ("max(0, abs(a) + abs(b) - 1)", (a.abs() + b.abs() - 1.0).max(0.0)),
            ("max(k * a - k^2 for k in 1..2)", (a - 1.0).max(2.0 * a - 4.0)),
            ("max(0, a)^2 + min(b - 1, 0)^2 + max(v[1], 0)^3", a.max(0.0).powi(2) + (b - 1.0).min(0.0).powi(2) + x.max(0.0).powi(3)),
        ];
        for (text, expected) in table {
            let found = private_value(text, &point).unwrap();
            prop_assert!(close(found, expected, 1e-14), "{text}");
        }
    }
}

#[test]
fn other_kinks_are_refused() {
    let table = [
        ("-abs(a)", "not convex"),
        ("min(a, b)", "not convex"),
        ("abs(abs(a) - 1)", "not convex"),
        ("max(a^2, b)", "only affine arguments"),
        ("max(a, b)^2", "not smooth"),
        ("a * abs(a)", "not smooth"),
        ("norm(v)", "sumsq"),
        ("max(0, sum(abs(a - k) for k in 1..40))", "limit"),
    ];
    for (text, words) in table {
        let error = private_value(text, &POINT).unwrap_err().to_string();
        assert!(error.contains(words), "{text}: {error}");
    }
}
