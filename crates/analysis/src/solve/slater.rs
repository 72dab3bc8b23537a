//! The dual radius, from a Slater point chosen to make it small.

use saddlesim_model::{Problem, Relation, TapeScratch};

use super::face::largest_fall;
use super::feasibility::{Interior, inequality_sum, reach_margin, strict_margin};
use super::merit::Merit;
use super::multipliers::{Goal, Pair, solve};
use super::newton::Newton;
use super::scale::widths;
use super::{dot, is_large};
use crate::{Optimum, Saddle, Settings, Slater};

/// The search for the best point solves the problem several times; it is left out past this many
/// coefficients, and ends when it can gain less than this share of R.
const MOST_COEFFICIENTS: usize = 200_000;
const WORTHWHILE: f64 = 0.03;
const MAX_BISECTIONS: usize = 10;
/// A margin above this comes from a bound that stands for "none", and is cut faster than by halves.
const VAST_MARGIN: f64 = 1e4;

/// R and the point it comes from; `None` without inequalities.
pub(crate) fn dual_radius(
    problem: &Problem,
    settings: &Settings,
    saddle: &Saddle,
    optimum: &Optimum,
    interior: Interior,
) -> Option<(f64, Slater)> {
    let has = |relation| problem.constraints().iter().any(|g| g.relation == relation);
    if !has(Relation::AtMost) {
        return None;
    }
    let objective_lower_bound = objective_lower_bound(problem, &saddle.x);
    let mut floor = objective_lower_bound;
    if has(Relation::Equal) {
        // min f ignores what the equalities cost, which can be nearly all of f.
        floor = floor.max(saddle_value_lower_bound(problem, settings, saddle));
    }
    let radius_from =
        |x: &[f64], margin: f64| (value_ceiling(problem, settings, x) - floor) / margin;
    let coefficients: usize = problem.functions().map(|(_, f)| f.affine.terms.len()).sum();
    let (radius, x, margin) = if is_large(problem) || coefficients > MOST_COEFFICIENTS {
        best_towards(problem, interior, &optimum.x, radius_from)
    } else {
        best_point(problem, settings.nu, saddle, interior, radius_from)
    };
    let slater = Slater {
        x,
        margin,
        objective_lower_bound,
    };
    // The formula already exceeds this sum unless the problem is not convex.
    let needed = inequality_sum(problem, &saddle.mu);
    let radius = if radius >= needed {
        radius
    } else {
        2.0 * needed
    };
    Some((round_up(radius), slater))
}

/// A convex f lies above its tangent plane at any point, and a near-minimum makes that tight.
fn objective_lower_bound(problem: &Problem, start: &[f64]) -> f64 {
    let merit = Merit {
        problem,
        nu: Some(0.0),
        penalties: &[],
    };
    let (mut bound, mut first_value) = (f64::NEG_INFINITY, None);
    Newton::new(problem, merit.nu).minimize(&merit, start.to_vec(), &mut |point, _| {
        let fall = largest_fall(problem, &point.x, &point.gradient);
        // The last tangent alone counts: on a non-convex f an earlier one may lie higher.
        bound = point.value - fall - point.noise;
        fall <= point.noise + 1e-4 * (*first_value.get_or_insert(point.value) - point.value)
    });
    bound
}

/// A lower bound on `min L(·, μ̂)`, and so on the saddle value, from the tangent plane at x̂.
fn saddle_value_lower_bound(problem: &Problem, settings: &Settings, saddle: &Saddle) -> f64 {
    let Saddle { x, mu, .. } = saddle;
    let scratch = &mut TapeScratch::default();
    let mut gradient = vec![0.0; x.len()];
    problem.lagrangian_gradient(x, mu, settings.nu, scratch, &mut gradient);
    let mut value = problem.objective(x, scratch) + 0.5 * settings.nu * dot(x, x);
    for (constraint, mu) in problem.constraints().iter().zip(mu) {
        value += mu * (constraint.function.value(x, scratch) - 0.5 * settings.epsilon * mu);
    }
    value - largest_fall(problem, x, &gradient) - 1e-12 * value.abs()
}

/// `f + (ν/2)‖x‖²`, plus the most that the equalities' rounding can add to the Lagrangian.
fn value_ceiling(problem: &Problem, settings: &Settings, x: &[f64]) -> f64 {
    let scratch = &mut TapeScratch::default();
    let equalities = problem
        .constraints()
        .iter()
        .filter(|g| g.relation == Relation::Equal);
    let misses: Vec<f64> = equalities.map(|h| h.function.value(x, scratch)).collect();
    let regularization = settings.nu * dot(x, x) + dot(&misses, &misses) / settings.epsilon;
    problem.objective(x, scratch) + 0.5 * regularization
}

/// Halves the way from the interior point to the optimum for as long as that shrinks the radius.
fn best_towards(
    problem: &Problem,
    interior: Interior,
    optimum: &[f64],
    radius_from: impl Fn(&[f64], f64) -> f64,
) -> (f64, Vec<f64>, f64) {
    let (widths, scratch) = (widths(problem), &mut TapeScratch::default());
    let mut best = (
        radius_from(&interior.x, interior.margin),
        interior.x,
        interior.margin,
    );
    for _ in 0..MAX_BISECTIONS {
        let mut x: Vec<f64> = best
            .1
            .iter()
            .zip(optimum)
            .map(|(a, b)| 0.5 * (a + b))
            .collect();
        problem.project(&mut x);
        let constraints = problem.constraints().iter();
        let g: Vec<f64> = constraints.map(|g| g.function.value(&x, scratch)).collect();
        let margin = strict_margin(problem, &x, &g, 0.0, &widths);
        match margin.map(|margin| (radius_from(&x, margin), x, margin)) {
            Some(next) if next.0 < (1.0 - WORTHWHILE) * best.0 => best = next,
            _ => break,
        }
    }
    best
}

/// Bisects on the margin t. The cheapest point with margin t has multipliers whose sum is the slope
/// of its cost in t, so the radius falls with t as long as that sum is below it.
fn best_point(
    problem: &Problem,
    nu: f64,
    saddle: &Saddle,
    interior: Interior,
    radius_from: impl Fn(&[f64], f64) -> f64,
) -> (f64, Vec<f64>, f64) {
    let Interior { x, margin, ceiling } = interior;
    let mut best = (radius_from(&x, margin), x, margin);
    let (mut low, mut high) = (0.0, ceiling.min(1e12).max(margin));
    let mut pair = Pair {
        x: saddle.x.clone(),
        mu: saddle.mu.clone(),
    };
    let mut bisections = 0;
    while bisections < MAX_BISECTIONS {
        let is_vast = low == 0.0 && high > VAST_MARGIN;
        bisections += usize::from(!is_vast);
        let margin = if is_vast {
            high / 32.0
        } else {
            0.5 * (low + high)
        };
        let goal = Goal {
            nu,
            epsilon: 0.0,
            margin,
            tolerance: 1e-3 * margin.min(1.0),
            max_rounds: 4,
        };
        let cheapest = solve(problem, &goal, pair.clone());
        let (x, reached) = match reach_margin(problem, cheapest.x.clone(), margin, 0.98) {
            Ok(found) => found,
            Err(shortfall) => {
                high = shortfall
                    .ceiling
                    .min(margin)
                    .max(low)
                    .max(best.2.min(margin));
                continue;
            }
        };
        pair = cheapest;
        let (radius, slope) = (radius_from(&x, reached), inequality_sum(problem, &pair.mu));
        if radius < best.0 {
            best = (radius, x, reached);
        }
        *(if slope < radius { &mut low } else { &mut high }) = margin;
        if !is_vast && (slope - radius).abs() * (high - low) <= WORTHWHILE * radius * margin {
            break;
        }
    }
    best
}

/// The next number with four significant digits, which is easy to copy into a scenario.
pub(crate) fn round_up(value: f64) -> f64 {
    let rounded = |value: f64| format!("{value:.3e}").parse().unwrap_or(value);
    let nearest = rounded(value);
    if nearest >= value {
        return nearest;
    }
    let last_digit = libm::pow(10.0, libm::floor(libm::log10(value)) - 3.0);
    rounded(nearest + last_digit)
}
