//! Neighbors, and what each agent's share lets it compute.

use proptest::collection::vec;
use proptest::prelude::*;
use saddlesim_model::lang::problem;
use saddlesim_model::{AgentShare, Problem, Source, TapeScratch};

use crate::support::*;

fn three_agents(shared_cost: &str, constraints: &[&str]) -> Problem {
    let agents = [
        ("a", "box(-2, 2)", "a^4 + a"),
        ("b", "box(-2, 2)", "(b - 1)^2"),
        ("v", "ball(0, 2, 3)", "logsumexp(v) + v[1] * v[2]"),
    ];
    problem(&agents, shared_cost, constraints).unwrap()
}

#[test]
fn neighbors_are_those_whom_the_gradient_reads() {
    let table: [(&str, &str, [&[usize]; 3]); 6] = [
        ("", "a + b + sum(v) <= 1", [&[], &[], &[]]),
        ("exp(a) + b^4", "a^2 + sumsq(v) <= b", [&[], &[], &[]]),
        ("(a + b)^2 + (a - b)^2", "a <= 1", [&[], &[], &[]]),
        (
            "(a - b)^2",
            "softplus(b - v[2]) <= a",
            [&[1], &[0, 2], &[1]],
        ),
        ("a * (b + v[3])", "a <= 1", [&[1, 2], &[0], &[0]]),
        ("", "logsumexp(a, b, v) <= 9", [&[1, 2], &[0, 2], &[0, 1]]),
    ];
    for (cost, constraint, expected) in table {
        let problem = three_agents(cost, &[constraint]);
        assert_eq!(
            [0, 1, 2].map(|i| problem.neighbors(i)),
            expected,
            "{cost}; {constraint}"
        );
    }
}

#[test]
fn objective_violation_and_start() {
    let problem = three_agents("a * b", &["a <= 0.5", "b == 1", "v <= 2"]);
    let (x, scratch) = ([1.0, -1.0, 0.0, 0.0, 0.0], &mut TapeScratch::default());
    let expected = 2.0 + 4.0 + 3.0_f64.ln() - 1.0;
    assert!(close(problem.objective(&x, scratch), expected, 1e-15));
    assert_eq!(problem.max_violation(&x, scratch), 2.0);
    assert!(
        problem
            .max_violation(&[f64::NAN, 9.0, 0.0, 0.0, 0.0], scratch)
            .is_nan()
    );
    assert_eq!(problem.start(), [0.0; 5]);
    assert_eq!([1, 3].map(|i| problem.variable_name(i)), ["b", "v[2]"]);
}

fn gradient_from_share(share: &AgentShare, x: &[f64], mu: &[f64]) -> Vec<f64> {
    let multiplier = |source| match source {
        Source::Objective => 1.0,
        Source::Constraint(j) => mu[j as usize],
    };
    let mut gradient = vec![0.0; x.len()];
    for entry in &share.entries {
        let state = entry.column.map_or(1.0, |column| x[column as usize]);
        gradient[entry.row as usize] += multiplier(entry.source) * entry.coefficient * state;
    }
    for (source, term) in &share.terms {
        let add = |i: usize, d: f64| gradient[i] += multiplier(*source) * term.weight * d;
        term.tape.gradient(x, &mut TapeScratch::default(), add);
    }
    gradient[share.range.clone()].to_vec()
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_share_and_the_neighbors_states_give_the_gradient(
        (cost, _) in expression(),
        rows in vec((expression(), 0.0..2.0), 0..3),
    ) {
        let texts = Vec::from_iter(rows.iter().map(|((text, _), _)| format!("{text} <= 1")));
        let mu = Vec::from_iter(rows.iter().map(|row| row.1));
        let problem = three_agents(&cost, &Vec::from_iter(texts.iter().map(String::as_str)));
        let mut whole = [0.0; 5];
        problem.lagrangian_gradient(&POINT, &mu, 0.1, &mut TapeScratch::default(), &mut whole);
        for (agent, share) in problem.shares().iter().enumerate() {
            let neighbors = problem.neighbors(agent);
            prop_assert!(neighbors.iter().all(|&other| problem.neighbors(other).contains(&agent)));
            let visible = |i| problem.owner(i) == agent || neighbors.contains(&problem.owner(i));
            let x = Vec::from_iter((0..5).map(|i| if visible(i) { POINT[i] } else { f64::NAN }));
            for (i, found) in share.range.clone().zip(gradient_from_share(share, &x, &mu)) {
                prop_assert!(close(found + 0.1 * POINT[i], whole[i], 1e-9), "entry {i}: {found}");
            }
        }
    }
}

#[test]
fn shares_give_the_gradient_across_the_groups_of_a_large_fleet() {
    const AGENTS: usize = 20_000;
    let names = Vec::from_iter((0..AGENTS).map(|k| format!("a{k}")));
    let costs = Vec::from_iter(
        names
            .iter()
            .map(|name| format!("({name} - 1)^2 + abs({name})")),
    );
    let agents = names.iter().zip(&costs);
    let agents = Vec::from_iter(agents.map(|(name, cost)| (&**name, "box(-9, 9)", &**cost)));
    let spread = Vec::from_iter(names.iter().step_by(997).map(String::as_str)).join(" + 2 * ");
    let constraints = [
        "(a8191 - a8192)^2 + a8191 <= 1",
        "(a3 - 2 * a19999 + 1)^2 <= 1",
        "(a1 + a9000 - a17000 - 3)^2 + exp(a2 - a16384) <= 1",
        &format!("({spread} - 5)^2 <= 1"),
    ];
    let problem = problem(&agents, "(a7 + a8200)^2 + a19000^4", &constraints).unwrap();
    let x = Vec::from_iter((0..AGENTS).map(|i| (i % 17) as f64 / 8.0 - 1.0));
    let (mu, mut whole) = ([0.5, 2.0, 3.0, 0.25], vec![0.0; AGENTS]);
    problem.lagrangian_gradient(&x, &mu, 0.0, &mut TapeScratch::default(), &mut whole);
    let shares = problem.shares();
    assert_eq!(
        shares.iter().filter(|share| !share.sums.is_empty()).count(),
        21
    );
    let mut view = x.clone();
    for (share, expected) in shares.iter().zip(whole) {
        view.truncate(AGENTS);
        view.extend(share.sums.iter().map(|sum| sum.value(&x)));
        let found = gradient_from_share(share, &view, &mu)[0];
        assert!(close(found, expected, 1e-12), "{:?}: {found}", share.range);
    }
}
