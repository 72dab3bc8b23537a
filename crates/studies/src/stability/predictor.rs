//! Linearizes a simulation and samples its cycle lengths, to predict its convergence rate.

use std::sync::Arc;

use saddlesim_engine::{NetworkSpec, Plan, Regime};
use saddlesim_runs::Simulation;
use saddlesim_theory::stability::{Cycles, Delays, Effort, Linearization};

/// Cycles are sampled with a fixed seed, so that a prediction does not depend on the scenario's.
const SAMPLE_SEED: u64 = 0;

/// The paper's method near its saddle point, and the cycles that the network gives it.
pub struct Predictor {
    /// The linearized method, which can be evaluated for any τ and delays.
    pub method: Linearization,
    /// Typical cycles of the regime in which the run ends.
    pub cycles: Cycles,
    /// Whether their lengths are independent of each other.
    pub is_memoryless: bool,
    effort: Effort,
}

impl Predictor {
    /// Linearizes a simulation, or says in a clause why the analysis does not apply to it.
    pub fn new(simulation: &Simulation, effort: Effort) -> Result<Self, String> {
        let method = simulation.paper_theory()?.linearize()?;
        let plan = &simulation.plan;
        let regime = last_regime(plan);
        Ok(Self {
            cycles: cycles(plan, regime, effort)?,
            is_memoryless: !regime.has_memory(),
            method,
            effort,
        })
    }

    /// The logarithm of the factor by which the error changes in a tick. Stable if below 0.
    pub fn growth(&self, tau: f64) -> f64 {
        self.method.growth(tau, &self.cycles, self.effort)
    }
}

pub(super) fn own_delays(plan: &Plan) -> Delays {
    let (min, max) = plan.network.cycle_range(plan.problem.agents().len());
    Delays { min, max }
}

pub(super) fn last_regime(plan: &Plan) -> &Regime {
    let regimes = &plan.network.regimes;
    &regimes[regimes[1..].partition_point(|regime| regime.from_tick < plan.ticks)]
}

fn cycles(plan: &Plan, regime: &Regime, effort: Effort) -> Result<Cycles, String> {
    if plan
        .network
        .outages
        .iter()
        .any(|outage| outage.until == u64::MAX)
    {
        return Err("an outage never ends".into());
    }
    let regimes = vec![Regime {
        from_tick: 0,
        ..regime.clone()
    }];
    let steady = Plan {
        network: Arc::new(NetworkSpec {
            regimes,
            ..NetworkSpec::default()
        }),
        seed: SAMPLE_SEED,
        ..plan.clone()
    };
    let tasks = match effort {
        Effort::Quick => 1 << 16,
        Effort::Full => 1 << 21,
    };
    let mut lengths = steady.cycle_lengths(tasks);
    // A cycle can take a task for each agent, so a large fleet needs a longer sample.
    if lengths.len() < tasks / 256 {
        lengths = steady.cycle_lengths(8 * tasks.max(4 * plan.problem.agents().len()));
    }
    match lengths.len() {
        ..8 => Err("hardly any cycle ends, because messages are lost".into()),
        _ => Ok(Cycles::new(lengths)),
    }
}
