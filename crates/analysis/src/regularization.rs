//! What the regularization costs, and how to shrink it.

use saddlesim_model::{Problem, TapeScratch};

use crate::constants::short;
use crate::{Optimum, RegularizationCost, Saddle, Settings};

/// Compares the point the method seeks with the one the user wants.
pub(crate) fn cost(
    problem: &Problem,
    settings: &Settings,
    saddle: &Saddle,
    optimum: &Optimum,
) -> RegularizationCost {
    let scratch = &mut TapeScratch::default();
    let offsets = saddle.x.iter().zip(&optimum.x).map(|(a, b)| a - b);
    let distance = offsets.map(|d| d * d).sum::<f64>().sqrt();
    let max_violation = problem.max_violation(&saddle.x, scratch);
    let (nu, epsilon) = (short(settings.nu / 10.0), short(settings.epsilon / 10.0));
    let advice = if distance == 0.0 {
        "The regularization does not move the answer.".into()
    } else if max_violation == 0.0 {
        format!(
            "No constraint is broken, so the gap comes from nu, which pulls the states towards 0. \
             Try method.nu = {nu}: the gap shrinks about in proportion or faster, and the run may \
             need up to ten times the ticks."
        )
    } else {
        format!(
            "Each active constraint is broken by epsilon times its multiplier, and nu pulls the \
             states towards 0. Try method.nu = {nu} and method.epsilon = {epsilon}: these figures \
             shrink up to tenfold, but so does the dual step, and the run needs ten to a hundred \
             times the ticks."
        )
    };
    RegularizationCost {
        distance,
        objective_gap: problem.objective(&saddle.x, scratch) - optimum.objective,
        max_violation,
        advice,
    }
}
