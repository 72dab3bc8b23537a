//! Every kind of set and kink, and the points at which the method is not smooth.

use saddlesim_model::{Affine, Agent, Kink, Problem, Relation, Row, lang};
use saddlesim_theory::stability::{Cycles, Effort, Inapplicable, Linearization};

use crate::support::*;

fn affine(constant: f64, coefficients: &[f64]) -> Affine {
    let terms = coefficients
        .iter()
        .copied()
        .enumerate()
        .filter(|term| term.1 != 0.0);
    Affine {
        constant,
        terms: terms.collect(),
    }
}

fn at_most(form: Affine) -> Row {
    Row {
        form,
        relation: Relation::AtMost,
    }
}

/// An agent of three entries, drawn to `goal`, that shares a constraint with a scalar.
fn case(set: &str, goal: &str, change: impl FnOnce(&mut Agent)) -> Case {
    let cost = format!("sumsq(a - {goal}) + 0.5 * a[2]^2");
    let agents = [("a", set, &*cost), ("b", "box(-5, 5)", "3 * (b - 2)^2")];
    let plain = lang::problem(&agents, "", &["a[1] - 2 * a[2] + 0.5 * a[3] + b <= 1"]).unwrap();
    let mut agents = plain.agents().to_vec();
    change(&mut agents[0]);
    agents[0].start = agents[0].set.nearest_to_origin();
    Case::of(
        Problem::new(
            agents,
            plain.shared_cost().clone(),
            plain.constraints().to_vec(),
        )
        .unwrap(),
        0.15,
    )
}

fn restrict(agent: &mut Agent, rows: Vec<Row>) {
    agent.set = agent.set.clone().restricted(rows).unwrap();
}

#[test]
fn the_rate_is_right_on_every_kind_of_face() {
    let cube = "box(-1, 1, size = 3)";
    let cap = || at_most(affine(-0.5, &[1.0, 1.0, 1.0]));
    let kink = |slopes: [f64; 3]| Kink {
        pieces: vec![affine(0.0, &slopes), affine(0.0, &slopes.map(|s| -s))],
    };
    // Each with the unknowns that are left: free directions and one multiplier.
    let cases = [
        (4, case(cube, "[4, 0.2, 0]", |_| {})),
        (4, case("ball([0, 0, 0], 0.5)", "[4, 1, -2]", |_| {})),
        (3, case("simplex(3)", "[2, 0.3, -3]", |_| {})),
        (4, case(cube, "[1.5, 0.5, 1]", |a| restrict(a, vec![cap()]))),
        (
            3,
            case("ball([0, 0, 0], 0.5)", "[4, 2, 1]", |a| {
                restrict(a, vec![cap()])
            }),
        ),
        // Two bounds and a row that they imply.
        (
            3,
            case(cube, "[6, -0.8, 5]", |a| {
                restrict(a, vec![at_most(affine(-2.0, &[1.0, 0.0, 1.0]))])
            }),
        ),
        (
            3,
            case(cube, "[1, 0, 0.5]", |a| {
                a.kinks = vec![kink([3.0, -3.0, 0.0]), kink([0.0, 0.0, 2.0])]
            }),
        ),
    ];
    for (index, (unknowns, case)) in cases.iter().enumerate() {
        let lengths = [1, 2, 5];
        let measured = case.measured_growth(0.1, &lengths.repeat(600));
        let method = case.linearized().unwrap();
        assert_eq!(method.largest_size(), *unknowns, "case {index}");
        let cycles = Cycles::new(lengths.repeat(2));
        assert_within(
            method.growth(0.1, &cycles, Effort::Quick),
            measured,
            0.003,
            &format!("case {index}"),
        );
        let sparse = Linearization::dense_up_to(&case.setting(), 0).unwrap();
        assert_within(
            sparse.growth(0.1, &cycles, Effort::Quick),
            measured,
            0.003,
            &format!("sparse {index}"),
        );
    }
}

#[test]
fn a_degenerate_active_set_is_named() {
    let refusal = |set, cost, constraints: &[&str]| {
        Case::new(&[("x", set, cost)], "", constraints, 0.1)
            .linearized()
            .err()
    };
    assert_eq!(
        refusal("box(-1, 1)", "x^2", &["x <= 2", "x <= 0"]),
        Some(Inapplicable::DegenerateConstraint(2))
    );
    assert_eq!(
        refusal("box(0, 1)", "x^2", &[]),
        Some(Inapplicable::DegenerateBound("x".into()))
    );
    // With ν, the least is at 1.
    assert!(matches!(
        refusal("ball([0, 0], 1)", "sumsq(x - [1.05, 0])", &[]),
        Some(Inapplicable::DegenerateBound(_))
    ));
    assert_eq!(refusal("box(0, 1)", "x^2 + 1e-5 * x", &[]), None);

    let on_kink = |slope: f64| {
        let plain = lang::problem(&[("x", "box(-1, 1)", "(x - 1)^2")], "", &[]).unwrap();
        let mut agents = plain.agents().to_vec();
        agents[0].kinks = vec![Kink {
            pieces: vec![affine(0.0, &[slope]), affine(0.0, &[-slope])],
        }];
        Case::of(
            Problem::new(agents, Default::default(), Vec::new()).unwrap(),
            0.1,
        )
        .linearized()
        .err()
    };
    assert_eq!(
        (on_kink(2.0), on_kink(2.1)),
        (Some(Inapplicable::DegenerateBound("x".into())), None)
    );
}

#[test]
fn without_active_constraints_only_alpha_matters() {
    let mut case = Case::new(
        &[("x", "box(-1, 1)", "(x - 0.5)^2")],
        "",
        &["x <= 0.9"],
        0.1,
    );
    let method = case.linearized().unwrap();
    assert_eq!(method.constant_limit(range(1, 9)), None);
    assert_within(
        method.growth(5.0, &uniform(1, 9), Effort::Quick),
        0.79_f64.ln(),
        1e-12,
        "growth",
    );
    case.alpha = 1.0;
    assert!(
        case.linearized()
            .unwrap()
            .growth(5.0, &uniform(1, 9), Effort::Quick)
            > 0.0
    );
}
