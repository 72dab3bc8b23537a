//! Minimizes the Lagrangian for fixed multipliers, for the check of Lemma 1.

use saddlesim_analysis::{GradientStep, distance};
use saddlesim_model::StateProx;

use crate::PaperTheory;

/// A point within `accuracy` of the minimizer, by accelerated projected gradients from `start`.
/// Each gradient uses up one of `budget`; `None` if that runs out.
pub(super) fn minimize(
    theory: &PaperTheory,
    start: &[f64],
    mu: &[f64],
    accuracy: f64,
    budget: &mut u64,
) -> Option<Vec<f64>> {
    let (nu, mut lipschitz) = (theory.steps.nu, theory.analysis.constants.c_f);
    let mut step = GradientStep::new(&theory.problem, nu);
    let (mut point, mut lookahead) = (start.to_vec(), start.to_vec());
    let (mut steps_since_restart, mut last_lookahead) = (0.0, None::<Vec<f64>>);
    let mut last_length = f64::INFINITY;
    let mut onto_sets = StateProx::new(&theory.problem);
    while *budget > 0 {
        *budget -= 1;
        let next = step.take(&lookahead, mu, 1.0 / lipschitz);
        let length = distance(next, &lookahead);
        // Strong convexity turns the length of a step into a bound on the distance left.
        if 2.0 * lipschitz * length / nu <= accuracy {
            return Some(next.to_vec());
        }
        let moves = next.iter().zip(&point).zip(&lookahead);
        let uphill = moves
            .map(|((next, point), from)| (from - next) * (next - point))
            .sum::<f64>()
            > 0.0;
        // With a valid Lipschitz constant, a gradient step is a contraction. If this one was not,
        // the scenario has given too small a constant, so it is doubled.
        if last_lookahead
            .take()
            .is_some_and(|last| distance(next, &point) >= distance(&lookahead, &last))
        {
            lipschitz *= 2.0;
        } else {
            last_lookahead = Some(lookahead.clone());
        }
        let lengthens = length > std::mem::replace(&mut last_length, length);
        steps_since_restart = if uphill || lengthens {
            0.0
        } else {
            steps_since_restart + 1.0
        };
        let momentum = steps_since_restart / (steps_since_restart + 3.0);
        for ((lookahead, point), next) in lookahead.iter_mut().zip(&mut point).zip(next) {
            *lookahead = next + momentum * (next - *point);
            *point = *next;
        }
        // The functions are defined on the sets only.
        onto_sets.apply(&point, &mut lookahead, 0.0).ok()?;
    }
    None
}
