//! The denominators of the relative objective gap and the relative violations. Each has the unit of
//! the quantity that it divides, so the ratios do not depend on units.

use std::cell::LazyCell;

use saddlesim_model::{Problem, TapeScratch};
use saddlesim_scenario::Scenario;

/// A bound of this magnitude or more is treated as absent.
const NO_BOUND: f64 = 1e12;
/// A constraint's sides count as 0 below this fraction of its constant term.
const ZERO_BELOW_CONSTANT: f64 = 1e-4;
/// Without a constant term, they count as 0 below this fraction of the largest term.
const ZERO_BELOW_TERM: f64 = 0.1;
/// f* counts as 0 below this fraction of the size that would replace it, provided that it is also
/// smaller than the change in cost under `PERTURBATION`.
const ZERO_BELOW_FALLBACK: f64 = 1e-6;
/// A small move of x*, relative to the sizes of the variables.
const PERTURBATION: f64 = 1e-4;

/// |f*|. If that is about 0, it is the gap at the start; and if the start is near optimal, the gap
/// at one variable size from x*.
pub(super) fn of_cost(problem: &Problem, optimum: &[f64], objective: f64) -> f64 {
    let gap = |x: &[f64]| (problem.objective(x, &mut TapeScratch::default()) - objective).abs();
    let start = problem.start();
    let sizes = LazyCell::new(|| of_variables(problem, optimum));
    let gap_at = |fraction: f64| {
        let gaps = [fraction, -fraction].map(|fraction| {
            // The shift differs between entries, because a cost of differences is blind to a
            // uniform one.
            let shift = |i: usize| sizes[i].max((start[i] - optimum[i]).abs()) / (1 + i % 7) as f64;
            let mut x = Vec::from_iter((0..start.len()).map(|i| optimum[i] + fraction * shift(i)));
            problem.project(&mut x);
            gap(&x)
        });
        gaps[0].max(gaps[1])
    };
    let (size, at_start) = (objective.abs(), gap(&start));
    let starts_near_optimum = at_start <= size;
    if size > ZERO_BELOW_FALLBACK * at_start && !starts_near_optimum {
        return size;
    }
    let fallback = if starts_near_optimum {
        gap_at(1.0)
    } else {
        at_start
    };
    let is_zero = size <= ZERO_BELOW_FALLBACK * fallback && size <= gap_at(PERTURBATION);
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
            let is_zero = left.min(right) == 0.0 || sides < ZERO_BELOW_CONSTANT * constant;
            return if is_zero { sides.max(constant) } else { sides };
        }
        let mut term = 0.0_f64;
        g.gradient(optimum, scratch, |i, slope| {
            term = term.max(slope.abs() * variables[i]);
        });
        let is_zero = sides < ZERO_BELOW_TERM * term;
        first_usable([if is_zero { term } else { sides }, sides])
    };
    constraints.enumerate().map(size).collect()
}

/// The size of each variable: the largest magnitude in its vector at x*, or if that is 0, at the
/// start, or else in its set.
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

/// The first size that one can divide by, or 1.
fn first_usable<const N: usize>(sizes: [f64; N]) -> f64 {
    sizes
        .into_iter()
        .find(|size| size.is_normal())
        .unwrap_or(1.0)
}
