//! Chooses the units for `[scaling]`, and formats them compactly.

use std::ops::Range;

use saddlesim_analysis::{TargetPoint, geometric_mean, proximal_scaling, suggest_scaling};
use saddlesim_model::{Problem, Scaling};
use saddlesim_runs::SolvedSimulation;
use saddlesim_scenario::named_origin;
use toml::Value;

use crate::numbers::{exact_text, round_to_digits};

/// Units within this factor of each other are written as one.
const ALIKE: f64 = 1.5;

/// The overrides that set `[scaling]`. `allowance` is the permitted absolute error in the cost.
pub(super) fn choose(simulation: &SolvedSimulation, allowance: f64) -> Vec<(String, String)> {
    let problem = &*simulation.scenario.problem;
    let optimum = &simulation.solutions().optimum;
    if simulation.scenario.method.target == TargetPoint::Optimum {
        let scaling = proximal_scaling(problem, &optimum.x, &optimum.mu);
        return keys(problem, &scaling, None);
    }
    // Rounding could take a state that is measured from the center out of a function's domain.
    let has_domain = problem
        .functions()
        .any(|(_, function)| !function.terms.is_empty());
    let words = ["start", "center"]
        .into_iter()
        .take(if has_domain { 1 } else { 2 });
    let suggestions = words.filter_map(|word| {
        Some((
            word,
            suggest_scaling(problem, optimum, named_origin(word, problem)?, allowance),
        ))
    });
    // An origin nearer to the optimum reduces the bias from ν. Both distances are measured in the
    // units suggested for the origin "start".
    let suggestions = Vec::from_iter(suggestions);
    let distance = |scaling: &Scaling| -> f64 {
        let ways = optimum
            .x
            .iter()
            .zip(&scaling.origin)
            .zip(&suggestions[0].1.states);
        ways.map(|((x, origin), unit)| (x - origin) / unit)
            .map(|way| way * way)
            .sum()
    };
    let is_nearer =
        |other: &&(&str, Scaling)| distance(&other.1) < 0.9 * distance(&suggestions[0].1);
    let (origin, scaling) = suggestions
        .iter()
        .find(is_nearer)
        .unwrap_or(&suggestions[0]);
    keys(problem, scaling, Some(origin))
}

fn keys(problem: &Problem, scaling: &Scaling, origin: Option<&str>) -> Vec<(String, String)> {
    let mut keys = vec![("cost", exact_text(rounded(scaling.cost)))];
    keys.extend(origin.map(|word| ("origin", Value::from(word).to_string())));
    if !scaling.constraints.is_empty() {
        keys.push(("constraints", list(&scaling.constraints)));
    }
    keys.push(("states", by_agent(problem, &scaling.states)));
    Vec::from_iter(
        keys.into_iter()
            .map(|(key, value)| (format!("scaling.{key}"), value)),
    )
}

/// Rounds to three significant digits.
pub(super) fn rounded(value: f64) -> f64 {
    round_to_digits(value, 3)
}

fn are_alike(units: &[f64]) -> bool {
    let least = units.iter().copied().fold(f64::INFINITY, f64::min);
    units.iter().all(|&unit| unit <= ALIKE * least)
}

/// Formats units as one number if they are alike, and otherwise as a list.
fn list(units: &[f64]) -> String {
    match are_alike(units) {
        true => exact_text(rounded(geometric_mean(units))),
        false => format!(
            "[{}]",
            Vec::from_iter(units.iter().map(|&unit| exact_text(rounded(unit)))).join(", ")
        ),
    }
}

/// One number, or a table with a line for each agent, or for each family whose members are alike.
fn by_agent(problem: &Problem, units: &[f64]) -> String {
    if are_alike(units) {
        return list(units);
    }
    let name = |agent: usize| &*problem.agents()[agent].name;
    let family = |agent: usize| name(agent).split('[').next().unwrap_or_default();
    let agents = Vec::from_iter(0..problem.agents().len());
    let mut lines = Vec::new();
    let mut add =
        |name: &str, units: &[f64]| lines.push(format!("{} = {}", Value::from(name), list(units)));
    for members in agents.chunk_by(|&a, &b| family(a) == family(b)) {
        let ranges = Vec::from_iter(members.iter().map(|&agent| problem.range(agent)));
        match shared(&ranges, units) {
            Some(units) => add(family(members[0]), &units),
            None => members
                .iter()
                .zip(ranges)
                .for_each(|(&agent, range)| add(name(agent), &units[range])),
        }
    }
    format!("{{ {} }}", lines.join(", "))
}

/// The units for each entry that all these agents can share, if their units are alike.
fn shared(ranges: &[Range<usize>], units: &[f64]) -> Option<Vec<f64>> {
    let size =
        Some(ranges[0].len()).filter(|&size| ranges.iter().all(|range| range.len() == size))?;
    let mean = |entry: usize| {
        let across = Vec::from_iter(ranges.iter().map(|range| units[range.start + entry]));
        are_alike(&across).then(|| geometric_mean(&across))
    };
    (0..size).map(mean).collect()
}
