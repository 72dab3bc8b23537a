//! Sizes at which a dense or quadratic method would not finish. `SADDLESIM_AGENTS` sets another.

use std::f64::consts::PI;

use nalgebra::DMatrix;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use saddlesim_analysis::{Convexity, Examination, Refusal, examine};
use saddlesim_model::lang;

use super::assert_brackets;

fn agents() -> usize {
    std::env::var("SADDLESIM_AGENTS").map_or(10_000, |count| count.parse().unwrap())
}

/// Agents `x0`, `x1`, … on one set, with `#` in the cost standing for the agent.
fn fleet(
    count: usize,
    set: &str,
    cost: &str,
    shared: &[String],
    constraints: &[String],
) -> Result<Examination, Refusal> {
    let texts: Vec<_> = (0..count)
        .map(|i| (format!("x{i}"), cost.replace('#', &format!("x{i}"))))
        .collect();
    let agents: Vec<_> = texts
        .iter()
        .map(|(name, cost)| (&name[..], set, &cost[..]))
        .collect();
    let constraints: Vec<&str> = constraints.iter().map(String::as_str).collect();
    let problem = lang::problem(&agents, &shared.join(" + "), &constraints).unwrap();
    let start = std::time::Instant::now();
    let found = examine(&problem, false);
    println!("examined {count} agents in {:?}", start.elapsed());
    found
}

fn proven(found: Result<Examination, Refusal>) -> Examination {
    let found = found.unwrap();
    assert_eq!(
        (found.convexity, found.warnings.len()),
        (Convexity::Proven, 0)
    );
    found
}

#[test]
fn a_formation_of_degree_six() {
    // With an even count and odd offsets the graph is bipartite, so its Laplacian's norm is 12.
    let n = agents() / 2 * 2;
    let edges = (0..n)
        .flat_map(|i| [1, 101, 317].map(|offset| format!("sumsq(x{i} - x{})", (i + offset) % n)));
    let edges: Vec<String> = edges.collect();
    let limits: Vec<String> = edges.iter().map(|edge| format!("{edge} <= 1")).collect();
    let found = proven(fleet(
        n,
        "box([0, 0], [3, 4])",
        "sumsq(# - [1, 1])",
        &edges,
        &limits,
    ));
    assert_brackets(found.l_f, 26.0, 1e-9);
    assert_brackets(found.l_g, 4.0 * (3.0 * n as f64).sqrt(), 1e-9);
    assert_brackets(found.m_g, 10.0 * 12_f64.sqrt(), 1e-9);
    assert!(
        found.l_f.lower > 20.0 && found.m_g.lower > 15.0,
        "{:?} {:?}",
        found.l_f,
        found.m_g
    );
}

#[test]
fn flows_with_sparse_rows() {
    let n = agents();
    let links: Vec<_> = (0..n)
        .map(|i| format!("x{i} + x{} + x{} <= 1", (i + 1) % n, (i + 57) % n))
        .collect();
    let found = proven(fleet(n, "box(0, 4)", "-2*log1p(#)", &[], &links));
    assert_brackets(found.l_f, 2.0, 0.0);
    assert_brackets(found.m_g, 3.0, 1e-9);
    assert!(found.l_f.lower == 2.0 && found.m_g.lower > 2.99);
}

#[test]
fn a_chain_written_out() {
    let n = agents();
    let mut links: Vec<_> = (1..n)
        .map(|i| format!("x{0}^2 - 2*x{0}*x{i} + x{i}^2", i - 1))
        .collect();
    let found = proven(fleet(n, "box(-1, 1)", "", &links, &[]));
    assert_brackets(found.l_f, 4.0 + 4.0 * (PI / n as f64).cos(), 1e-6);
    links.push("-0.01*x77^2".into());
    let refusal = fleet(n, "box(-1, 1)", "", &links, &[]).unwrap_err();
    assert!(
        refusal.message.contains("not convex") && refusal.message.len() < 2_000,
        "{refusal}"
    );
}

#[test]
fn second_differences_written_out() {
    let n = agents();
    let form = "A^2 + 4*B^2 + C^2 - 4*A*B - 4*B*C + 2*A*C";
    let name = |i: usize| format!("x{i}");
    let bends: Vec<_> = (2..n)
        .map(|i| {
            form.replace('A', &name(i - 2))
                .replace('B', &name(i - 1))
                .replace('C', &name(i))
        })
        .collect();
    let found = proven(fleet(n, "box(-1, 1)", "", &bends, &[]));
    assert!((31.99..32.01).contains(&found.l_f.upper));
}

#[test]
fn long_sums_of_terms() {
    let n = agents();
    let links: Vec<_> = (0..n)
        .map(|i| format!("softplus(x{i} - x{})", (i + 1) % n))
        .collect();
    assert_brackets(
        proven(fleet(n / 2 * 2, "box(-1, 1)", "", &links, &[])).l_f,
        1.0,
        1e-9,
    );
    let samples: Vec<_> = (0..n).map(|i| format!("huber(x0 - {i}e-9, 5)")).collect();
    assert_brackets(
        proven(fleet(1, "box(-1, 1)", "", &samples, &[])).l_f,
        2.0 * n as f64,
        1e-9,
    );
    assert_brackets(
        proven(fleet(n, "box(0.1, 1)", "#*log(#)", &[], &[])).l_f,
        10.0,
        1.0,
    );
}

#[test]
fn many_findings_fold_into_one_message() {
    let refusal = fleet(agents(), "box(-1, 1)", "#^3", &[], &[]).unwrap_err();
    assert!(
        refusal
            .message
            .contains(&format!("and {} more", agents() - 4)),
        "{refusal}"
    );
}

#[test]
fn dense_rows_of_mixed_sign_are_exact() {
    let random = &mut ChaCha8Rng::seed_from_u64(7);
    let matrix = DMatrix::from_fn(1_500, 150, |_, _| random.random_range(-1.0..1.0));
    let rows = matrix.row_iter().map(|row| {
        let terms: Vec<_> = row
            .iter()
            .enumerate()
            .map(|(i, a)| format!("{a}*x{i}"))
            .collect();
        terms.join(" + ") + " <= 1"
    });
    let found = proven(fleet(
        150,
        "box(0, 1)",
        "#^2",
        &[],
        &rows.collect::<Vec<_>>(),
    ));
    assert_brackets(found.m_g, matrix.singular_values().max(), 1e-11);
    assert!(found.m_g.lower > found.m_g.upper * (1.0 - 1e-11));
}

#[test]
fn squares_of_sums_over_a_fleet_are_not_expanded() {
    let count = 3_000;
    let names = Vec::from_iter((0..count).map(|i| format!("x{i}")));
    let load = format!("sumsq({})", names.join(" + "));
    let limit = [format!("{load} <= 1")];
    // Each of the two coordinates has the Hessian 6·I + 2·11ᵀ. The kinks let the squares stay whole.
    let cost = "3 * sumsq(#) + norm1(#)";
    let found = proven(fleet(count, "box(-1, 1, 2)", cost, &[load], &limit));
    let count = count as f64;
    assert_brackets(found.l_f, 6.0 + 2.0 * count, 1e-9);
    assert!(found.l_f.lower > 1.999 * count);
    assert_brackets(found.l_g, 2.0 * count, 1e-9);
    // In a corner, each partial derivative is 2·count.
    assert_brackets(found.m_g, 2.0 * count * (2.0 * count).sqrt(), 1e-9);
}
