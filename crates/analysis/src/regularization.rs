//! The error that the regularization causes, and advice on how to reduce it.

use saddlesim_model::{Problem, TapeScratch};

use crate::{Optimum, RegularizationCost, Saddle};

/// Compares the regularized saddle point with the optimum.
pub(crate) fn cost(problem: &Problem, saddle: &Saddle, optimum: &Optimum) -> RegularizationCost {
    let scratch = &mut TapeScratch::default();
    let offsets = saddle.x.iter().zip(&optimum.x).map(|(a, b)| a - b);
    let distance = offsets.map(|d| d * d).sum::<f64>().sqrt();
    let max_violation = problem.max_violation(&saddle.x, scratch);
    let cause = match max_violation > 0.0 {
        true => {
            "nu pulls the states towards 0, and each active constraint is broken by epsilon times its multiplier"
        }
        false => "nu pulls the states towards 0",
    };
    let advice = match distance > 0.0 {
        true => format!(
            "Here {cause}. Lowering nu or epsilon alone also shortens the steps, so a run of the \
             same length often ends farther away. `saddlesim tune SCENARIO --accuracy 0.01` chooses \
             them together with the scaling, the steps and the ticks; `run --tune` then runs that."
        ),
        false => "The regularization does not move the answer.".into(),
    };
    RegularizationCost {
        distance,
        objective_gap: problem.objective(&saddle.x, scratch) - optimum.objective,
        max_violation,
        advice,
    }
}
