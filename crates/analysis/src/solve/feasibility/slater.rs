//! Chooses the Slater point that makes the dual radius small.

use saddlesim_model::{Problem, TapeScratch};

use super::margin::{Interior, reach_margin, strict_margin};
use crate::solve::goal::Goal;
use crate::solve::lift::Lifted;
use crate::solve::measures::{inequality_sum, is_large};
use crate::solve::multipliers::solve;
use crate::solve::scale::widths;
use crate::{Optimum, Saddle};

/// The search for the best point solves the problem several times. It is skipped for problems with
/// more than `MAX_COEFFICIENTS` linear coefficients, and stops when it can reduce the radius by
/// less than the fraction `MIN_GAIN`.
const MAX_COEFFICIENTS: usize = 200_000;
const MIN_GAIN: f64 = 0.03;
const MAX_BISECTIONS: usize = 10;
/// A margin above this comes from a bound that stands for "no bound". It is reduced by a factor of
/// 32 at a time instead of being bisected.
const HUGE_MARGIN: f64 = 1e4;

/// Returns the least radius found, its Slater point, and that point's margin.
pub(crate) fn choose(
    lifted: &Lifted,
    nu: f64,
    (saddle, optimum): (&Saddle, &Optimum),
    interior: Interior,
    radius_from: impl Fn(&[f64], f64) -> f64,
) -> (f64, Vec<f64>, f64) {
    if is_sought_towards_optimum(lifted) {
        best_towards(lifted.with_rows(), interior, &optimum.x, radius_from)
    } else {
        best_point(lifted, nu, saddle, interior, radius_from)
    }
}

pub(crate) fn is_sought_towards_optimum(lifted: &Lifted) -> bool {
    let problem = lifted.with_rows();
    let coefficients = || problem.functions().map(|(_, f)| f.affine.terms.len());
    // If all constraints are affine, the radius does not affect the step size, so a rough one is
    // enough.
    let is_affine = || problem.constraints().iter().all(|g| g.function.is_affine());
    is_large(problem)
        || coefficients().sum::<usize>() > MAX_COEFFICIENTS
        || is_affine() && !lifted.is_plain()
}

/// Repeatedly moves the interior point halfway to the optimum, for as long as that reduces the
/// radius.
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
        let margin = strict_margin(problem, &interior.strict, &x, &g, 0.0, &widths);
        match margin.map(|margin| (radius_from(&x, margin), x, margin)) {
            Some(next) if next.0 < (1.0 - MIN_GAIN) * best.0 => best = next,
            _ => break,
        }
    }
    best
}

/// Bisects on the margin t. Let c(t) be the least cost of a point with margin t, so that the radius
/// is `R(t) = (c(t) − lower bound)/t`. The derivative c′(t) is the sum of that point's multipliers,
/// and R decreases in t as long as `c′(t) < R(t)`.
fn best_point(
    lifted: &Lifted,
    nu: f64,
    saddle: &Saddle,
    interior: Interior,
    radius_from: impl Fn(&[f64], f64) -> f64,
) -> (f64, Vec<f64>, f64) {
    let Interior {
        x,
        margin,
        ceiling,
        strict,
    } = interior;
    let (smooth, nu) = lifted.smooth(nu);
    let mut best = (radius_from(&x, margin), x, margin);
    let (mut low, mut high) = (0.0, ceiling.min(1e12).max(margin));
    let mut pair = lifted.pair(&saddle.x, &saddle.mu);
    let mut bisections = 0;
    while bisections < MAX_BISECTIONS {
        let is_huge = low == 0.0 && high > HUGE_MARGIN;
        bisections += usize::from(!is_huge);
        let margin = if is_huge {
            high / 32.0
        } else {
            0.5 * (low + high)
        };
        let goal = Goal {
            nu,
            epsilon: 0.0,
            margin,
            shared: saddle.mu.len(),
            tolerance: 1e-3 * margin.min(1.0),
            max_rounds: 4,
            takes_any_solution: false,
        };
        let cheapest = solve(&smooth, &goal, pair.clone());
        let near = lifted.restore(&cheapest).x;
        let (x, reached) = match reach_margin(lifted.with_rows(), &strict, near, margin, 0.98) {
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
        let (radius, slope) = (
            radius_from(&x, reached),
            inequality_sum(lifted.original, &pair.mu),
        );
        if radius < best.0 {
            best = (radius, x, reached);
        }
        *(if slope < radius { &mut low } else { &mut high }) = margin;
        if !is_huge && (slope - radius).abs() * (high - low) <= MIN_GAIN * radius * margin {
            break;
        }
    }
    best
}
