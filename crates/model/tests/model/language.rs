//! What expressions mean, and the structure that they are lowered to.

use proptest::prelude::*;
use saddlesim_model::lang::{Constant, parse, problem};
use saddlesim_model::{Node, Relation, Set, Unary};

use crate::support::*;

#[test]
fn expressions_have_their_textbook_values() {
    let [a, b, x, y, z] = POINT;
    let table = [
        ("-a^2", -(a * a)),
        ("2^3^2", 512.0),
        ("2**-1 + --a", 0.5 + a),
        ("a - b - 1", a - b - 1.0),
        ("a / 2 / 4 * b", a / 8.0 * b),
        ("1.5e1 + .5 + 2. + 1E-1", 17.6),
        ("a[1] + v[1 + 2] * reach", a + z / 2.0),
        ("sum(v + 1) + sum(2 * w)", x + y + z + 11.0),
        ("dot(w, v^2)", 3.0 * x * x - y * y + 2.0 * z * z),
        ("sum(v / w)", x / 3.0 - y + z / 2.0),
        ("(M * v)[2]", 4.0 * x + 5.0 * y + 6.0 * z),
        ("M[2, 1] + M[1][3] + dot(M[1], w)", 4.0 + 3.0 + 7.0),
        ("[[1, 2]] * [a, b]", a + 2.0 * b),
        ("sum([[1], [2]] * a)", 3.0 * a),
        ("sum((M / 2 + M) * [a, b, 0])", 1.5 * (5.0 * a + 7.0 * b)),
        ("[a, v][3]", y),
        (
            "quad([a, b], [[1, 2], [4, 3]])",
            a * a + 6.0 * a * b + 3.0 * b * b,
        ),
        ("quad(a, 3)", 3.0 * a * a),
        ("sum(exp(v))", x.exp() + y.exp() + z.exp()),
        ("logsumexp(v)", (x.exp() + y.exp() + z.exp()).ln()),
        ("sum(huber(v))", x * x + (2.0 * y - 1.0) + z * z),
        ("huber(a, m = 0.5)", a - 0.25),
        ("(2 * norm(v, 2) / 4)^2", (x * x + y * y + z * z) / 4.0),
        ("norm(v) * norm(v)", x * x + y * y + z * z),
        (
            "abs(b)^3 + sumsq(abs(v))",
            -b * b * b + x * x + y * y + z * z,
        ),
        ("norm([3, 4]) + abs(-2) + max(w) + min(1, 2, -3)", 7.0),
        ("sum(max(w, 0))", 5.0),
        ("cos(pi) + sin(π / 2) * a", a - 1.0),
        ("a^b + a^0 + a^1 + a^0.5", a.powf(b) + 1.0 + a + a.sqrt()),
        ("(b^2)^0.5 + 1 / (1 / b)", 0.0),
        ("\u{a0}2×a² − b·a⁻¹\r\n\t+ 1e−1", 2.0 * a * a - b / a + 0.1),
    ];
    for (text, expected) in table {
        let found = value(&function(text), &POINT);
        assert!(
            close(found, expected, 1e-14),
            "{text}: {found}, not {expected}"
        );
    }
}

#[test]
fn summands_are_sorted_by_degree() {
    // Linear terms, squares, other products, tapes.
    let table = [
        ("2 * (a + b) - b * 2", [1, 0, 0, 0]),
        ("a^2 - 2*a*b + b^2", [0, 2, 1, 0]),
        ("0.3 * (3*a - b) * (3*a - b)", [0, 1, 0, 0]),
        ("a * b - b * a", [0, 0, 0, 0]),
        ("norm(v - a)^2 / 2", [0, 3, 0, 0]),
        ("dot(v - w, v - w) + abs(a)^2", [0, 4, 0, 0]),
        ("quad([a, b] - 1, [[2, 0], [0, 3]])", [0, 2, 0, 0]),
        ("dot(v, [a, b, 1])", [1, 0, 2, 0]),
        ("(sum(exp(v)) + a^4 + b^2 + a) / 3", [1, 1, 0, 4]),
        ("exp(a) + exp(a)", [0, 0, 0, 1]),
    ];
    for (text, expected) in table {
        let f = function(text);
        let squares = f.products.iter().filter(|p| p.right.is_none()).count();
        let others = f.products.len() - squares;
        let found = [f.affine.terms.len(), squares, others, f.terms.len()];
        assert_eq!(found, expected, "{text}");
    }
}

#[test]
fn tapes_hold_each_subexpression_once() {
    let nodes = |text| function(text).terms[0].tape.nodes.clone();
    let of_a = |function| vec![Node::Variable(0), Node::Unary(function, 0)];
    for text in ["a^4", "(a^2)^2", "a*a*a*a", "abs(a)^4", "2 * a^3 * a"] {
        assert_eq!(nodes(text), of_a(Unary::Pow(4.0)), "{text}");
    }
    let square = [of_a(Unary::Exp), vec![Node::Unary(Unary::Pow(2.0), 1)]];
    assert_eq!(nodes("exp(a) * exp(a)"), square.concat());
    let quotient = [
        Node::Variable(0),
        Node::Variable(1),
        Node::Unary(Unary::Pow(-1.0), 1),
        Node::Mul(0, 2),
    ];
    assert_eq!(nodes("a / b"), quotient);
}

#[test]
fn smooth_powers_of_norms_have_gradient_zero_at_zero() {
    for text in [
        "norm(a - b)^2",
        "norm(v - a)^3",
        "abs(a - b)^2.5",
        "norm(v - b)^4",
    ] {
        assert_eq!(gradient(&function(text), &[0.25; 5]), [0.0; 5], "{text}");
    }
}

#[test]
fn comparisons_give_one_constraint_an_entry() {
    let [a, b, x, y, z] = POINT;
    let table = [
        ("a <= b", vec![a - b], Relation::AtMost),
        ("a ≥ b + 1", vec![b + 1.0 - a], Relation::AtMost),
        ("v ≤ a", vec![x - a, y - a, z - a], Relation::AtMost),
        (
            "2 * v == w",
            vec![2.0 * x - 3.0, 2.0 * y + 1.0, 2.0 * z - 2.0],
            Relation::Equal,
        ),
        (
            "(0.1*a + 1)^2 == 0.01 * a^2",
            vec![0.2 * a + 1.0],
            Relation::Equal,
        ),
        (
            "(a + b) * (a - b) + b^2 == a^2 + b",
            vec![-b],
            Relation::Equal,
        ),
    ];
    for (text, expected, relation) in table {
        let rows = constraints(text).unwrap();
        assert_eq!(rows.len(), expected.len(), "{text}");
        for (row, expected) in rows.iter().zip(expected) {
            assert_eq!(row.relation, relation, "{text}");
            assert!(row.function.is_affine(), "{text}");
            assert!(
                close(value(&row.function, &POINT), expected, 1e-15),
                "{text}"
            );
        }
    }
    assert!(
        !constraints("1e-30 * a^2 == b").unwrap()[0]
            .function
            .is_affine()
    );
}

#[test]
fn sets_take_scalars_vectors_and_sizes() {
    let set = |text| in_scope(|scope| scope.set(&parse(text)?)).unwrap();
    let cuboid = |lower: &[f64], upper: &[f64]| Set::Box {
        lower: lower.into(),
        upper: upper.into(),
    };
    assert_eq!(set("box(1, 1)"), cuboid(&[1.0], &[1.0]));
    assert_eq!(set("box(-1, w)"), cuboid(&[-1.0; 3], &[3.0, -1.0, 2.0]));
    assert_eq!(set("box(0, reach, size = 2)"), cuboid(&[0.0; 2], &[0.5; 2]));
    let (center, radius) = (vec![0.0; 2], 1.0);
    assert_eq!(
        set("ball(0, radius = 2 * reach, size = 2)"),
        Set::Ball { center, radius }
    );
    let (size, total) = (3, 1.0);
    assert_eq!(set("simplex(3)"), Set::Simplex { size, total });
}

#[test]
fn names_come_from_any_script() {
    for name in ["机器人", "робот_1", "रोबोट", "e\u{301}", "θ₁", "sum", "pi"] {
        let problem = problem(&[(name, "box(0, 1)", &format!("2·{name}²"))], "", &[]).unwrap();
        assert_eq!(value(&problem.agents()[0].cost, &[3.0]), 18.0, "{name}");
    }
}

#[test]
fn a_scope_knows_which_params_were_read() {
    in_scope(|scope| {
        scope.function(&parse("reach * a").unwrap()).unwrap();
        let reach = Constant::vector(&[0.5]).unwrap();
        assert_eq!(
            Vec::from_iter(scope.used_params()),
            [("reach", Some(&reach))]
        );
    });
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn simplifying_keeps_the_value((text, expected) in expression()) {
        let found = value(&function(&text), &POINT);
        prop_assert!(close(found, expected, 1e-9), "{found}, not {expected}");
    }
}
