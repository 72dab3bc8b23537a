//! A rough estimate of the solution, for choosing units when no reference solution is known. Each
//! constraint is used only to estimate how far it forces or allows the variables to move.

use saddlesim_model::{Problem, Relation, TapeScratch};

use super::{diagonal, linearized};
use crate::solve::Hessian;

const DESCENT_STEPS: usize = 30;
const MAX_HALVINGS: usize = 20;

/// States and multipliers of about the same order of magnitude as the solution's.
pub fn guess_solution(problem: &Problem) -> (Vec<f64>, Vec<f64>) {
    let (start, size) = (problem.start(), problem.dimension());
    // Each linearized constraint's slack or violation at the start is divided equally among its
    // variables. That gives the move that a violated constraint needs, or that a slack one allows.
    let (mut needed, mut allowed) = (vec![0.0_f64; size], vec![f64::INFINITY; size]);
    for g in problem.constraints() {
        let row = linearized(g, &start);
        let gap = row.value(&start) / row.terms.iter().map(|(_, a)| a.abs()).sum::<f64>();
        for &(i, a) in row.terms.iter().filter(|_| gap.is_normal()) {
            if gap < 0.0 && g.relation == Relation::AtMost {
                allowed[i] = allowed[i].min(-gap);
            } else if gap.abs() > needed[i].abs() {
                needed[i] = -gap * a.signum();
            }
        }
    }
    let reach = Vec::from_iter(allowed.iter().zip(&needed).map(|(a, n)| a.max(n.abs())));
    let mut x = descend(problem, &start, &reach);
    for i in 0..size {
        if needed[i].abs() > (x[i] - start[i]).abs() {
            x[i] = start[i] + needed[i];
        }
    }
    problem.project(&mut x);

    // A multiplier must be large enough to balance the cost's gradient here, or the gradient that
    // the cost's curvature builds up between the start and here.
    let (slopes, curvatures) = slopes_and_curvatures(problem, &x);
    let force = |i: usize| slopes[i].abs().max(curvatures[i] * (x[i] - start[i]).abs());
    let mu = problem.constraints().iter().map(|g| {
        let row = linearized(g, &x).terms;
        let forces: f64 = row.iter().map(|&(i, _)| force(i) * force(i)).sum();
        let price = (forces / row.iter().map(|(_, a)| a * a).sum::<f64>()).sqrt();
        if price.is_normal() {
            price
        } else {
            f64::MIN_POSITIVE
        }
    });
    let mu = mu.collect();
    (x, mu)
}

fn slopes_and_curvatures(problem: &Problem, x: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let mut slopes = vec![0.0; x.len()];
    problem.lagrangian_gradient(x, &[], 0.0, &mut TapeScratch::default(), &mut slopes);
    (
        slopes,
        diagonal(&Hessian::of_lagrangian(problem, x, &[], 0.0)),
    )
}

/// Lowers the cost by projected Newton steps with a diagonal Hessian. Each variable stays within
/// `reach` of the start.
fn descend(problem: &Problem, start: &[f64], reach: &[f64]) -> Vec<f64> {
    let cost = |x: &[f64]| problem.objective(x, &mut TapeScratch::default());
    let ranges = problem.entry_ranges();
    let strides = Vec::from_iter(
        ranges
            .zip(reach)
            .map(|((lower, upper), reach)| reach.min(upper - lower)),
    );
    let mut x = start.to_vec();
    for _ in 0..DESCENT_STEPS {
        let (slopes, curvatures) = slopes_and_curvatures(problem, &x);
        let mut goal = x.clone();
        for own in (0..problem.agents().len()).map(|agent| problem.range(agent)) {
            // All of an agent's variables are damped by the same predicted gain. If each moved
            // across its whole range, the projection onto a private equality could cancel the
            // moves.
            let gains = own.clone().map(|i| slopes[i].abs() * strides[i]);
            let best = gains.filter(|gain| gain.is_finite()).fold(0.0, f64::max);
            for i in own {
                let step = slopes[i] / curvatures[i].max(best / (strides[i] * strides[i]));
                if step.is_finite() {
                    goal[i] = (x[i] - step)
                        .max(start[i] - reach[i])
                        .min(start[i] + reach[i]);
                }
            }
        }
        problem.project(&mut goal);
        let before = cost(&x);
        let is_lower = (0..MAX_HALVINGS).any(|_| {
            cost(&goal) < before || {
                goal.iter_mut()
                    .zip(&x)
                    .for_each(|(goal, x)| *goal = (*goal + x) / 2.0);
                false
            }
        });
        if !is_lower {
            break;
        }
        x = goal;
    }
    x
}
