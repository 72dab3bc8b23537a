//! Problems too large to factor as they come.

use saddlesim_model::{Place, Problem};

use super::{analyze, assert_close, build, checked, settings};

fn scalars(count: usize, set: &str, cost: impl Fn(usize) -> String) -> Vec<[String; 3]> {
    (0..count)
        .map(|i| [format!("x{i}"), set.into(), cost(i)])
        .collect()
}

#[test]
fn one_budget_over_many_agents() {
    // Agents with weights 1, 2, 3, 4 take w/1.5 − 1 each, or nothing.
    let count = 40_000;
    let agents = scalars(count, "box(0, 10)", |i| {
        format!("-{}*log1p(x{i})", 1 + i % 4)
    });
    let names: Vec<&str> = agents.iter().map(|agent| agent[0].as_str()).collect();
    let problem = build(&agents, "", &[format!("{} <= 30000", names.join(" + "))]);
    let analysis = checked(&problem, &settings(0.1, 0.1), 1e-8, "budget");
    let each: f64 = [2.0, 3.0, 4.0]
        .map(|w| -w * libm::log(w / 1.5))
        .iter()
        .sum();
    assert_close(&[analysis.optimum.objective / 1e4], &[each], 1e-8, "budget");
}

#[test]
fn a_long_chain_pulled_at_both_ends() {
    // Every link stretches to its limit, so the ends are 500 short of their targets.
    let count = 2_001;
    let agents = scalars(count, "box(-2000, 2000)", |i| match i {
        0 => "(x0 + 1500)^2".into(),
        2_000 => "(x2000 - 1500)^2".into(),
        _ => String::new(),
    });
    let links: Vec<String> = (1..count)
        .map(|i| format!("x{i} - x{} <= 1", i - 1))
        .collect();
    let analysis = checked(
        &build(&agents, "", &links),
        &settings(1e-3, 1e-3),
        1e-8,
        "chain",
    );
    assert_close(&[analysis.optimum.objective / 5e5], &[1.0], 1e-8, "chain");
}

#[test]
fn a_conflict_is_found_among_many_constraints() {
    let agents = scalars(6_000, "box(-9, 9)", |i| format!("x{i}^2"));
    let mut rows: Vec<String> = (1..6_000)
        .map(|i| format!("(x{i} - x{})^2 <= 1", i - 1))
        .collect();
    rows.push("x103 - x100 >= 4".into());
    let refusal = analyze(&build(&agents, "", &rows), &settings(0.1, 0.1)).unwrap_err();
    assert_eq!(
        refusal.places,
        [100, 101, 102, 5_999].map(Place::Constraint)
    );
}

/// Agents that start near 0 on sets that climb, each at most 1.05 above the one before.
fn staircase(rise: f64) -> Problem {
    let agent = |i: i32| {
        [
            format!("x{i}"),
            format!("box({}, {})", i - 50, i + 50),
            format!("(x{i} - {i})^2"),
        ]
    };
    let agents: Vec<_> = (0..6_000).map(agent).collect();
    let mut rows: Vec<String> = (1..6_000)
        .map(|i| format!("x{i} - x{} <= 1.05", i - 1))
        .collect();
    rows.push(format!("x100 - x20 >= {rise}"));
    build(&agents, "", &rows)
}

#[test]
fn a_rise_spread_over_eighty_links_is_feasible_up_to_84() {
    checked(&staircase(83.9), &settings(1e-4, 0.1), 1e-8, "staircase");
    let refusal = analyze(&staircase(84.1), &settings(1e-4, 0.1)).unwrap_err();
    assert!(refusal.message.contains("is infeasible"), "{refusal}");
    assert!(refusal.message.contains("and 73 more"), "{refusal}");
}

#[test]
fn a_long_consensus_ends_at_the_mean() {
    let agents = scalars(40_000, "box(-5, 5)", |i| {
        format!("(x{i} - {})^2", i / 20_000)
    });
    let rows: Vec<String> = (1..40_000).map(|i| format!("x{i} == x{}", i - 1)).collect();
    let analysis = checked(
        &build(&agents, "", &rows),
        &settings(0.1, 0.1),
        1e-8,
        "consensus",
    );
    assert_close(
        &[analysis.optimum.objective / 1e4],
        &[1.0],
        1e-8,
        "consensus",
    );
}
