//! The method of multipliers: a series of Newton solves under stiffer and better-aimed penalties.

use saddlesim_model::{Problem, Relation};

use super::gauge::Gauge;
use super::goal::{Goal, Pair};
use super::measures::{has_escaped, is_large, largest};
use super::merit::{Merit, Penalty};
use super::newton::Newton;

/// How many times more firmly than the objective a penalty holds the point.
const FIRST_STIFFNESS: f64 = 30.0;
const MODERATE_STIFFNESS: f64 = 150.0;
const MAX_STIFFNESS: f64 = 1e10;
/// An error within this factor of what is allowed may be rounding, and calls for nothing drastic.
const NEARLY: f64 = 30.0;
/// So many rounds that neither stiffen the penalties nor halve the error end a solve.
const MAX_IDLE_ROUNDS: usize = 3;

/// Improves `pair` until it meets the goal's tolerance, or rounding or a limit stops it.
pub(super) fn solve(problem: &Problem, goal: &Goal, mut pair: Pair) -> Pair {
    let mut newton = Newton::new(problem, Some(goal.nu));
    let mut gauge = Gauge::at(problem, &mut newton.model, goal, &pair.x);
    let mut stiffness = vec![FIRST_STIFFNESS; pair.mu.len()];
    let (mut least_error, mut idle_rounds) = (f64::INFINITY, 0);
    let (mut is_polishing, mut last_value) = (false, f64::INFINITY);
    for _ in 0..goal.max_rounds {
        // Softening a constraint by s, around the multiplier y, aims at g + s·y − (ε + s)·μ = 0.
        let soften = |j: usize| match gauge.responses[j] / stiffness[j] {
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
            primal_error = gauge.primal_error(point, slope);
            let dual_error = largest(gauge.dual_errors(point, &pair.mu, &softness));
            let may_update = std::mem::replace(&mut has_stepped, true) && dual_error > 1.0;
            primal_error <= 1.0
                || has_escaped(problem, &point.x)
                || may_update && gauge.multipliers_lag(point, slope, &pair.mu, &softness)
        });
        if !point.is_finite() {
            break;
        }
        let dual_errors = gauge.dual_errors(&point, &pair.mu, &softness);
        let dual_error = largest(dual_errors.iter().copied());
        let change = point.value - std::mem::replace(&mut last_value, point.value);
        let is_level = change.abs() <= point.noise && dual_error < NEARLY;
        (pair.x, pair.mu) = (point.x, point.mu);
        if newton.is_spent() || has_escaped(problem, &pair.x) {
            break;
        }
        let is_stale = gauge.is_stale(&pair.x) && !(is_level && goal.takes_any_solution);
        if is_stale || !is_large(problem) {
            gauge = Gauge::at(problem, &mut newton.model, goal, &pair.x);
        }
        if is_stale {
            idle_rounds = 0;
        }
        let cannot_stiffen = stiffness.contains(&MAX_STIFFNESS) || dual_error < NEARLY;
        let is_slow = least_error.is_infinite() || dual_error > 0.03 * least_error;
        idle_rounds += usize::from(cannot_stiffen && dual_error > 0.5 * least_error);
        least_error = least_error.min(dual_error);
        if !is_stale && (dual_error <= 1.0 || idle_rounds >= MAX_IDLE_ROUNDS) {
            if is_polishing || primal_error <= NEARLY {
                break;
            }
            // Stiff penalties magnify the rounding of g into μ; softer ones take that out again.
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

/// Stiffness slows conjugate gradients without factors, so those get it `only_where_lagging`.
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
