//! What the analysis is asked, and what it answers. Every number in an answer is finite, but for two
//! bounds that an unbounded set lacks, and what rests on references that were not sought. Those are
//! `null` in JSON.

use std::sync::OnceLock;

use saddlesim_model::Place;
use serde::{Deserialize, Deserializer, Serialize};

/// Constants that the user fixed. Each replaces the computed value.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pinned {
    /// The Lipschitz constant of ∇f.
    pub l_f: Option<f64>,
    /// The Lipschitz constant of ∇g.
    pub l_g: Option<f64>,
    /// The largest spectral norm of ∇g on X. With ∞, it is not sought.
    pub m_g: Option<f64>,
    /// The diameter of X.
    pub m_x: Option<f64>,
    /// The radius of the dual set.
    pub dual_radius: Option<f64>,
}

/// Everything but the problem that an analysis depends on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// The primal regularization; above 0.
    pub nu: f64,
    /// The dual regularization; above 0.
    pub epsilon: f64,
    /// The user's constants.
    pub pinned: Pinned,
    /// Whether a problem proven non-convex gets a warning instead of a refusal.
    pub allow_nonconvex: bool,
    /// Whether to warn of what only the paper's theory and step sizes rest on.
    pub is_for_paper: bool,
}

/// The constants in use: pinned where the user gave one, computed otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Constants {
    /// The Lipschitz constant of ∇f.
    #[serde(rename = "L_f")]
    pub l_f: f64,
    /// `√Σ Lⱼ²`, where `Lⱼ` is the Lipschitz constant of ∇gⱼ.
    #[serde(rename = "L_g")]
    pub l_g: f64,
    /// The largest spectral norm of ∇g on X.
    #[serde(rename = "M_g", deserialize_with = "or_infinity")]
    pub m_g: f64,
    /// The diameter of X; infinite if X is unbounded.
    #[serde(rename = "M_x", deserialize_with = "or_infinity")]
    pub m_x: f64,
    /// R: the multipliers of the inequalities add up to at most this.
    #[serde(deserialize_with = "or_infinity")]
    pub dual_radius: f64,
    /// `L_f + ν + R·L_g`.
    #[serde(rename = "C_f", deserialize_with = "or_infinity")]
    pub c_f: f64,
}

/// What is known of the problem's convexity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Convexity {
    /// Every function is convex on X.
    Proven,
    /// Neither proven nor refuted.
    Unknown,
    /// A witness shows that some function is not convex.
    Refuted,
}

impl Convexity {
    /// The finding as `check` and reports state it.
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Proven => "proven",
            Self::Unknown => "neither proven nor refuted",
            Self::Refuted => "refuted",
        }
    }
}

/// The saddle point of the regularized Lagrangian.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Saddle {
    /// x̂.
    #[serde(deserialize_with = "each_or_nan")]
    pub x: Vec<f64>,
    /// μ̂.
    #[serde(deserialize_with = "each_or_nan")]
    pub mu: Vec<f64>,
    /// The largest entry by which the optimality conditions fail.
    #[serde(deserialize_with = "or_nan")]
    pub residual: f64,
}

/// A solution of the problem without regularization.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Optimum {
    /// x*.
    #[serde(deserialize_with = "each_or_nan")]
    pub x: Vec<f64>,
    /// Multipliers for x*, one for each constraint; empty in an analysis stored without them.
    #[serde(default, deserialize_with = "each_or_nan")]
    pub mu: Vec<f64>,
    /// f(x*), in the units of the expressions.
    #[serde(deserialize_with = "or_nan")]
    pub objective: f64,
    /// The largest entry by which the optimality conditions fail.
    #[serde(deserialize_with = "or_nan")]
    pub residual: f64,
}

/// The strictly feasible point that the dual radius comes from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Slater {
    /// x̄.
    pub x: Vec<f64>,
    /// The least of −gⱼ(x̄) over the inequalities.
    pub margin: f64,
    /// A lower bound on f over X; −∞ if X is unbounded.
    #[serde(deserialize_with = "or_minus_infinity")]
    pub objective_lower_bound: f64,
}

/// How far the regularization moves the answer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RegularizationCost {
    /// ‖x̂ − x*‖.
    #[serde(deserialize_with = "or_nan")]
    pub distance: f64,
    /// f(x̂) − f(x*), in the units of the expressions.
    #[serde(deserialize_with = "or_nan")]
    pub objective_gap: f64,
    /// The most by which x̂ breaks a constraint.
    #[serde(deserialize_with = "or_nan")]
    pub max_violation: f64,
    /// How to shrink these, and what that costs, in a sentence or two.
    pub advice: String,
}

/// All that is worked out about a problem before it runs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Analysis {
    /// The constants in use.
    pub constants: Constants,
    /// What is known of convexity.
    pub convexity: Convexity,
    /// `None` without inequalities, or if affine ones leave no room.
    pub slater: Option<Slater>,
    /// Where the method should end.
    pub saddle: Saddle,
    /// Where the user would like it to end.
    pub optimum: Optimum,
    /// The difference between the two.
    pub regularization: RegularizationCost,
    /// [`least_curvature`](crate::least_curvature), which few runs need, once it has been asked for.
    #[serde(skip)]
    pub least_curvature: OnceLock<f64>,
    /// Whole sentences for the user.
    pub warnings: Vec<String>,
}

impl Analysis {
    /// Whether the saddle point and the optimum were sought. If not, all their numbers are NaN, and
    /// so is every distance from them.
    pub fn has_references(&self) -> bool {
        !self.optimum.objective.is_nan()
    }
}

/// A broken assumption.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Refusal {
    /// The parts at fault, the main one first.
    pub places: Vec<Place>,
    /// The cause, with its witness, and what to do about it.
    pub message: String,
}

fn or_infinity<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::INFINITY))
}

fn or_minus_infinity<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::NEG_INFINITY))
}

fn or_nan<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::NAN))
}

fn each_or_nan<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<f64>, D::Error> {
    let entries = Vec::<Option<f64>>::deserialize(deserializer)?.into_iter();
    Ok(entries.map(|entry| entry.unwrap_or(f64::NAN)).collect())
}
