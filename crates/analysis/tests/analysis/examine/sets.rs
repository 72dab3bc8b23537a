//! Domains, convexity and constants under private constraints and on unbounded sets.

use saddlesim_analysis::{Convexity, Examination, Refusal, examine};

use super::{assert_brackets, examined};
use crate::support::with_private;

fn private(set: &str, cost: &str, rows: &[&str]) -> Result<Examination, Refusal> {
    examine(&with_private(&[("a", set, cost)], rows, &[]), false)
}

#[test]
fn private_constraints_keep_a_function_in_its_domain() {
    // Only the two rows together give a[1] ≥ 0.5, where the curvature 1/a[1]² is 4.
    let wedge = ["a[1] + a[2] >= 0.5", "a[1] - a[2] >= 0.5"];
    let found = private("box(-1, 1, size = 2)", "-log(a[1])", &wedge).unwrap();
    assert_brackets(found.l_f, 4.0, 1e-9);
    // The Hessian is 11ᵀ/sum², of norm 30/2².
    let found = private("box(0, 1, size = 30)", "-log(sum(a))", &["sum(a) >= 2"]).unwrap();
    assert_brackets(found.l_f, 7.5, 1e-9);

    let refusal = private("box(-1, 1, size = 2)", "-log(a[1] - 0.5)", &wedge).unwrap_err();
    assert!(refusal.message.contains("leaves its domain"), "{refusal}");
}

#[test]
fn only_directions_within_private_equalities_count() {
    let on = |row| private("box(-1, 1, size = 3)", "a[1] * a[2]", &[row]);
    assert_eq!(on("a[1] == 2 * a[2]").unwrap().convexity, Convexity::Proven);
    let refusal = on("a[1] == -a[2]").unwrap_err();
    assert!(
        refusal.message.contains("(a[1] = 1, a[2] = -1)"),
        "{refusal}"
    );
    assert!(on("a[1] <= 2 * a[2]").is_err());
}

#[test]
fn private_constraints_can_bound_a_free_set() {
    let diamond = [
        "a[1] + a[2] <= 1",
        "a[1] - a[2] <= 1",
        "-a[1] + a[2] <= 1",
        "-a[1] - a[2] <= 1",
    ];
    let found = private("free(2)", "exp(a[1])", &diamond).unwrap();
    assert!(found.unbounded_variables.is_empty());
    assert_brackets(found.l_f, std::f64::consts::E, 1e-9);
    // The diameter is 2, and that of the box around it √8.
    assert_brackets(found.m_x, 2.0, 0.4143);

    let open = private("free(2)", "sumsq(a)", &diamond[..3]).unwrap();
    assert_eq!(open.unbounded_variables, [0, 1]);
    assert_eq!(open.m_x.upper, f64::INFINITY);
}

#[test]
fn bounded_curvatures_stay_bounded_on_free_sets() {
    for (cost, curvature) in [
        ("3 * sumsq(a)", 6.0),
        ("softplus(a[1] + a[2])", 0.5),
        ("huber(a[1], 2)", 2.0),
        ("max(0, a[1] - a[2])^2", 4.0),
        ("logsumexp(a)", 0.5),
        ("sqrt(1 + a[1]^2)", 1.0),
    ] {
        let found = examined(&["free(2)"], cost, &[]);
        assert_eq!(found.convexity, Convexity::Proven, "{cost}");
        assert_brackets(found.l_f, curvature, 1e-9);
    }
}

#[test]
fn a_free_set_is_searched_for_witnesses() {
    for (cost, cause) in [
        ("-log(a + 1e6)", "leaves its domain"),
        ("a^3", "not convex"),
    ] {
        let refusal = private("free(1)", cost, &[]).unwrap_err();
        assert!(refusal.message.contains(cause), "{refusal}");
    }
}
