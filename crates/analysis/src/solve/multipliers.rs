//! The method of multipliers: a series of Newton solves under stiffer and better-aimed penalties.

use saddlesim_model::{Problem, Relation};

use super::gauge::Gauge;
use super::merit::{Merit, Penalty};
use super::newton::Newton;

/// How many times more firmly than the objective a penalty holds the point.
const FIRST_STIFFNESS: f64 = 10.0;
const POLISHING_STIFFNESS: f64 = 200.0;
const MAX_STIFFNESS: f64 = 1e10;
/// An error within this factor of what is allowed may be rounding, and calls for nothing drastic.
const NEARLY: f64 = 30.0;
/// So many rounds that neither stiffen the penalties nor halve the error end a solve.
const MAX_IDLE_ROUNDS: usize = 3;

/// The saddle point of `f + (ν/2)‖x‖² + μᵀ(g + margin) − (ε/2)‖μ‖²`, where `margin` applies to the
/// inequalities only. Either of `nu` and `epsilon` may be 0.
#[derive(Clone, Copy, Debug)]
pub(super) struct Goal {
    pub nu: f64,
    pub epsilon: f64,
    pub margin: f64,
    /// The error at which to stop: absolute, or relative for numbers below 1.
    pub tolerance: f64,
    pub max_rounds: usize,
}

/// A point of X and its multipliers.
#[derive(Clone, Debug)]
pub(super) struct Pair {
    pub x: Vec<f64>,
    pub mu: Vec<f64>,
}

/// Improves `pair` until it meets the goal's tolerance, or rounding or a limit stops it.
pub(super) fn solve(problem: &Problem, goal: &Goal, mut pair: Pair) -> Pair {
    let mut newton = Newton::new(problem, Some(goal.nu));
    let mut gauge = Gauge::at(problem, &mut newton, goal, &pair.x);
    let mut stiffness = FIRST_STIFFNESS;
    let (mut least_error, mut idle_rounds) = (f64::INFINITY, 0);
    let mut is_polishing = false;
    for _ in 0..goal.max_rounds {
        // Softening a constraint by s, around the multiplier y, aims at g + s·y − (ε + s)·μ = 0.
        let soften = |response: &f64| match response / stiffness {
            softness if softness < 0.3 * goal.epsilon && !is_polishing => 0.0,
            softness => softness,
        };
        let softness: Vec<f64> = gauge.responses.iter().map(soften).collect();
        let penalties = penalties(problem, goal, &softness, &pair.mu);
        let merit = Merit {
            problem,
            nu: Some(goal.nu),
            penalties: &penalties,
        };
        let (mut primal_error, mut dual_error, mut has_stepped) = (0.0, 0.0, false);
        let point = newton.minimize(&merit, pair.x.clone(), |point, slope| {
            primal_error = gauge.primal_error(point, slope);
            dual_error = gauge.dual_error(point, &pair.mu, &softness);
            let may_update = std::mem::replace(&mut has_stepped, true) && dual_error > 1.0;
            primal_error <= 1.0
                || may_update && gauge.multipliers_lag(point, slope, &pair.mu, &softness)
        });
        if !point.is_finite() {
            break;
        }
        (pair.x, pair.mu) = (point.x, point.mu);
        if newton.is_spent() {
            break;
        }
        let is_stale = gauge.is_stale(&pair.x);
        if is_stale {
            gauge = Gauge::at(problem, &mut newton, goal, &pair.x);
            idle_rounds = 0;
        }
        let cannot_stiffen = stiffness == MAX_STIFFNESS || dual_error < NEARLY;
        let is_slow = least_error.is_infinite() || dual_error > 0.03 * least_error;
        idle_rounds += usize::from(cannot_stiffen && dual_error > 0.5 * least_error);
        least_error = least_error.min(dual_error);
        if !is_stale && (dual_error <= 1.0 || idle_rounds >= MAX_IDLE_ROUNDS) {
            if is_polishing || primal_error <= NEARLY {
                break;
            }
            // Stiff penalties magnify the rounding of g into μ; softer ones take that out again.
            (stiffness, is_polishing) = (stiffness.min(POLISHING_STIFFNESS), true);
            (least_error, idle_rounds) = (f64::INFINITY, 0);
        } else if is_slow && !cannot_stiffen {
            stiffness = (5.0 * stiffness).min(MAX_STIFFNESS);
        }
    }
    pair
}

fn penalties(problem: &Problem, goal: &Goal, softness: &[f64], mu: &[f64]) -> Vec<Penalty> {
    let constraints = problem.constraints().iter().zip(softness).zip(mu);
    constraints
        .map(|((constraint, softness), mu)| Penalty {
            weight: 1.0 / (goal.epsilon + softness),
            shift: match constraint.relation {
                Relation::AtMost => softness * mu + goal.margin,
                Relation::Equal => softness * mu,
            },
        })
        .collect()
}
