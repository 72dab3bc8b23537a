//! The dual radius R, an upper bound on the sum of the saddle point's inequality multipliers.
//! docs/internals/analysis.md derives both of its formulas.

use saddlesim_model::{Problem, Relation, TapeScratch};

use super::feasibility::margin::Interior;
use super::feasibility::slater;
use super::floor;
use super::lift::Lifted;
use super::measures::{dot, inequality_sum};
use crate::target::Weights;
use crate::{Optimum, Saddle, Slater};

/// Computes R. Also returns the Slater point that R is derived from, if there is one.
pub(crate) fn dual_radius(
    lifted: &Lifted,
    weights: Weights,
    saddle: &Saddle,
    optimum: &Optimum,
    interior: Interior,
) -> (f64, Option<Slater>) {
    let problem = lifted.original;
    let is_inequality = |j: &usize| problem.constraints()[*j].relation == Relation::AtMost;
    let inequalities: Vec<usize> = (0..saddle.mu.len()).filter(is_inequality).collect();
    if inequalities.is_empty() {
        return (0.0, None);
    }
    let (radius, slater) = if inequalities.iter().all(|&j| interior.strict[j]) {
        let (radius, slater) = from_slater_point(lifted, weights, (saddle, optimum), interior);
        (radius, Some(slater))
    } else {
        let floor = floor::of_saddle_value(lifted, weights, saddle);
        let length = multiplier_norm_bound(problem, weights, &optimum.x, floor);
        ((inequalities.len() as f64).sqrt() * length, None)
    };
    // For a convex problem, both formulas exceed this sum. For a nonconvex one they may not.
    let needed = inequality_sum(problem, &saddle.mu);
    let radius = if radius >= needed {
        radius
    } else {
        2.0 * needed
    };
    (round_up(radius), slater)
}

/// Whether R depends on which of several optima was found.
pub(super) fn depends_on_optimum(lifted: &Lifted, interior: &Interior) -> bool {
    let mut constraints = lifted.original.constraints().iter().zip(&interior.strict);
    constraints.any(|(g, is_strict)| g.relation == Relation::AtMost && !is_strict)
        || slater::is_sought_towards_optimum(lifted)
}

fn from_slater_point(
    lifted: &Lifted,
    weights: Weights,
    references: (&Saddle, &Optimum),
    interior: Interior,
) -> (f64, Slater) {
    let (problem, saddle) = (lifted.original, references.0);
    let objective_lower_bound = floor::of_objective(lifted, &saddle.x);
    let mut floor = objective_lower_bound;
    // The minimum of f over X ignores the equalities, and can be far below the saddle value.
    if floor.is_infinite()
        || problem
            .constraints()
            .iter()
            .any(|g| g.relation == Relation::Equal)
    {
        floor = floor.max(floor::of_saddle_value(lifted, weights, saddle));
    }
    let radius_from =
        |x: &[f64], margin: f64| (value_ceiling(problem, weights, x) - floor) / margin;
    let (radius, x, margin) = slater::choose(lifted, weights.nu, references, interior, radius_from);
    let slater = Slater {
        x,
        margin,
        objective_lower_bound,
    };
    (radius, slater)
}

/// An upper bound on ‖μ̂‖, from any point `x` of X and the lower bound `floor` on the saddle value.
fn multiplier_norm_bound(problem: &Problem, weights: Weights, x: &[f64], floor: f64) -> f64 {
    let scratch = &mut TapeScratch::default();
    let constraints = problem.constraints().iter();
    let violations = constraints.map(|g| g.relation.violation(g.function.value(x, scratch)));
    let violation = violations.fold(0.0, libm::hypot);
    let gap = problem.objective(x, scratch) + 0.5 * weights.nu * dot(x, x) - floor;
    let root = (violation * violation + 2.0 * weights.epsilon * gap)
        .max(0.0)
        .sqrt();
    (violation + root) / weights.epsilon
}

/// `f + (ν/2)‖x‖² + ‖h‖²/(2ε)`. The last term is the most that the rounding errors h of the
/// equalities can add to the Lagrangian.
fn value_ceiling(problem: &Problem, weights: Weights, x: &[f64]) -> f64 {
    let scratch = &mut TapeScratch::default();
    let equalities = problem
        .constraints()
        .iter()
        .filter(|g| g.relation == Relation::Equal);
    let misses: Vec<f64> = equalities.map(|h| h.function.value(x, scratch)).collect();
    let regularization = weights.nu * dot(x, x) + dot(&misses, &misses) / weights.epsilon;
    problem.objective(x, scratch) + 0.5 * regularization
}

/// Rounds up to four significant digits, so that the value is easy to copy into a scenario.
pub(crate) fn round_up(value: f64) -> f64 {
    let rounded = |value: f64| format!("{value:.3e}").parse().unwrap_or(value);
    let nearest = rounded(value);
    if nearest >= value {
        return nearest;
    }
    let last_digit = libm::pow(10.0, libm::floor(libm::log10(value)) - 3.0);
    rounded(nearest + last_digit)
}
