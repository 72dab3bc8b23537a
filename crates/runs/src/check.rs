//! The result of `saddlesim check`: what is known of a scenario without running it.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};

use crate::Simulation;
use crate::placeholders::{FlatAnalysis, Regularization, Saddle, or_nan};

/// What `saddlesim check --json` prints.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// The constants in use.
    pub constants: Constants,
    /// `method.algorithm`.
    pub algorithm: String,
    /// The algorithm's settings in the units in which it works, with `"auto"` resolved.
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
    /// The point at which the method should end.
    pub saddle: Saddle,
    /// The solution without regularization.
    pub optimum: Optimum,
    /// How far the saddle point lies from the optimum.
    pub regularization: Regularization,
    /// Warnings for the user, each a whole sentence.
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
    /// The largest spectral norm of ∇g. It is infinite if it was not computed, as with
    /// `problem.reference = false` and a given τ.
    #[serde(rename = "M_g")]
    pub m_g: f64,
    /// The diameter of the product of the sets.
    #[serde(rename = "M_x")]
    pub m_x: f64,
    /// The upper bound on the sum of the inequalities' multipliers.
    pub dual_radius: f64,
    /// `L_f + ν + dual_radius · L_g`.
    #[serde(rename = "C_f")]
    pub c_f: f64,
}

/// A solution of the problem as stated.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Optimum {
    /// x*: all states in file order.
    pub x: Vec<f64>,
    /// f(x*), in the scenario's cost unit.
    pub objective: f64,
    /// The residual of the optimality conditions.
    pub residual: f64,
}

impl Simulation {
    /// The constants, step sizes, neighbors and reference solutions.
    pub fn check(&self) -> Check {
        let FlatAnalysis {
            constants,
            convexity,
            slater,
            saddle,
            optimum,
            mut regularization,
            ..
        } = FlatAnalysis::in_user_units(self);
        let (problem, scale) = (&self.plan.problem, self.scenario.units.cost_scale);
        regularization.objective_gap *= scale;
        let name = |agent: usize| problem.agents()[agent].name.clone();
        let neighbors_of = |agent| self.plan.neighbors(agent).iter().copied().map(name);
        let settings = self.settings();
        Check {
            algorithm: self.scenario.algorithm().into(),
            constants: Constants {
                l_f: constants.l_f,
                l_g: constants.l_g,
                m_g: constants.m_g.unwrap_or(f64::INFINITY),
                m_x: constants.m_x,
                dual_radius: constants.dual_radius,
                c_f: constants.c_f,
            },
            alpha: or_nan(settings.get("alpha").copied()),
            tau: or_nan(settings.get("tau").copied()),
            settings,
            safe_tau_limit: self.safe_tau_limit(None).ok(),
            neighbors: (0..problem.agents().len())
                .map(|agent| (name(agent), neighbors_of(agent).collect()))
                .collect(),
            saddle,
            optimum: Optimum {
                x: optimum.x,
                objective: optimum.objective * scale,
                residual: optimum.residual,
            },
            regularization,
            warnings: self.warnings(),
            convexity,
            slater,
        }
    }
}

fn as_map<S: Serializer>(
    pairs: &[(String, Vec<String>)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().map(|(name, neighbors)| (name, neighbors)))
}
