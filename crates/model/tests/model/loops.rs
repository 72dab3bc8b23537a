//! `for`, slices and the functions of vectors, against the same thing written out.

use saddlesim_model::TapeScratch;
use saddlesim_model::lang::parse_comparison;

use crate::support::*;

#[test]
fn each_form_lowers_to_what_is_written_out() {
    let table = [
        (
            "sum(w[k] * v[k]^2 for k in 1..3)",
            "3 * v[1]^2 - v[2]^2 + 2 * v[3]^2",
        ),
        (
            "sum(v[j] * v[k] for j in 1..3 for k in j + 1..3)",
            "v[1] * v[2] + v[1] * v[3] + v[2] * v[3]",
        ),
        (
            "sum(j * v[k] for j = 1:2, k = 1:2 if j != k)",
            "v[2] + 2 * v[1]",
        ),
        ("a + sum(b for k in 1..0)", "a"),
        (
            "sum(sum(k * v for k in 1..2))",
            "3 * v[1] + 3 * v[2] + 3 * v[3]",
        ),
        (
            "sumsq(v[k] - k for k in 2..3)",
            "(v[2] - 2)^2 + (v[3] - 3)^2",
        ),
        ("dot([k^2 for k in 1..3], v)", "v[1] + 4 * v[2] + 9 * v[3]"),
        ("[[j, k] for j in 1..2 for k in 3..4][3, 1] * a", "2 * a"),
        ("sum(a * w[k] / sum(w) for k in 1..2)", "0.5 * a"),
        ("sum(a * sum(j * k for j in 1..2) for k in 1..2)", "9 * a"),
        ("sum(w for w in 1..3) * a", "6 * a"),
        ("sum(v[2:3]) + v[end - 2]", "sum(v)"),
        ("dot(M[:, 3], [a, b])", "3 * a + 6 * b"),
        ("dot(M[2, :], v)", "dot([4, 5, 6], v)"),
        ("(M[1:2, 2:3] * [a, b])[2]", "5 * a + 6 * b"),
        ("M[:, 2][2] * a", "5 * a"),
        (
            "sum(w .* v ./ [1, 2, 4])",
            "3 * v[1] - 0.5 * v[2] + 0.5 * v[3]",
        ),
        ("sum(v.^2.*w)", "3 * v[1]^2 - v[2]^2 + 2 * v[3]^2"),
        ("sum(M*2.*v)", "dot([10, 14, 18], v)"),
        ("dot(w, cumsum(v))", "dot([4, 1, 2], v)"),
        ("sumsq(diff(v))", "(v[2] - v[1])^2 + (v[3] - v[2])^2"),
        ("dot(ones(3) + zeros(3, 1), v) * length(M)", "2 * sum(v)"),
        ("log2(8) * a + log10(1000) * b", "3 * a + 3 * b"),
    ];
    for (short, long) in table {
        assert_eq!(function(short), function(long), "{short}");
    }
}

#[test]
fn a_constraint_with_for_gives_each_pass_in_turn() {
    let passes = [
        "exp(v[2]) + v[1]^4 <= w[1:2]",
        "exp(v[3]) + v[2]^4 <= w[2:3]",
    ];
    assert_eq!(
        constraints("exp(v[k + 1]) + v[k]^4 <= w[k:k + 1] for k in 1..2").unwrap(),
        passes.map(|text| constraints(text).unwrap()).concat()
    );
    assert_eq!(constraints("a <= k for k in 1..0").unwrap(), []);
}

#[test]
fn mistakes_name_the_pass_or_the_rewrite() {
    let table = [
        (
            "sum(v[k + 1] for k in 1..3)",
            "past the end of a vector of 3 entries, for k = 3",
        ),
        ("sum(v[k] for k in range(3))", "for k in 1..N"),
        ("sum(v[k] for k in 3..1)", "write 1..3"),
        ("sum(v[k] for k in 1..2.5)", "whole number"),
        ("sum(v[k] for k in 1..a)", "constant"),
        ("sum(sum([v for k in 1..2]))", "two ways"),
        ("max(a for k in 1..0)", "no entries"),
        ("a for k in 1..2", "sum(E for k in 1..N)"),
        ("sum(v[1:])", "v[2:end]"),
        ("sum(v[0:2])", "count from 1"),
        ("sum(v[3:2])", "empty"),
        ("sum(v[1:2:3])", "no step"),
        ("sum(a for k in 1..1e9)", "limit"),
        (
            "sum(a for i in 1..999 for j in 1..999 for k in 1..999)",
            "limit",
        ),
        (
            &format!("sum(a {})", "for k in 1..1 ".repeat(100_000)),
            "nested deeper",
        ),
    ];
    for (text, words) in table {
        let error = try_function(text).unwrap_err().to_string();
        assert!(error.contains(words), "{text:.60}: {error}");
    }
}

#[test]
fn the_sides_of_a_constraint_keep_their_sizes() {
    let table = [
        ("a + b <= 5", [0.3, 5.0]),
        ("1e-9 * (a + b) >= -2e-9", [0.3e-9, 2e-9]),
        ("3 >= sumsq([a, b])", [0.65, 3.0]),
        ("v[1] + 10 == v[2] + 9", [10.1, 10.3]),
    ];
    for (text, expected) in table {
        let (g, sides) = in_scope(|scope| {
            let rows = scope.constraints(&parse_comparison(text).unwrap()).unwrap();
            (
                value(&rows[0].function, &POINT),
                std::mem::take(scope).into_sides(),
            )
        });
        let mut sizes = sides.sizes(0, g, &POINT, &mut TapeScratch::default());
        sizes.sort_by(f64::total_cmp);
        assert!(
            (0..2).all(|k| close(sizes[k] / expected[k], 1.0, 1e-14)),
            "{text}: {sizes:?}"
        );
    }
}
