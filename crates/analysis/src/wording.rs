//! Formats parts of the problem, numbers and points for messages, using the user's own names.

use saddlesim_model::{Place, Problem};

/// The most entries of a point or direction that a message lists.
const MAX_ENTRIES: usize = 24;
/// The most functions or sets that one message names.
const MAX_PLACES: usize = 3;

pub fn place(problem: &Problem, place: Place) -> String {
    match place {
        Place::Set(agent) => format!("the set of `{}`", problem.agents()[agent].name),
        Place::Cost(agent) => format!("the cost of `{}`", problem.agents()[agent].name),
        Place::SharedCost => "the shared cost".into(),
        Place::Constraint(index) => format!("constraint {}", index + 1),
    }
}

/// Names the first few places, followed by the number of the others.
pub fn places(problem: &Problem, all: &[Place]) -> String {
    let mut names: Vec<_> = all
        .iter()
        .take(MAX_PLACES)
        .map(|&p| place(problem, p))
        .collect();
    if all.len() > MAX_PLACES {
        names.push(format!("{} more", all.len() - MAX_PLACES));
    }
    match names.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => names.concat(),
    }
}

/// Formats a number so that it parses back to the same value.
pub fn exact(value: f64) -> String {
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) {
        format!("{}", value + 0.0)
    } else {
        format!("{value:e}")
    }
}

/// Formats a number to six significant digits.
pub fn rounded(value: f64) -> String {
    exact(format!("{value:.5e}").parse().unwrap_or(value))
}

/// Formats a sparse vector, as in `(a = 1, rover[2] = -0.5)`.
pub fn entries(problem: &Problem, entries: &[(usize, f64)]) -> String {
    let shown = entries.iter().take(MAX_ENTRIES);
    let mut parts: Vec<_> = shown
        .map(|&(i, value)| format!("{} = {}", problem.variable_name(i), exact(value)))
        .collect();
    if entries.len() > MAX_ENTRIES {
        parts.push(format!("and {} more", entries.len() - MAX_ENTRIES));
    }
    format!("({})", parts.join(", "))
}

/// The given variables of `x` as a sparse point.
pub fn restrict(x: &[f64], variables: &[usize]) -> Vec<(usize, f64)> {
    variables.iter().map(|&i| (i, x[i])).collect()
}

/// Like [`rounded`], but uses an exponent from 1e7 on.
pub fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}
