//! What is known of a scenario without running it.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};

use crate::Simulation;

/// What `saddlesim check --json` prints.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// The constants in use.
    pub constants: Constants,
    /// `method.algorithm`.
    pub algorithm: String,
    /// Its settings in the units in which it works, with `"auto"` worked out.
    pub settings: BTreeMap<String, f64>,
    /// The primal step size; NaN if the algorithm has no `alpha`.
    pub alpha: f64,
    /// The dual step size; NaN if the algorithm has no `tau`.
    pub tau: f64,
    /// The τ below which the paper's method is proven to converge from any start, under every
    /// schedule of cycles no shorter than the network's. `None` where the proof does not apply.
    pub safe_tau_limit: Option<f64>,
    /// Each agent's name and its neighbors' names, in file order.
    #[serde(serialize_with = "as_map")]
    pub neighbors: Vec<(String, Vec<String>)>,
    /// Where the method should end.
    pub saddle: Saddle,
    /// The solution without regularization.
    pub optimum: Optimum,
    /// How far apart the two are.
    pub regularization: Regularization,
    /// What deserves a look, in whole sentences.
    pub warnings: Vec<String>,
    convexity: saddlesim_analysis::Convexity,
    slater: Option<saddlesim_analysis::Slater>,
}

/// The paper's constants: upper bounds over the agents' sets, unless the scenario pins them.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Constants {
    /// The Lipschitz constant of ∇f.
    #[serde(rename = "L_f")]
    pub l_f: f64,
    /// The Lipschitz constant of ∇g.
    #[serde(rename = "L_g")]
    pub l_g: f64,
    /// The largest spectral norm of ∇g.
    #[serde(rename = "M_g")]
    pub m_g: f64,
    /// The diameter of the product of the sets.
    #[serde(rename = "M_x")]
    pub m_x: f64,
    /// The most that the inequalities' multipliers may add up to.
    pub dual_radius: f64,
    /// `L_f + ν + dual_radius · L_g`.
    #[serde(rename = "C_f")]
    pub c_f: f64,
}

/// The saddle point of the regularized Lagrangian.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Saddle {
    /// x̂: all states in file order.
    pub x: Vec<f64>,
    /// μ̂.
    pub mu: Vec<f64>,
    /// By how much the optimality conditions fail.
    pub residual: f64,
}

/// A solution of the problem as stated.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Optimum {
    /// x*: all states in file order.
    pub x: Vec<f64>,
    /// f(x*), in the scenario's cost unit.
    pub objective: f64,
    /// By how much the optimality conditions fail.
    pub residual: f64,
}

/// What the regularization costs.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Regularization {
    /// ‖x̂ − x*‖.
    pub distance: f64,
    /// f(x̂) − f(x*), in the scenario's cost unit.
    pub objective_gap: f64,
    /// The most by which x̂ breaks a constraint.
    pub max_violation: f64,
    /// How to shrink these.
    pub advice: String,
}

impl Check {
    pub(crate) fn of(simulation: &Simulation) -> Self {
        let (analysis, problem) = (&simulation.references, &simulation.plan.problem);
        let saddlesim_analysis::Constants {
            l_f,
            l_g,
            m_g,
            m_x,
            dual_radius,
            c_f,
        } = analysis.constants;
        let (saddle, optimum, cost) = (
            &analysis.saddle,
            &analysis.optimum,
            &analysis.regularization,
        );
        let scale = simulation.scenario.units.cost_scale;
        let name = |agent: usize| problem.agents()[agent].name.clone();
        let neighbors_of = |agent| {
            simulation
                .plan
                .neighbors(agent)
                .iter()
                .copied()
                .map(name)
                .collect()
        };
        let choice = &simulation.scenario.method;
        let mut settings = choice.values.clone();
        settings.extend(
            simulation
                .steps
                .named()
                .into_iter()
                .filter(|_| choice.seeks_saddle()),
        );
        let setting = |name| settings.get(name).copied().unwrap_or(f64::NAN);
        Self {
            algorithm: choice.method.name().into(),
            constants: Constants {
                l_f,
                l_g,
                m_g,
                m_x,
                dual_radius,
                c_f,
            },
            alpha: setting("alpha"),
            tau: setting("tau"),
            settings,
            safe_tau_limit: simulation.safe_tau_limit(None).ok(),
            neighbors: (0..problem.agents().len())
                .map(|agent| (name(agent), neighbors_of(agent)))
                .collect(),
            saddle: Saddle {
                x: saddle.x.clone(),
                mu: saddle.mu.clone(),
                residual: saddle.residual,
            },
            optimum: Optimum {
                x: optimum.x.clone(),
                objective: optimum.objective * scale,
                residual: optimum.residual,
            },
            regularization: Regularization {
                distance: cost.distance,
                objective_gap: cost.objective_gap * scale,
                max_violation: cost.max_violation,
                advice: cost.advice.clone(),
            },
            warnings: simulation.warnings(),
            convexity: analysis.convexity,
            slater: analysis.slater.clone(),
        }
    }
}

fn as_map<S: Serializer>(
    pairs: &[(String, Vec<String>)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().map(|(name, neighbors)| (name, neighbors)))
}
