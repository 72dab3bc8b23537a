//! The two points that a run is measured against, each with its residual.

use saddlesim_model::{Problem, TapeScratch};

use super::feasibility::margin::Interior;
use super::goal::{Goal, Pair};
use super::lift::Lifted;
use super::measures::{has_escaped, is_large, largest};
use super::multipliers::solve;
use super::radius::rests_on_optimum;
use super::residual::{Residual, promised_gain};
use super::unbounded::refuse_if_unbounded;
use crate::target::Weights;
use crate::{Optimum, Refusal, Saddle};

const MAX_ROUNDS: usize = 60;
const MAX_RESTARTS: usize = 30;

/// A solution of the smooth problem, and the same in the original's terms.
struct Solution {
    lifted: Pair,
    pair: Pair,
    residual: Residual,
}

/// The saddle point of the regularized Lagrangian, sought from the agents' start, and the optimum.
/// That is sought from the saddle point and, failing that, from a feasible point: on a non-convex
/// problem the first search can end outside the constraints.
pub(crate) fn references(
    lifted: &Lifted,
    weights: Weights,
    feasible: &Interior,
    warnings: &mut Vec<String>,
) -> Result<(Saddle, Optimum), Refusal> {
    let problem = lifted.original;
    let saddle = seek_saddle(lifted, weights.nu, weights.epsilon);
    // Stored runs of problems of the paper's kind must keep their dual radius.
    let takes_any = !(lifted.is_plain() && rests_on_optimum(lifted, feasible));
    let optimum_from = |start: Pair| {
        let found = seek(lifted, (0.0, 0.0), (1e-6, takes_any), start);
        if !lifted.is_bounded {
            let has_escaped = has_escaped(&lifted.smooth(0.0).0, &found.lifted.x);
            refuse_if_unbounded(problem, &saddle.pair.x, &found.pair.x, has_escaped)?;
        }
        Ok::<_, Refusal>(found)
    };
    let mut optimum = optimum_from(saddle.lifted.clone())?;
    if optimum.residual.is_poor && !is_large(problem) {
        let second = optimum_from(lifted.pair(&feasible.x, &[]))?;
        if second.residual.largest < optimum.residual.largest || !second.residual.is_poor {
            optimum = second;
        }
    }
    let affected = "errors measured against it";
    saddle
        .residual
        .warn("reference saddle point", affected, warnings);
    let affected = "its objective and the regularization's cost";
    optimum
        .residual
        .warn("reference optimum", affected, warnings);
    let saddle = Saddle {
        x: saddle.pair.x,
        mu: saddle.pair.mu,
        residual: saddle.residual.largest,
    };
    let optimum = Optimum {
        objective: problem.objective(&optimum.pair.x, &mut TapeScratch::default()),
        x: optimum.pair.x,
        mu: optimum.pair.mu,
        residual: optimum.residual.largest,
    };
    Ok((saddle, optimum))
}

fn seek_saddle(lifted: &Lifted, nu: f64, epsilon: f64) -> Solution {
    let start = lifted.pair(&lifted.original.start(), &[]);
    seek(lifted, (nu, epsilon), (1e-10, false), start)
}

/// x̂ alone.
pub(crate) fn saddle_states(lifted: &Lifted, nu: f64, epsilon: f64) -> Vec<f64> {
    seek_saddle(lifted, nu, epsilon).pair.x
}

/// Solves to rounding error, or to the `tolerance` if the problem is large.
fn seek(
    lifted: &Lifted,
    (nu, epsilon): (f64, f64),
    (tolerance, takes_any_solution): (f64, bool),
    start: Pair,
) -> Solution {
    let (smooth, remaining_nu) = lifted.smooth(nu);
    let goal = Goal {
        nu: remaining_nu,
        epsilon,
        margin: 0.0,
        shared: lifted.original.constraints().len(),
        tolerance: if is_large(&smooth) { tolerance } else { 1e-15 },
        max_rounds: MAX_ROUNDS,
        takes_any_solution,
    };
    let found = persist(&smooth, &goal, solve(&smooth, &goal, start));
    let pair = lifted.restore(&found);
    let mut residual = Residual::of(lifted.original, &Goal { nu, ..goal }, &pair);
    if !lifted.is_plain() && !is_large(&smooth) {
        // In small units a wrong point has a small residual, so the solver's own units judge too.
        let (gain, size) = promised_gain(&smooth, &goal, &found);
        residual.is_poor |= gain > 1e-3 * size + 1e-9 * cost_nearby(&smooth, &found.x);
    }
    Solution {
        residual,
        lifted: found,
        pair,
    }
}

/// The size of the cost one unit away, which stands in where it is 0 at `x`.
fn cost_nearby(problem: &Problem, x: &[f64]) -> f64 {
    let beside = |offset: f64| {
        let moved = |(i, x): (usize, &f64)| x + offset * (1 + i % 3) as f64;
        let mut point: Vec<f64> = x.iter().enumerate().map(moved).collect();
        problem.project(&mut point);
        problem.objective(&point, &mut TapeScratch::default())
    };
    largest([beside(-1.0), beside(1.0)])
}

/// Solves again while the slope promises a gain. Beside a pole, as of `log(x)` at 1e-30, curvature
/// is so high that the solver's scales take any point for the answer; each solve takes them anew.
fn persist(problem: &Problem, goal: &Goal, mut pair: Pair) -> Pair {
    let (share, tolerance) = match is_large(problem) {
        true => (1e-2, goal.tolerance),
        false => (1e-7, 0.0),
    };
    let (mut gain, mut size) = promised_gain(problem, goal, &pair);
    for _ in 0..MAX_RESTARTS {
        if gain <= share * size || has_escaped(problem, &pair.x) {
            break;
        }
        let next = solve(problem, &Goal { tolerance, ..*goal }, pair.clone());
        let before = gain;
        (gain, size) = promised_gain(problem, goal, &next);
        if gain < 0.5 * before {
            pair = next;
        } else {
            break;
        }
    }
    pair
}
