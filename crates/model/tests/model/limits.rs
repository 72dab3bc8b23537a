//! Long expressions load; deep and explosive ones are refused. Test threads have 2 MB of stack.

use saddlesim_model::Problem;
use saddlesim_model::lang::{
    BuildError, MAX_DIMENSION, MAX_NESTING, Scope, parse_comparison, problem,
};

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

#[test]
fn a_long_list_reads_as_it_would_in_order() {
    let text = |k: usize| match k {
        // Far more than a batch may spend ahead of its turn.
        1500 => "sum(a for j in 1..200000) <= 1500".to_owned(),
        2500 | 3300 => format!("c{k} <= 1"),
        _ => format!("a^2 + b <= {k} * reach + v[1]"),
    };
    let texts = Vec::from_iter((0..4200).map(text));
    let read = |scope: &mut Scope, text: &String| scope.constraints(&parse_comparison(text)?);
    let (good, mut in_order) = (&texts[..2400], Vec::new());
    let sizes = |scope: &mut Scope| {
        let names = Vec::from_iter(scope.used_params().map(|used| used.0.to_owned()));
        let (sides, scratch) = (std::mem::take(scope).into_sides(), &mut Default::default());
        let sizes = (0..good.len()).map(|j| sides.sizes(j, 1.0, &POINT, scratch));
        (names, Vec::from_iter(sizes))
    };
    let expected = in_scope(|scope| {
        in_order.extend(good.iter().map(|text| read(scope, text).unwrap()));
        sizes(scope)
    });
    in_scope(|scope| {
        assert_eq!(scope.read_each(good, read).unwrap(), in_order);
        assert_eq!(sizes(scope), expected);
    });
    let first = in_scope(|scope| scope.read_each(&texts, read)).unwrap_err();
    assert!(first.message.contains("`c2500`"), "{first}");
}

/// `(Σ of the first `summed` agents)²`, where the first agent has a kink.
fn fleet(agents: usize, summed: usize) -> Result<Problem, BuildError> {
    let names = Vec::from_iter((0..agents).map(|k| format!("a{k}")));
    let mut members = Vec::from_iter(names.iter().map(|name| (&**name, "box(0, 1, 100)", "")));
    members[0].2 = "norm1(a0)";
    let cost = format!("sum([{}])^2", names[..summed].join(", "));
    problem(
        &members,
        &cost,
        &[&format!("sumsq(a0 - a{}) <= 1", agents - 1)],
    )
}

#[test]
fn the_square_of_a_sum_over_a_fleet_costs_its_length() {
    // Expanded, it would couple 10⁸ pairs.
    let problem = fleet(101, 100).unwrap();
    assert_eq!(problem.neighbors(0), Vec::from_iter(1..=100));
    assert_eq!(problem.neighbors(99), Vec::from_iter(0..99));
    assert_eq!(problem.neighbors(100), [0]);
    let error = fleet(7100, 7100).unwrap_err().to_string();
    assert!(error.contains("50000000 pairs of agents"), "{error}");
}
