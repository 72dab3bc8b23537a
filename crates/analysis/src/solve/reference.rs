//! Computes the two reference points, the regularized saddle point and the optimum, each with its
//! residual.

use saddlesim_model::{Problem, TapeScratch};

use super::feasibility::margin::Interior;
use super::goal::{Goal, Pair};
use super::lift::Lifted;
use super::measures::{has_escaped, is_large, largest};
use super::multipliers::solve;
use super::radius::depends_on_optimum;
use super::residual::{Residual, predicted_decrease};
use super::unbounded::refuse_if_unbounded;
use crate::target::Weights;
use crate::{Optimum, Refusal, Saddle};

const MAX_ROUNDS: usize = 60;
const MAX_RESTARTS: usize = 30;

/// A solution in the variables of the smooth problem (`lifted`) and of the original one (`pair`).
struct Solution {
    lifted: Pair,
    pair: Pair,
    residual: Residual,
}

/// Computes the saddle point of the regularized Lagrangian, starting from the agents' start, and
/// then the optimum, starting from the saddle point. If the optimum's residual is poor, it tries
/// again from a feasible point, because on a nonconvex problem the first search can end infeasible.
pub(crate) fn references(
    lifted: &Lifted,
    weights: Weights,
    feasible: &Interior,
    warnings: &mut Vec<String>,
) -> Result<(Saddle, Optimum), Refusal> {
    let problem = lifted.original;
    let saddle = seek_saddle(lifted, weights.nu, weights.epsilon);
    // If the dual radius depends on which optimum is found, stopping early would change it. Stored
    // runs of problems that need no reformulation must keep theirs.
    let any_optimum_will_do = !(lifted.is_plain() && depends_on_optimum(lifted, feasible));
    let optimum_from = |start: Pair| {
        let found = seek(lifted, (0.0, 0.0), (1e-6, any_optimum_will_do), start);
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

/// Computes only the saddle point's state x̂.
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
    let found = restart_while_improving(&smooth, &goal, solve(&smooth, &goal, start));
    let pair = lifted.restore(&found);
    let mut residual = Residual::of(lifted.original, &Goal { nu, ..goal }, &pair);
    if !lifted.is_plain() && !is_large(&smooth) {
        // In small units even a wrong point has a small residual, so it is also checked in the
        // solver's own units.
        let (gain, size) = predicted_decrease(&smooth, &goal, &found);
        residual.is_poor |= gain > 1e-3 * size + 1e-9 * cost_nearby(&smooth, &found.x);
    }
    Solution {
        residual,
        lifted: found,
        pair,
    }
}

/// The magnitude of the cost a few units away from `x`. It provides a scale where the cost at `x`
/// is 0.
fn cost_nearby(problem: &Problem, x: &[f64]) -> f64 {
    let beside = |offset: f64| {
        let moved = |(i, x): (usize, &f64)| x + offset * (1 + i % 3) as f64;
        let mut point: Vec<f64> = x.iter().enumerate().map(moved).collect();
        problem.project(&mut point);
        problem.objective(&point, &mut TapeScratch::default())
    };
    largest([beside(-1.0), beside(1.0)])
}

/// Solves again as long as the gradient predicts a significant decrease. Near a singularity, such
/// as `log(x)` at 1e-30, the curvature is so large that the solver's stopping test accepts any
/// point. Each restart recomputes the scales of that test.
fn restart_while_improving(problem: &Problem, goal: &Goal, mut pair: Pair) -> Pair {
    let (fraction, tolerance) = match is_large(problem) {
        true => (1e-2, goal.tolerance),
        false => (1e-7, 0.0),
    };
    let (mut gain, mut size) = predicted_decrease(problem, goal, &pair);
    for _ in 0..MAX_RESTARTS {
        if gain <= fraction * size || has_escaped(problem, &pair.x) {
            break;
        }
        let next = solve(problem, &Goal { tolerance, ..*goal }, pair.clone());
        let before = gain;
        (gain, size) = predicted_decrease(problem, goal, &next);
        if gain < 0.5 * before {
            pair = next;
        } else {
            break;
        }
    }
    pair
}
