//! Chooses the Slater point that makes the dual radius small.

use saddlesim_model::{Problem, TapeScratch};

use super::goal::Goal;
use super::lift::Lifted;
use super::margin::{Interior, reach_margin, strict_margin};
use super::measures::{inequality_sum, is_large};
use super::multipliers::solve;
use super::scale::widths;
use crate::{Optimum, Saddle};

/// The search for the best point solves the problem several times; it is left out past this many
/// coefficients, and ends when it can gain less than this share of R.
const MOST_COEFFICIENTS: usize = 200_000;
const WORTHWHILE: f64 = 0.03;
const MAX_BISECTIONS: usize = 10;
/// A margin above this comes from a bound that stands for "none", and is cut faster than by halves.
const VAST_MARGIN: f64 = 1e4;

/// The least radius found, with its point and that point's margin.
pub(super) fn choose(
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

pub(super) fn is_sought_towards_optimum(lifted: &Lifted) -> bool {
    let problem = lifted.with_rows();
    let coefficients = || problem.functions().map(|(_, f)| f.affine.terms.len());
    // Without a curved constraint the radius does not shorten the step, so a rough one serves.
    let is_affine = || problem.constraints().iter().all(|g| g.function.is_affine());
    is_large(problem)
        || coefficients().sum::<usize>() > MOST_COEFFICIENTS
        || is_affine() && !lifted.is_plain()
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
        let margin = strict_margin(problem, &interior.strict, &x, &g, 0.0, &widths);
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
        if !is_vast && (slope - radius).abs() * (high - low) <= WORTHWHILE * radius * margin {
            break;
        }
    }
    best
}
