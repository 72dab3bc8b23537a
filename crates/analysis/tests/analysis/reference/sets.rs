//! References with private constraints, kinks and unbounded sets, against closed forms.

use saddlesim_model::{Place, Problem};

use super::{Analysis, analyze, assert_close, settings};
use crate::support::with_private;

#[track_caller]
fn solved(problem: &Problem) -> Analysis {
    let analysis = analyze(problem, &settings(0.1, 0.1)).unwrap();
    let poor = analysis.warnings.iter().find(|w| w.contains("optimality"));
    assert_eq!(poor, None);
    analysis
}

#[test]
fn a_private_constraint_holds_at_the_saddle_point_and_has_no_multiplier() {
    let agents = [("a", "box(0, 3, size = 2)", "-a[1]")];
    let analysis = solved(&with_private(&agents, &["sum(a) == 2"], &["a[1] <= 1"]));
    // With a = (t, 2 − t): −1 + 0.1·(2t − 2) + (t − 1)/0.1 = 0.
    let excess = 1.0 / 10.2;
    assert_close(
        &analysis.saddle.x,
        &[1.0 + excess, 1.0 - excess],
        1e-12,
        "x̂",
    );
    assert_close(&analysis.saddle.mu, &[10.0 * excess], 1e-11, "μ̂");
    assert_close(&analysis.optimum.x, &[1.0, 1.0], 1e-12, "x*");
    assert_close(&analysis.optimum.mu, &[1.0], 1e-9, "μ*");
    let slater = analysis.slater.unwrap();
    assert_close(&[slater.x[0] + slater.x[1]], &[2.0], 1e-12, "x̄");
    assert!(
        (-2.01..=-2.0).contains(&slater.objective_lower_bound),
        "{slater:?}"
    );
    assert!(analysis.constants.dual_radius >= 10.0 * excess);
}

#[test]
fn a_conflict_with_a_private_constraint_names_the_shared_one() {
    let agents = [("a", "box(0, 3, size = 2)", "")];
    let shared = ["a[1] <= 2.5", "a[1] + 2 * a[2] >= 4.5"];
    let problem = with_private(&agents, &["sum(a) <= 2"], &shared);
    let refusal = analyze(&problem, &settings(0.1, 0.1)).unwrap_err();
    assert!(refusal.message.contains("infeasible"), "{refusal}");
    assert_eq!(refusal.places, [Place::Constraint(1)]);
}

#[test]
fn lasso_on_a_free_set_is_soft_thresholding() {
    let agents = [("w", "free(3)", "0.5 * sumsq(w - [3, 0.5, -2]) + norm1(w)")];
    let analysis = solved(&with_private(&agents, &[], &[]));
    assert_close(&analysis.optimum.x, &[2.0, 0.0, -1.0], 1e-11, "x*");
    assert_close(&[analysis.optimum.objective], &[4.125], 1e-11, "f*");
    assert_close(
        &analysis.saddle.x,
        &[2.0 / 1.1, 0.0, -1.0 / 1.1],
        1e-11,
        "x̂",
    );
    for cause in ["kinks in the cost of `w`", "`w[1]` is unbounded"] {
        assert!(
            analysis.warnings.iter().any(|w| w.contains(cause)),
            "{cause}"
        );
    }
}

#[test]
fn missing_bounds_survive_json() {
    let analysis = solved(&with_private(&[("a", "free(1)", "a")], &[], &["a >= 2"]));
    assert_close(&analysis.optimum.x, &[2.0], 1e-11, "x*");
    assert_eq!(analysis.constants.m_x, f64::INFINITY);
    let stored = (analysis.constants, analysis.slater);
    let text = serde_json::to_string(&stored).unwrap();
    assert_eq!(stored, serde_json::from_str(&text).unwrap());
}

#[test]
fn what_lacks_a_bound_is_named() {
    for (cost, shared, words) in [
        (
            "exp(a[2])",
            &[][..],
            "L_f, which sets the step sizes, has no finite bound: `a[2]`",
        ),
        (
            "a[1]",
            &["sumsq(a) <= 1"],
            "M_g, which sets the step sizes, has no finite bound: `a[1]`",
        ),
        ("a[1]^2 - a[2]", &[], "the problem is unbounded"),
        (
            "a[1] + a[2]",
            &["a[1] == 2 * a[2]"],
            "the problem is unbounded",
        ),
        (
            "abs(a[1]) - 2 * a[2]",
            &["a[2] <= a[1] + 1"],
            "the problem is unbounded",
        ),
    ] {
        let problem = with_private(&[("a", "free(2)", cost)], &[], shared);
        let refusal = analyze(&problem, &settings(0.1, 0.1)).unwrap_err();
        assert!(refusal.message.contains(words), "{cost}: {refusal}");
    }
    let distant = with_private(&[("a", "free(1)", "-a")], &[], &["1e-12 * a <= 1"]);
    assert_close(
        &solved(&distant).optimum.x,
        &[1e12],
        1.0,
        "a distant optimum",
    );
}

#[test]
fn an_assignment_needs_no_slater_point() {
    let agents = [
        ("a", "simplex(3, 1)", "dot([4, 1, 3], a)"),
        ("b", "simplex(3, 1)", "dot([2, 0, 5], b)"),
        ("c", "simplex(3, 1)", "dot([3, 2, 2], c)"),
    ];
    let problem = with_private(&agents, &[], &["a + b + c <= 1"]);
    for epsilon in [1.0, 1e-2, 1e-6] {
        let analysis = analyze(&problem, &settings(0.1, epsilon)).unwrap();
        // The six assignments cost 6, 11, 5, 9, 7 and 6.
        assert_close(&[analysis.optimum.objective], &[5.0], 1e-10, "f*");
        assert_eq!(analysis.slater, None);
        let needed: f64 = analysis.saddle.mu.iter().sum();
        let radius = analysis.constants.dual_radius;
        assert!(
            0.0 < needed && needed <= radius && radius < 4.0 * needed,
            "{needed} {radius}"
        );
    }
}

#[test]
fn a_start_beside_a_pole_does_not_hide_the_saddle_point() {
    for least in ["1e-6", "1e-9", "1e-12", "1e-30", "1e-100"] {
        let set = format!("box({least}, 1)");
        let agents = [("x", &*set, "-log(x)"), ("y", &*set, "-2 * log(y)")];
        let analysis = solved(&with_private(&agents, &[], &["x + y <= 1"]));
        // The root of 1/x − 0.1x = 2/y − 0.1y = 10(x + y − 1).
        assert_close(&analysis.saddle.x, &[0.416_55, 0.819_352], 1e-5, least);
        assert_close(&analysis.optimum.x, &[1.0 / 3.0, 2.0 / 3.0], 1e-10, least);
    }
}

#[test]
fn the_optimum_does_not_depend_on_units() {
    for (state, row, cost) in [
        (1.0, 1.0, 1.0),
        (1e3, 1e-9, 1e6),
        (1e-6, 1e9, 1e-6),
        (1e9, 1.0, 1.0),
    ] {
        let set = format!("box({:e}, {:e}, size = 2)", -5.0 * state, 5.0 * state);
        let [a, b] = ["a", "b"].map(|name| format!("({name} / {state:e})"));
        let costs = [
            format!("{cost:e} * (dot([1, 4], {a}) + norm1({a}))"),
            format!("{cost:e} * sumsq({b})"),
        ];
        let problem = with_private(
            &[("a", &set, &costs[0]), ("b", "free(2)", &costs[1])],
            &[&format!("sum({a}) == 0")],
            &[&format!("{row:e} * ({a} + {b}) == {row:e} * [1, 2]")],
        );
        // With a = (t, −t) and t > 0, the cost is −t + (1 − t)² + (2 + t)², which rises. For t < 0
        // it is −5t + (1 − t)² + (2 + t)², which falls. So t = 0.
        assert_close(
            &[solved(&problem).optimum.objective / cost],
            &[5.0],
            1e-9,
            &set,
        );
    }
}
