//! Converts from the method's units, which `[scaling]` defines, to the user's.

use std::borrow::Cow;
use std::sync::Arc;

use saddlesim_analysis::{References, Regularized, distance};
use saddlesim_model::{Relation, TapeScratch};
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

    /// The factors that convert bounds on ‖x − x̂‖, ‖μ − μ̂‖ and the violation to the user's units.
    pub(crate) fn bound_factors(&self) -> [f64; 3] {
        let Some(scaling) = self.scenario.scaled.as_ref().map(|scaled| &scaled.scaling) else {
            return [1.0; 3];
        };
        let largest = |units: &[f64]| units.iter().copied().fold(0.0, f64::max);
        let (states, constraints) = (&scaling.states, &scaling.constraints);
        let least = constraints.iter().copied().fold(f64::INFINITY, f64::min);
        [largest(states), scaling.cost / least, largest(constraints)]
    }
}

/// The reference solutions, and what the regularization costs, in the user's units.
pub(super) fn references(scenario: &Scenario, found: &Arc<References>) -> Arc<References> {
    let Some(scaled) = &scenario.scaled else {
        return found.clone();
    };
    let (problem, scratch) = (&scenario.problem, &mut TapeScratch::default());
    let mut user = References::clone(found);
    let states = |x: &[f64]| scaled.states(0, x).collect();
    let multipliers = |mu: &[f64]| scaled.multipliers(mu).collect();
    let optimum = &mut user.optimum;
    (optimum.x, optimum.mu) = (states(&optimum.x), multipliers(&optimum.mu));
    optimum.objective = problem.objective(&optimum.x, scratch);
    if let Some(Regularized { saddle, cost }) = &mut user.regularized {
        (saddle.x, saddle.mu) = (states(&saddle.x), multipliers(&saddle.mu));
        cost.distance = distance(&saddle.x, &optimum.x);
        cost.objective_gap = problem.objective(&saddle.x, scratch) - optimum.objective;
        cost.max_violation = problem.max_violation(&saddle.x, scratch);
    }
    if let Some(slater) = &mut user.slater {
        slater.x = states(&slater.x);
        slater.objective_lower_bound *= scaled.scaling.cost;
        slater.margin = (problem.constraints().iter())
            .filter(|g| g.relation == Relation::AtMost)
            .map(|g| -g.function.value(&slater.x, scratch))
            .fold(f64::MAX, f64::min);
    }
    Arc::new(user)
}
