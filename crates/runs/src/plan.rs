//! Builds the engine's `Plan` from a scenario.

use std::collections::BTreeMap;
use std::sync::Arc;

use saddlesim_engine::{Algorithm, Plan};
use saddlesim_methods::Settings;
use saddlesim_scenario::Scenario;
use saddlesim_theory::Steps;

/// The plan in the method's units. `steps` are given if the method seeks the saddle point.
pub(crate) fn build(scenario: &Scenario, steps: Option<Steps>) -> Plan {
    let dual_start = match &scenario.scaled {
        Some(scaled) => scaled.scaled_multipliers(&scenario.dual_start),
        None => scenario.dual_start.clone(),
    };
    Plan {
        problem: scenario.working_problem().clone(),
        algorithm: algorithm(scenario, steps, &dual_start),
        dual_start,
        network: scenario.network.clone(),
        seed: scenario.seed,
        ticks: scenario.ticks,
    }
}

/// All of the method's settings by their keys in `[method]`, with `"auto"` worked out.
pub(crate) fn setting_values(scenario: &Scenario, steps: Option<Steps>) -> BTreeMap<String, f64> {
    let mut values = scenario.method.values.clone();
    values.extend(steps.into_iter().flat_map(Steps::named));
    values
}

fn algorithm(scenario: &Scenario, steps: Option<Steps>, dual_start: &[f64]) -> Arc<Algorithm> {
    let choice = &scenario.method;
    let radius = steps.map_or(f64::INFINITY, |steps| steps.dual_radius);
    Arc::new(Algorithm {
        method: choice.method.clone(),
        needs: choice.method.needs(),
        settings: Settings::new(setting_values(scenario, steps), dual_start.into(), radius),
        graph: choice.graph.clone(),
        may_accelerate: choice.accelerator,
    })
}
