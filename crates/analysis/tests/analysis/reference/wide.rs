//! Variables of very different scales, and bounds that stand for "none".

use saddlesim_model::lang;

use super::{Analysis, analyze, assert_close, settings};

const BOUNDS: [f64; 6] = [1e3, 1e6, 1e7, 1e9, 1e12, 1e20];

/// Analyzes `a` on [0, 1] with the cost (a − ½)², beside `b`, with ν = ε = 0.1.
fn beside(set: &str, cost: &str, constraints: &[&str]) -> Analysis {
    let agents = [("a", "box(0, 1)", "(a - 0.5)^2"), ("b", set, cost)];
    let problem = lang::problem(&agents, "", constraints).unwrap();
    analyze(&problem, &settings(0.1, 0.1)).expect(set)
}

fn wide_sets() -> impl Iterator<Item = String> {
    let sets = |u| {
        [
            format!("box(0, {u:e})"),
            format!("box(-{u:e}, {u:e})"),
            format!("ball(0, {u:e})"),
        ]
    };
    BOUNDS.into_iter().flat_map(sets)
}

#[test]
fn a_wide_set_leaves_the_others_alone() {
    for set in wide_sets() {
        let found = beside(&set, "(b - 1)^2", &[]);
        assert_close(&found.saddle.x, &[1.0 / 2.1, 2.0 / 2.1], 1e-12, &set);
        assert_close(&found.optimum.x, &[0.5, 1.0], 1e-12, &set);
        let found = beside(&set, "", &[]);
        assert_close(&found.saddle.x, &[1.0 / 2.1, 0.0], 1e-12, &set);
        assert_close(&found.optimum.x[..1], &[0.5], 1e-12, &set);
    }
}

#[test]
fn a_wide_set_works_under_constraints() {
    // 2.1a = 1 − μ, 2.1b = 2 − μ and 0.1μ = a + b − 1.
    let mu = 0.9 / 2.21;
    for set in wide_sets() {
        for constraint in ["a + b <= 1", "a + b == 1"] {
            let what = format!("{set}, {constraint}");
            let found = beside(&set, "(b - 1)^2", &[constraint]);
            assert_close(
                &found.saddle.x,
                &[(1.0 - mu) / 2.1, (2.0 - mu) / 2.1],
                1e-12,
                &what,
            );
            assert_close(&found.optimum.x, &[0.25, 0.75], 1e-12, &what);
        }
    }
}

#[test]
fn a_wide_slack_stays_at_zero() {
    for bound in BOUNDS {
        let set = format!("box(0, {bound:e})");
        let found = beside(&set, "b", &["a - b <= 0.2"]);
        // 2.1a = 1 − μ and 0.1μ = a − 0.2, where μ is below the slack's price.
        assert_close(&found.saddle.x, &[3.0 / 12.1, 0.0], 1e-12, &set);
        assert_close(&found.optimum.x, &[0.2, 0.0], 1e-12, &set);
        // The Slater point (0, 0) alone gives 0.25 / 0.2.
        assert!(
            found.constants.dual_radius < 2.0,
            "{set}: {:?}",
            found.constants
        );
    }
}

#[test]
fn a_distant_answer_is_reached_and_leaves_the_others_alone() {
    for target in [1.234e5, 1.234e8, 1.234e12] {
        let cost = format!("(b - {target:e})^2");
        let found = beside("box(0, 1e20)", &cost, &[]);
        let scaled = |x: &[f64]| [x[0], x[1] / target];
        assert_close(
            &scaled(&found.saddle.x),
            &[1.0 / 2.1, 2.0 / 2.1],
            1e-12,
            &cost,
        );
        assert_close(&scaled(&found.optimum.x), &[0.5, 1.0], 1e-12, &cost);
        let floor = format!("b >= {target:e}");
        let found = beside("box(0, 1e20)", "b", &[&floor]);
        assert_close(&scaled(&found.optimum.x), &[0.5, 1.0], 1e-12, &floor);
    }
}

#[test]
fn a_faint_cost_counts_beside_a_steep_one() {
    let agents = [
        ("a", "box(-10, 10)", "1e8*a^2"),
        ("b", "box(-10, 10)", "1e-8*(b - 7)^2"),
    ];
    let problem = lang::problem(&agents, "", &["a + b <= 5"]).unwrap();
    let found = analyze(&problem, &settings(0.1, 0.1)).unwrap();
    assert_close(&found.optimum.x, &[0.0, 5.0], 1e-9, "optimum");
}
