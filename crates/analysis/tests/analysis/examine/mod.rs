//! `examine` against closed forms and against what the problem's own functions give at points.

mod constants;
mod convexity;
mod domains;
mod large;
mod oracle;
mod properties;
mod sets;

use saddlesim_analysis::{Bracket, Examination, examine};
use saddlesim_model::{Problem, lang};

/// Agents `a`, `b`, `c`, … on the given sets, without private costs.
fn problem(sets: &[&str], shared_cost: &str, constraints: &[&str]) -> Problem {
    let names = ["a", "b", "c", "d", "e", "f"];
    let agents: Vec<_> = names
        .iter()
        .zip(sets)
        .map(|(&name, &set)| (name, set, ""))
        .collect();
    lang::problem(&agents, shared_cost, constraints).unwrap()
}

fn examined(sets: &[&str], shared_cost: &str, constraints: &[&str]) -> Examination {
    let examined = examine(&problem(sets, shared_cost, constraints), false);
    examined.unwrap_or_else(|refusal| panic!("{shared_cost} {constraints:?}: {refusal}"))
}

/// The bracket holds the true value, and its upper end exceeds that by at most the share `excess`.
#[track_caller]
fn assert_brackets(bracket: Bracket, truth: f64, excess: f64) {
    let holds = bracket.lower <= truth * (1.0 + 1e-14) && truth * (1.0 - 1e-14) <= bracket.upper;
    assert!(
        holds && bracket.upper <= truth * (1.0 + excess),
        "{bracket:?} against {truth}"
    );
}
