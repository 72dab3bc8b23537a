//! What `analyze` says of constants that are unbounded or loose.

use saddlesim_model::{Place, lang};

use super::{analyze, settings};

#[test]
fn an_unbounded_constant_names_its_function() {
    let table = [
        ("b^1.5", "b <= 0.5", Place::Cost(1), "the cost of `b`"),
        ("b^2", "b^1.5 <= 0.5", Place::Constraint(1), "constraint 2"),
    ];
    for (cost, constraint, place, name) in table {
        let agents = [("a", "box(0, 1)", "a^2"), ("b", "box(0, 1)", cost)];
        let problem = lang::problem(&agents, "", &["a <= 0.5", constraint]).unwrap();
        let refusal = analyze(&problem, &settings(0.1, 0.1)).unwrap_err();
        assert_eq!(refusal.places, [place]);
        assert!(refusal.message.contains(name), "{refusal}");
    }
}

#[test]
fn a_loose_constant_gets_a_warning_unless_it_is_pinned() {
    let warns = |cost: &str, l_f: Option<f64>| {
        let problem = lang::problem(&[("x", "box(0.01, 2, size=10)", cost)], "", &[]).unwrap();
        let mut settings = settings(0.1, 0.1);
        settings.pinned.l_f = l_f;
        let warnings = analyze(&problem, &settings).unwrap().warnings;
        warnings.iter().any(|w| w.contains("constants.L_f"))
    };
    // Both have the largest curvature 1 / 0.01.
    assert!(warns("dot(x, log(x / sum(x)))", None));
    assert!(!warns("dot(x, log(x / sum(x)))", Some(100.0)));
    assert!(!warns("dot(x, log(x))", None));
}

#[test]
fn a_slight_downward_bend_beside_a_steep_square_is_found() {
    let agents = [("a", "box(-1, 1)", ""), ("b", "box(-1, 1)", "")];
    let outcome = |cost| {
        analyze(
            &lang::problem(&agents, cost, &[]).unwrap(),
            &settings(0.1, 0.1),
        )
    };
    let refusal = outcome("1e12*(a - b)^2 - b^2").unwrap_err();
    assert!(
        refusal.message.contains("second derivative is -2"),
        "{refusal}"
    );
    outcome("1e12*(a - b)^2 - (b - a)^2").unwrap();
}

#[test]
fn an_exponent_is_quoted_in_full() {
    let problem = lang::problem(&[("a", "box(-1, 1)", "a^2.0000001")], "", &[]).unwrap();
    let refusal = analyze(&problem, &settings(0.1, 0.1)).unwrap_err();
    assert!(refusal.message.contains("`^2.0000001`"), "{refusal}");
}
