//! The limits that the theory predicts for the varied key, to show beside the measured boundary.

use saddlesim_runs::error::Result;
use saddlesim_runs::{Error, SolvedSimulation};
use saddlesim_theory::PaperTheory;
use saddlesim_theory::stability::Effort;
use serde::{Deserialize, Serialize};

use super::Prober;
use crate::stability::{Predictor, quick_growth};

/// The relative precision of a limit that is found by bisection.
const PRECISION: f64 = 1e-4;

/// A value of the varied key at which one of the theory's conditions stops holding.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Limit {
    /// The condition, in words.
    pub name: String,
    /// The value.
    pub value: f64,
}

/// A step size that must stay below a bound.
struct Condition {
    name: &'static str,
    key: &'static str,
    step_and_bound: fn(&PaperTheory) -> (f64, Option<f64>),
}

const CONDITIONS: [Condition; 3] = [
    Condition {
        name: "the paper's α < 2/C_f",
        key: "method.alpha",
        step_and_bound: |theory| (theory.steps.alpha, Some(theory.alpha_limit())),
    },
    Condition {
        name: "the paper's τ < τ_max",
        key: "method.tau",
        step_and_bound: |theory| (theory.steps.tau, theory.tau_limit()),
    },
    Condition {
        name: "τ < ν/M_g², for the lag of one cycle",
        key: "method.tau",
        step_and_bound: |theory| (theory.steps.tau, theory.lagged_tau_limit()),
    },
];

/// If the varied key is a step size, its limits are the bounds on that step. Any other key has a
/// limit where it makes a bound cross the step size.
pub(super) fn limits(prober: &Prober) -> Result<Vec<Limit>> {
    let span = &prober.request.span;
    let (at_low, at_high) = (prober.at(span.low)?, prober.at(span.high)?);
    let mut limits = Vec::new();
    let Some(theory) = &at_low.theory else {
        return Ok(limits);
    };
    for condition in CONDITIONS {
        let holds = |run: &SolvedSimulation| {
            let sides = run.theory.as_ref().map(condition.step_and_bound);
            sides.is_some_and(|(step, bound)| Some(step) < bound)
        };
        let value = if condition.key == "method.tau" && at_low.plan.dual_start.is_empty() {
            continue;
        } else if condition.key == span.key {
            (condition.step_and_bound)(theory).1
        } else if holds(&at_low) != holds(&at_high) {
            let like_low = |value| Ok(holds(&prober.at(value)?) == holds(&at_low));
            Some(prober.bisect([span.low, span.high], PRECISION, like_low)?[1])
        } else {
            continue;
        };
        if let Some(value) = value.filter(|value| value.is_finite()) {
            let name = condition.name.into();
            limits.push(Limit { name, value });
        }
    }
    Ok(limits)
}

/// Where the linearized method loses stability. For τ under independent delays that is the limit in
/// mean square, wherever it lies. Otherwise it is where the predicted rate changes sign in the
/// range.
pub(super) fn predicted(prober: &Prober) -> Option<f64> {
    let span = &prober.request.span;
    if span.key == "method.tau" {
        let predictor = Predictor::new(&*prober.at(span.low).ok()?, Effort::Full).ok()?;
        if predictor.is_memoryless {
            return predictor.method.random_limit(&predictor.cycles);
        }
    }
    let is_stable = |value| Some(quick_growth(&*prober.at(value).ok()?)? < 0.0);
    let at_low = is_stable(span.low)?;
    let like_low = |value| {
        let stable = is_stable(value).ok_or_else(|| Error::failed("no prediction"))?;
        Ok(stable == at_low)
    };
    let ends = (is_stable(span.high)? != at_low).then_some([span.low, span.high])?;
    // Return the unstable end of the bracket, as the limit on τ does.
    Some(prober.bisect(ends, 10.0 * PRECISION, like_low).ok()?[usize::from(at_low)])
}
