//! Dense regressions, whose rows all couple the same pairs.

use saddlesim_model::lang;

use super::{analyze, assert_close, settings};

/// Checks a cost of `A*w` that is least at w = 0.1, where each row has its largest curvature,
/// `bend`. `A` is `copies` different multiples of `I + 11ᵀ` on top of each other.
fn check_fit(cost: &str, bend: f64, copies: usize, size: usize) {
    let factor = |copy: usize| 1.0 + copy as f64 / 1024.0;
    let row = |i: usize| {
        Vec::from_iter((0..size).map(|j| factor(i / size) * if j == i % size { 2.0 } else { 1.0 }))
    };
    let matrix = format!("{:?}", Vec::from_iter((0..copies * size).map(row)));
    let (set, cost) = (
        format!("ball(0, 5, size={size})"),
        cost.replace('A', &matrix),
    );
    let problem = lang::problem(&[("w", &set, &cost)], "", &[]).unwrap();
    let found = analyze(&problem, &settings(0.1, 0.1)).unwrap();
    assert_close(&found.optimum.x, &vec![0.1; size], 1e-9, "optimum");
    let squares: f64 = (0..copies).map(|copy| factor(copy) * factor(copy)).sum();
    let l_f = bend * squares * ((size + 1) * (size + 1)) as f64;
    assert_close(&[found.constants.l_f / l_f], &[1.0], 1e-6, "L_f");
}

#[test]
fn least_squares_is_solved() {
    check_fit("sumsq(A*(w - 0.1))", 2.0, 1, 300);
    check_fit("sumsq(A*(w - 0.1))", 2.0, 6, 150);
}

#[test]
fn logistic_regression_is_solved() {
    check_fit("sum(softplus(A*(w - 0.1))) - 0.5*sum(A*w)", 0.25, 834, 30);
}
