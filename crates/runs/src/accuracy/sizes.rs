//! What a gap and a violation are shares of. Each size has the unit of what it divides.

use std::cell::LazyCell;

use saddlesim_model::{Problem, TapeScratch};
use saddlesim_scenario::Scenario;

/// A bound this far out stands for "none".
const NO_BOUND: f64 = 1e12;
/// Sides count as 0 below this share of the constraint's constant,
const BESIDE_CONSTANT: f64 = 1e-4;
/// or, if it has none, below this share of its largest term.
const BESIDE_TERMS: f64 = 0.1;
/// f* counts as 0 below this share of its fallback,
const BESIDE_FALLBACK: f64 = 1e-6;
/// if moving x* by this share of its size also changes the cost by more than f*.
const NUDGE: f64 = 1e-4;

/// |f*|. If that is 0, the gap at the start, or else the gap a variable's size away from x*.
pub(super) fn of_cost(problem: &Problem, optimum: &[f64], objective: f64) -> f64 {
    let gap = |x: &[f64]| (problem.objective(x, &mut TapeScratch::default()) - objective).abs();
    let (start, sizes) = (
        problem.start(),
        LazyCell::new(|| of_variables(problem, optimum)),
    );
    let gap_at = |share: f64| {
        let gaps = [share, -share].map(|share| {
            // Uneven, because a cost of differences would not notice an even shift.
            let shift = |i: usize| sizes[i].max((start[i] - optimum[i]).abs()) / (1 + i % 7) as f64;
            let mut x = Vec::from_iter((0..start.len()).map(|i| optimum[i] + share * shift(i)));
            problem.project(&mut x);
            gap(&x)
        });
        gaps[0].max(gaps[1])
    };
    let (size, at_start) = (objective.abs(), gap(&start));
    let starts_level = at_start <= size;
    if size > BESIDE_FALLBACK * at_start && !starts_level {
        return size;
    }
    let fallback = if starts_level { gap_at(1.0) } else { at_start };
    let is_zero = size <= BESIDE_FALLBACK * fallback && size <= gap_at(NUDGE);
    first_usable([if is_zero { fallback } else { size }, size])
}

/// The larger side of each constraint at x*. If both are 0, its constant or its largest term.
pub(super) fn of_constraints(scenario: &Scenario, optimum: &[f64]) -> Vec<f64> {
    let (problem, scratch) = (&scenario.problem, &mut TapeScratch::default());
    let variables = LazyCell::new(|| of_variables(problem, optimum));
    let constraints = problem.constraints().iter().map(|g| &g.function);
    let size = |(index, g): (usize, &saddlesim_model::Function)| {
        let value = g.value(optimum, scratch);
        let [left, right] = scenario.sides.sizes(index, value, optimum, scratch);
        let (sides, constant) = (left.max(right), g.affine.constant.abs());
        if constant > 0.0 {
            // `x - 5 <= 0` is `x <= 5`.
            let is_zero = left.min(right) == 0.0 || sides < BESIDE_CONSTANT * constant;
            return if is_zero { sides.max(constant) } else { sides };
        }
        let mut term = 0.0_f64;
        g.gradient(optimum, scratch, |i, slope| {
            term = term.max(slope.abs() * variables[i]);
        });
        first_usable([
            if sides < BESIDE_TERMS * term {
                term
            } else {
                sides
            },
            sides,
        ])
    };
    constraints.enumerate().map(size).collect()
}

/// For each entry, the largest entry of its vector at x*; if that is 0, at the start or in its set.
fn of_variables(problem: &Problem, optimum: &[f64]) -> Vec<f64> {
    let largest = |values: &[f64]| values.iter().fold(0.0, |peak: f64, v| peak.max(v.abs()));
    let bounded = |bound: f64| if bound.abs() < NO_BOUND { bound } else { 0.0 };
    let ranges = problem
        .factors()
        .flat_map(|(entries, set)| (0..entries.len()).map(move |entry| set.entry_range(entry)));
    let extents = Vec::from_iter(ranges.map(|(low, high)| largest(&[low, high].map(bounded))));
    let (start, mut sizes) = (problem.start(), vec![1.0; optimum.len()]);
    for (index, agent) in problem.agents().iter().enumerate() {
        let whole = problem.range(index);
        let parts = agent.parts.iter();
        let parts = parts.map(|part| whole.start + part.range.start..whole.start + part.range.end);
        for vector in parts.chain(agent.parts.is_empty().then(|| whole.clone())) {
            let [solved, start, extent] =
                [optimum, &start, &extents].map(|values| largest(&values[vector.clone()]));
            let is_rounding = solved < 1e-12 * start.max(extent);
            let solved = if is_rounding { 0.0 } else { solved };
            sizes[vector].fill(first_usable([solved, start, extent]));
        }
    }
    sizes
}

/// The first that one can divide by, or 1.
fn first_usable<const N: usize>(sizes: [f64; N]) -> f64 {
    sizes
        .into_iter()
        .find(|size| size.is_normal())
        .unwrap_or(1.0)
}
