//! Lower bounds on the minimum of the cost over X and on the saddle value. The dual radius is
//! computed from them.

use saddlesim_model::{Problem, TapeScratch};

use super::face::frank_wolfe_gap;
use super::goal::{Goal, Pair};
use super::lift::Lifted;
use super::measures::dot;
use super::multipliers::solve;
use super::newton::Newton;
use super::newton::merit::Merit;
use crate::Saddle;
use crate::target::Weights;

/// A lower bound on f over X. The search starts at `start`.
pub(crate) fn of_objective(lifted: &Lifted, start: &[f64]) -> f64 {
    if lifted.is_plain() {
        return by_tangent(lifted.original, start);
    }
    if !lifted.is_bounded {
        return f64::NEG_INFINITY;
    }
    let alone = lifted.without_shared_constraints();
    let goal = Goal {
        nu: 0.0,
        epsilon: 0.0,
        margin: 0.0,
        shared: 0,
        tolerance: 1e-4,
        max_rounds: 4,
        takes_any_solution: false,
    };
    let (x, mu) = (
        lifted.pair(start, &[]).x,
        vec![0.0; alone.constraints().len()],
    );
    let Pair { x, mu } = solve(&alone, &goal, Pair { x, mu });
    // By weak duality, the Lagrangian of any dual feasible multipliers is at most f on X.
    let (value, gradient) = lagrangian(&alone, &x, &mu, (0.0, 0.0));
    let bound = value - frank_wolfe_gap(&alone, &x, &gradient) - 1e-12 * value.abs();
    bound.max(f64::NEG_INFINITY)
}

/// Bounds a convex f from below by the minimum of its tangent plane over X. Taking the tangent near
/// the minimizer makes the bound tight.
fn by_tangent(problem: &Problem, start: &[f64]) -> f64 {
    let merit = Merit {
        problem,
        nu: Some(0.0),
        penalties: &[],
    };
    let (mut bound, mut first_value) = (f64::NEG_INFINITY, None);
    Newton::new(problem, merit.nu).minimize(&merit, start.to_vec(), &mut |point, _| {
        let fall = frank_wolfe_gap(problem, &point.x, &point.gradient);
        // Only the last bound is kept, not the best. For a nonconvex f, an earlier tangent may give
        // a bound that is too high.
        bound = point.value - fall - point.noise;
        fall <= point.noise + 1e-4 * (*first_value.get_or_insert(point.value) - point.value)
    });
    bound
}

/// A lower bound on `min L(·, μ̂)`, and so on the saddle value.
pub(crate) fn of_saddle_value(lifted: &Lifted, weights: Weights, saddle: &Saddle) -> f64 {
    let (problem, Saddle { x, mu, .. }, nu) = (lifted.original, saddle, weights.nu);
    let (value, gradient) = lagrangian(problem, x, mu, (nu, weights.epsilon));
    if lifted.is_plain() {
        return value - frank_wolfe_gap(problem, x, &gradient) - 1e-12 * value.abs();
    }
    // The smooth part is at least its tangent plane plus (ν/2)‖y − x̂‖². A proximal step minimizes
    // the sum of that bound and the kinks over X.
    let mut y: Vec<f64> = x.iter().zip(&gradient).map(|(x, g)| x - g / nu).collect();
    if problem.prox(&mut y, 1.0 / nu).is_err() {
        return f64::NEG_INFINITY;
    }
    let kinks = problem.agents().iter().flat_map(|agent| &agent.kinks);
    let mut change: f64 = kinks.map(|kink| kink.value(&y) - kink.value(x)).sum();
    for ((y, x), g) in y.iter().zip(x).zip(&gradient) {
        change += (y - x) * (g + 0.5 * nu * (y - x));
    }
    value + change.min(0.0) - 1e-12 * value.abs()
}

/// The Lagrangian's value, and the gradient of its smooth part.
fn lagrangian(
    problem: &Problem,
    x: &[f64],
    mu: &[f64],
    (nu, epsilon): (f64, f64),
) -> (f64, Vec<f64>) {
    let scratch = &mut TapeScratch::default();
    let mut gradient = vec![0.0; x.len()];
    problem.lagrangian_gradient(x, mu, nu, scratch, &mut gradient);
    let mut value = problem.objective(x, scratch) + 0.5 * nu * dot(x, x);
    for (constraint, mu) in problem.constraints().iter().zip(mu) {
        value += mu * (constraint.function.value(x, scratch) - 0.5 * epsilon * mu);
    }
    (value, gradient)
}
