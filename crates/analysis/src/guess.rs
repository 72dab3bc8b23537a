//! A point of the right size, for choosing units where no solution is known. It heeds each
//! constraint only for how far it makes or lets the variables move.

use saddlesim_model::{Problem, Relation, TapeScratch};

use crate::scaling::{diagonal, linearized};
use crate::solve::Hessian;

const DESCENT_STEPS: usize = 30;
const MOST_HALVINGS: usize = 20;

/// States and multipliers of about the sizes that the solution has.
pub fn guess_solution(problem: &Problem) -> (Vec<f64>, Vec<f64>) {
    let (start, size) = (problem.start(), problem.dimension());
    // Each row's gap at the start, shared out equally among its variables.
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

    // A price must outweigh the cost's slope here, or hold a variable back from coming this far.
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

/// Lowers the cost within `reach` of the start, by Newton steps that take each variable alone.
fn descend(problem: &Problem, start: &[f64], reach: &[f64]) -> Vec<f64> {
    let cost = |x: &[f64]| problem.objective(x, &mut TapeScratch::default());
    let ranges =
        (problem.factors()).flat_map(|(own, set)| (0..own.len()).map(|i| set.entry_range(i)));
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
            // Moves keep the ratios of their gains, or a private equality would undo them all.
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
        let is_lower = (0..MOST_HALVINGS).any(|_| {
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
