//! The two points that a run is measured against, each with its residual.

use saddlesim_model::{Problem, Relation, TapeScratch};

use super::multipliers::{Goal, Pair, solve};
use super::scale::{magnitude, widths};
use super::{is_large, largest};
use crate::{Optimum, Saddle, Settings};

const MAX_ROUNDS: usize = 60;
/// A residual above this share of the numbers it is made of gets a warning.
const POOR: f64 = 1e-5;

/// By how much a pair fails the optimality conditions.
struct Residual {
    largest: f64,
    is_poor: bool,
}

/// The saddle point of the regularized Lagrangian, sought from the agents' start.
pub(crate) fn saddle(problem: &Problem, settings: &Settings, warnings: &mut Vec<String>) -> Saddle {
    let goal = Goal {
        nu: settings.nu,
        epsilon: settings.epsilon,
        margin: 0.0,
        tolerance: if is_large(problem) { 1e-10 } else { 1e-15 },
        max_rounds: MAX_ROUNDS,
    };
    let start = Pair {
        x: problem.start(),
        mu: vec![0.0; problem.constraints().len()],
    };
    let pair = solve(problem, &goal, start);
    let residual = Residual::of(problem, &goal, &pair);
    residual.warn(
        "reference saddle point",
        "errors measured against it",
        warnings,
    );
    Saddle {
        x: pair.x,
        mu: pair.mu,
        residual: residual.largest,
    }
}

/// The optimum without regularization, sought from the saddle point and, failing that, from a
/// feasible point: on a non-convex problem the first search can end outside the constraints.
pub(crate) fn optimum(
    problem: &Problem,
    saddle: &Saddle,
    feasible: &[f64],
    warnings: &mut Vec<String>,
) -> Optimum {
    let goal = Goal {
        nu: 0.0,
        epsilon: 0.0,
        margin: 0.0,
        tolerance: if is_large(problem) { 1e-6 } else { 1e-15 },
        max_rounds: MAX_ROUNDS,
    };
    let from = |x: &[f64], mu: Vec<f64>| {
        let pair = solve(problem, &goal, Pair { x: x.to_vec(), mu });
        (Residual::of(problem, &goal, &pair), pair.x)
    };
    let (mut residual, mut x) = from(&saddle.x, saddle.mu.clone());
    if residual.is_poor && !is_large(problem) {
        let second = from(feasible, vec![0.0; saddle.mu.len()]);
        if second.0.largest < residual.largest {
            (residual, x) = second;
        }
    }
    residual.warn(
        "reference optimum",
        "its objective and the regularization's cost",
        warnings,
    );
    Optimum {
        objective: problem.objective(&x, &mut TapeScratch::default()),
        x,
        residual: residual.largest,
    }
}

impl Residual {
    /// The largest entry of `x − P(x − ∇ₓL)` and of `μ − P(μ + ∇μL)`, from the problem's own
    /// functions and nothing that the solver kept.
    fn of(problem: &Problem, goal: &Goal, Pair { x, mu }: &Pair) -> Self {
        let scratch = &mut TapeScratch::default();
        let mut moved = vec![0.0; x.len()];
        problem.lagrangian_gradient(x, &[], goal.nu, scratch, &mut moved);
        let force = largest(moved.iter().copied());
        problem.lagrangian_gradient(x, mu, goal.nu, scratch, &mut moved);
        moved
            .iter_mut()
            .zip(x)
            .for_each(|(entry, x)| *entry = x - *entry);
        problem.project(&mut moved);
        let mut worst = largest(x.iter().zip(&moved).map(|(x, moved)| x - moved));
        let mut is_poor = worst > POOR * force.max(1.0);
        let widths = widths(problem);
        for (constraint, &mu) in problem.constraints().iter().zip(mu) {
            let slope = constraint.function.value(x, scratch) - goal.epsilon * mu;
            let miss = match constraint.relation {
                Relation::AtMost if slope < -mu => mu,
                _ => slope.abs(),
            };
            worst = largest([worst, miss]);
            is_poor |= miss > POOR
                && slope.abs() > POOR * magnitude(&constraint.function, x, &widths, scratch);
        }
        Self {
            largest: worst,
            is_poor,
        }
    }

    fn warn(&self, what: &str, affected: &str, warnings: &mut Vec<String>) {
        if self.is_poor {
            warnings.push(format!(
                "The {what} meets its optimality conditions only to {:.1e}, so {affected} are \
                 approximate. Scaling the states, costs and constraints to sizes near 1 usually \
                 helps.",
                self.largest
            ));
        }
    }
}
