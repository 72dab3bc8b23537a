//! The method of multipliers (augmented Lagrangian method). Each round minimizes the merit function
//! by Newton's method, updates the multipliers, and raises the penalty weights if progress is slow.

mod progress;

use saddlesim_model::{Problem, Relation};

use super::goal::{Goal, Pair};
use super::measures::{has_escaped, is_large, largest};
use super::newton::Newton;
use super::newton::merit::{Merit, Penalty};
use progress::Progress;

/// The stiffness of a penalty is its weight times the constraint's sensitivity to its multiplier.
/// It measures the penalty's curvature relative to the objective's.
const FIRST_STIFFNESS: f64 = 30.0;
const MODERATE_STIFFNESS: f64 = 150.0;
const MAX_STIFFNESS: f64 = 1e10;
/// An error within this factor of the tolerance may be due to rounding, so it does not raise the
/// penalties.
const ROUNDING_FACTOR: f64 = 30.0;
/// The solve ends after this many rounds in which the penalties could not be raised and the error
/// did not halve.
const MAX_IDLE_ROUNDS: usize = 3;

/// Improves `pair` until it meets the goal's tolerance, or until rounding or a work limit stops the
/// progress.
pub(crate) fn solve(problem: &Problem, goal: &Goal, mut pair: Pair) -> Pair {
    let mut newton = Newton::new(problem, Some(goal.nu));
    let mut progress = Progress::at(problem, &mut newton.model, goal, &pair.x);
    let mut stiffness = vec![FIRST_STIFFNESS; pair.mu.len()];
    let (mut least_error, mut idle_rounds) = (f64::INFINITY, 0);
    let (mut is_polishing, mut last_value) = (false, f64::INFINITY);
    for _ in 0..goal.max_rounds {
        // With the softness s, which is a proximal term around the current multiplier y, a round
        // solves g + s·y − (ε + s)·μ = 0. If s is small compared with ε, it is dropped.
        let soften = |j: usize| match progress.responses[j] / stiffness[j] {
            softness if j < goal.shared && softness < 2.0 * goal.epsilon && !is_polishing => 0.0,
            softness => softness,
        };
        let softness: Vec<f64> = (0..stiffness.len()).map(soften).collect();
        let penalties = penalties(problem, goal, &softness, &pair.mu);
        let merit = Merit {
            problem,
            nu: Some(goal.nu),
            penalties: &penalties,
        };
        let (mut primal_error, mut has_stepped) = (0.0, false);
        let point = newton.minimize(&merit, pair.x.clone(), &mut |point, slope| {
            primal_error = progress.primal_error(point, slope);
            let dual_error = largest(progress.dual_errors(point, &pair.mu, &softness));
            let may_update = std::mem::replace(&mut has_stepped, true) && dual_error > 1.0;
            primal_error <= 1.0
                || has_escaped(problem, &point.x)
                || may_update && progress.multipliers_lag(point, slope, &pair.mu, &softness)
        });
        if !point.is_finite() {
            break;
        }
        let dual_errors = progress.dual_errors(&point, &pair.mu, &softness);
        let dual_error = largest(dual_errors.iter().copied());
        let change = point.value - std::mem::replace(&mut last_value, point.value);
        let is_level = change.abs() <= point.noise && dual_error < ROUNDING_FACTOR;
        (pair.x, pair.mu) = (point.x, point.mu);
        if newton.is_out_of_work() || has_escaped(problem, &pair.x) {
            break;
        }
        let is_stale = progress.is_stale(&pair.x) && !(is_level && goal.takes_any_solution);
        if is_stale || !is_large(problem) {
            progress = Progress::at(problem, &mut newton.model, goal, &pair.x);
        }
        if is_stale {
            idle_rounds = 0;
        }
        let cannot_stiffen = stiffness.contains(&MAX_STIFFNESS) || dual_error < ROUNDING_FACTOR;
        let is_slow = least_error.is_infinite() || dual_error > 0.03 * least_error;
        idle_rounds += usize::from(cannot_stiffen && dual_error > 0.5 * least_error);
        least_error = least_error.min(dual_error);
        if !is_stale && (dual_error <= 1.0 || idle_rounds >= MAX_IDLE_ROUNDS) {
            if is_polishing || primal_error <= ROUNDING_FACTOR {
                break;
            }
            // Large penalty weights amplify the rounding error of g into μ. A last phase with
            // smaller weights removes that error.
            stiffness
                .iter_mut()
                .for_each(|s| *s = s.min(MODERATE_STIFFNESS));
            (is_polishing, least_error, idle_rounds) = (true, f64::INFINITY, 0);
        } else if is_slow && !cannot_stiffen {
            let is_iterating = is_large(problem) && !newton.model.linear.is_factoring;
            stiffen(&mut stiffness, &dual_errors, is_iterating);
        }
    }
    pair
}

/// Raises the penalty weights. Large weights slow down conjugate gradients with a diagonal
/// preconditioner, so with `only_where_lagging` only the constraints with large errors are raised
/// beyond a moderate level.
fn stiffen(stiffness: &mut [f64], errors: &[f64], only_where_lagging: bool) {
    let stiffer = |stiffness: f64| (5.0 * stiffness).min(MAX_STIFFNESS);
    if !only_where_lagging {
        return stiffness.fill(stiffer(largest(stiffness.iter().copied())));
    }
    let lagging = (1e-2 * largest(errors.iter().copied())).max(1.0);
    for (stiffness, &error) in stiffness.iter_mut().zip(errors) {
        if *stiffness < MODERATE_STIFFNESS || error >= lagging {
            *stiffness = stiffer(*stiffness);
        }
    }
}

fn penalties(problem: &Problem, goal: &Goal, softness: &[f64], mu: &[f64]) -> Vec<Penalty> {
    let constraints = problem.constraints().iter().zip(softness).zip(mu);
    constraints
        .enumerate()
        .map(|(j, ((constraint, softness), mu))| Penalty {
            weight: 1.0 / (if j < goal.shared { goal.epsilon } else { 0.0 } + softness),
            shift: match constraint.relation {
                Relation::AtMost if j < goal.shared => softness * mu + goal.margin,
                _ => softness * mu,
            },
        })
        .collect()
}
