//! Builds the engine's `Plan` from a scenario.

use std::collections::BTreeMap;
use std::sync::Arc;

use saddlesim_engine::{Algorithm, DualStep, PaperSteps, PlainMethod, Plan};
use saddlesim_methods::{Neighbors, Settings};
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

fn algorithm(scenario: &Scenario, steps: Option<Steps>, dual_start: &[f64]) -> Algorithm {
    let (choice, problem) = (&scenario.method, &scenario.problem);
    let (needs, values) = (choice.method.needs(), setting_values(scenario, steps));
    let radius = steps.map_or(f64::INFINITY, |steps| steps.dual_radius);
    if let Some(folding) = choice.method.folding().filter(|_| choice.accelerator) {
        return Algorithm::Accelerated(PaperSteps {
            nu: values["nu"],
            alpha: values["alpha"],
            dual_step: DualStep {
                tau: values["tau"],
                epsilon: steps.map_or(0.0, |steps| steps.epsilon),
                radius,
            },
            folding,
        });
    }
    let neighbors = |agent| match (&choice.graph, needs.neighbors) {
        (Some(graph), _) => Vec::clone(&graph[agent]),
        (None, Neighbors::Coupled) => problem.neighbors(agent).to_vec(),
        (None, _) => Vec::new(),
    };
    Algorithm::Plain(Arc::new(PlainMethod {
        method: choice.method.clone(),
        settings: Settings::new(values, dual_start.into(), radius),
        cloud: needs.cloud,
        neighbors: (0..problem.agents().len()).map(neighbors).collect(),
    }))
}
