//! From the units in which the method works, those of `[scaling]`, back to the user's.

use std::borrow::Cow;
use std::sync::Arc;

use saddlesim_analysis::{References, Regularized, distance};
use saddlesim_model::TapeScratch;
use saddlesim_scenario::Scenario;

use crate::Simulation;

impl Simulation {
    /// The method's flat state in the user's units.
    #[doc(hidden)]
    #[inline]
    pub fn in_user_units<'a>(&self, states: &'a [f64]) -> Cow<'a, [f64]> {
        match &self.scenario.scaled {
            Some(scaled) => scaled.states(0, states).collect(),
            None => states.into(),
        }
    }

    /// The method's multipliers in the user's units.
    #[doc(hidden)]
    pub fn multipliers_in_user_units<'a>(&self, mu: &'a [f64]) -> Cow<'a, [f64]> {
        match &self.scenario.scaled {
            Some(scaled) => scaled.multipliers(mu).collect(),
            None => mu.into(),
        }
    }

    /// What turns a bound on the method's distance in x, its distance in μ, or its violation into a
    /// bound on the user's.
    pub(crate) fn bound_factors(&self) -> [f64; 3] {
        let Some(scaling) = self.scenario.scaled.as_ref().map(|scaled| &scaled.scaling) else {
            return [1.0; 3];
        };
        let largest = |units: &[f64]| units.iter().copied().fold(0.0, f64::max);
        let least = scaling
            .constraints
            .iter()
            .copied()
            .fold(f64::INFINITY, f64::min);
        [
            largest(&scaling.states),
            scaling.cost / least,
            largest(&scaling.constraints),
        ]
    }
}

/// The reference solutions, and what the regularization costs, in the user's units.
pub(super) fn references(scenario: &Scenario, found: &Arc<References>) -> Arc<References> {
    let Some(scaled) = &scenario.scaled else {
        return found.clone();
    };
    let (problem, scratch) = (&scenario.problem, &mut TapeScratch::default());
    let mut user = References::clone(found);
    let convert = |x: &[f64], mu: &[f64]| {
        (
            scaled.states(0, x).collect(),
            scaled.multipliers(mu).collect(),
        )
    };
    let optimum = &mut user.optimum;
    (optimum.x, optimum.mu) = convert(&optimum.x, &optimum.mu);
    optimum.objective = problem.objective(&optimum.x, scratch);
    if let Some(Regularized { saddle, cost }) = &mut user.regularized {
        (saddle.x, saddle.mu) = convert(&saddle.x, &saddle.mu);
        cost.distance = distance(&saddle.x, &optimum.x);
        cost.objective_gap = problem.objective(&saddle.x, scratch) - optimum.objective;
        cost.max_violation = problem.max_violation(&saddle.x, scratch);
    }
    if let Some(slater) = &mut user.slater {
        slater.x = scaled.states(0, &slater.x).collect();
        slater.objective_lower_bound *= scaled.scaling.cost;
        let inequalities = problem
            .constraints()
            .iter()
            .filter(|g| g.relation == saddlesim_model::Relation::AtMost);
        slater.margin = inequalities
            .map(|g| -g.function.value(&slater.x, scratch))
            .fold(f64::MAX, f64::min);
    }
    Arc::new(user)
}
