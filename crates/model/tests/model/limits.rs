//! Long expressions load; deep and explosive ones are refused. Test threads have 2 MB of stack.

use saddlesim_model::lang::{MAX_DIMENSION, MAX_NESTING, problem};

use crate::support::*;

#[test]
fn sums_of_100_000_terms_load() {
    let count = 100_000;
    let table = [("x[I]", 2.0), ("(x[I] - 5)^2", 9.0), ("x[I]^4", 16.0)];
    for (term, each) in table {
        let terms = (1..=count).map(|i| term.replace('I', &i.to_string()));
        let text = Vec::from_iter(terms).join(" + ");
        let problem = problem(&[("x", "box(0, 1, 100000)", "")], &text, &[]).unwrap();
        assert_eq!(value(problem.shared_cost(), &vec![2.0; count]), each * 1e5);
    }
}

#[test]
fn long_chains_are_not_deep() {
    let ones = [1.0; 5];
    assert_eq!(value(&function(&("a*b*".repeat(50_000) + "2")), &ones), 2.0);
    assert_eq!(value(&function(&("-".repeat(100_001) + "a")), &ones), -1.0);
    assert_eq!(
        value(&function(&format!("a{}", "[1]".repeat(100_000))), &ones),
        1.0
    );
}

#[test]
fn nesting_works_up_to_the_limit_and_is_refused_past_it() {
    let forms = [
        ("(", ")"),
        ("1 - b * -sum(", ")[1]^2"),
        ("1 - b * -quad(", ", 2)[1]^2"),
        ("logsumexp(a, ", ")"),
        ("[", "][1]"),
        ("a^", ""),
    ];
    for (open, close) in forms {
        let nested = |depth: usize| open.repeat(depth) + "a" + &close.repeat(depth);
        try_function(&nested(MAX_NESTING)).unwrap();
        for depth in [MAX_NESTING + 1, 100_000] {
            let error = try_function(&nested(depth)).unwrap_err();
            assert!(error.message.contains("nesting"), "{open}: {error}");
        }
    }
}

#[test]
fn explosive_expressions_are_refused() {
    let table = [
        "sumsq(x - sum(x))",
        "sum(exp(x + log(sum(x))))",
        "sum(x)^2",
        "logsumexp(x)",
    ];
    for text in table {
        let error = problem(&[("x", "box(0, 1, 20000)", "")], text, &[]).unwrap_err();
        assert!(error.to_string().contains("limit"), "{text}: {error}");
    }
    let error = in_scope(|scope| scope.add_agent("big", MAX_DIMENSION)).unwrap_err();
    assert!(error.message.contains("limit"));
}

#[test]
fn pairs_that_repeat_count_once() {
    let squares =
        |count: usize| Vec::from_iter((0..count).map(|k| format!("(sum(x) - {k})^2"))).join(" + ");
    let load = |count| problem(&[("x", "box(0, 1, 500)", &squares(count))], "", &[]);
    let hessian = load(100).unwrap().agents()[0].cost.quadratic_hessian();
    let expected = (0..500).flat_map(|i| (0..500).map(move |j| (i, j, 200.0)));
    assert!(hessian.into_iter().eq(expected));
    assert!(
        load(4001)
            .unwrap_err()
            .to_string()
            .contains("counting repeats")
    );
}

#[test]
fn too_many_distinct_pairs_are_refused() {
    let error = problem(&[("x", "box(0, 1, 4473)", "sum(x)^2")], "", &[]).unwrap_err();
    assert!(
        error.to_string().contains("20000000 distinct pairs"),
        "{error}"
    );
}
