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
        4500 | 5300 => format!("c{k} <= 1"),
        _ => format!("a^2 + b <= {k} * reach + v[1]"),
    };
    let texts = Vec::from_iter((0..6200).map(text));
    let read = |scope: &mut Scope, text: &String| scope.constraints(&parse_comparison(text)?);
    let (good, mut in_order) = (&texts[..4400], Vec::new());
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
    let read_each = |scope: &mut Scope, count| {
        let mut all = Vec::new();
        let read = |scope: &mut Scope, at: usize| read(scope, &texts[at]);
        scope
            .read_each(count, read, |rows| all.push(rows))
            .map(|()| all)
    };
    in_scope(|scope| {
        assert_eq!(read_each(scope, good.len()).unwrap(), in_order);
        assert_eq!(sizes(scope), expected);
    });
    let first = in_scope(|scope| read_each(scope, texts.len())).unwrap_err();
    assert!(first.message.contains("`c4500`"), "{first}");
}

#[test]
fn many_passes_read_as_they_would_written_out() {
    let read = |scope: &mut Scope, text: &str| scope.constraints(&parse_comparison(text)?);
    let row = |j: &str, k: &str| format!("{k} * a^2 + sum(v) <= {j} * b + reach");
    let (mut written_out, mut sides) = (Vec::new(), Vec::new());
    let sizes = |scope: &mut Scope, rows| {
        let (sides, scratch) = (std::mem::take(scope).into_sides(), &mut Default::default());
        Vec::from_iter((0..rows).map(|j| sides.sizes(j, 1.0, &POINT, scratch)))
    };
    in_scope(|scope| {
        for (j, k) in (1..=300)
            .flat_map(|j| (1..=40).map(move |k| (j, k)))
            .filter(|(j, k)| j != k)
        {
            written_out.extend(read(scope, &row(&j.to_string(), &k.to_string())).unwrap());
        }
        sides = sizes(scope, written_out.len());
    });
    in_scope(|scope| {
        let text = row("j", "k") + " for j in 1..300 for k in 1..40 if k != j";
        assert_eq!(read(scope, &text).unwrap(), written_out);
        assert_eq!(sizes(scope, written_out.len()), sides);
    });
    let twice_wrong = "a / (k - 5000) / (k - 7000) <= 1 for k in 1..9000";
    let first = in_scope(|scope| read(scope, twice_wrong)).unwrap_err();
    assert!(first.message.ends_with("for k = 5000"), "{first}");
}

#[test]
fn the_limit_on_an_expression_holds_over_all_its_passes() {
    // No batch of passes comes near the limit, and all together pass it.
    let text = "sumsq(k * ones(20)) + a <= k for k in 1..1000000";
    let error = in_scope(|scope| scope.constraints(&parse_comparison(text)?)).unwrap_err();
    assert!(error.message.contains("this expression expands"), "{error}");
}

#[test]
fn a_parameter_counts_as_read_though_its_batch_was_dropped() {
    // The batch leaves `2 * reach` behind as a known constant, and then overspends.
    let text = "a + sum((2 * reach) * k for j in 1..1 if k == 3000) \
                + sum(zeros(500001 - 500000 * min(1, abs(k - 3001)))) <= 1 for k in 1..5000";
    in_scope(|scope| {
        scope.constraints(&parse_comparison(text).unwrap()).unwrap();
        assert!(scope.used_params().any(|used| used.0 == "reach"));
    });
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
