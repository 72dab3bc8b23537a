//! What the analysis is asked, and what it answers. Every number in an answer is finite, except
//! for a bound that does not exist. Such a bound is infinite, and `null` in JSON.

use std::sync::{Arc, OnceLock};

use saddlesim_model::Place;
use serde::{Deserialize, Deserializer, Serialize};

use crate::target::TargetPoint;

/// Constants that the user fixed. Each replaces the computed value.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pinned {
    /// The Lipschitz constant of ∇f.
    pub l_f: Option<f64>,
    /// The Lipschitz constant of ∇g.
    pub l_g: Option<f64>,
    /// The largest spectral norm of ∇g on X.
    pub m_g: Option<f64>,
    /// The diameter of X.
    pub m_x: Option<f64>,
    /// The radius of the dual set.
    pub dual_radius: Option<f64>,
}

/// The inputs of an analysis, apart from the problem.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AnalysisSettings {
    /// The point at which the method should end.
    pub target: TargetPoint,
    /// The user's constants.
    pub pinned: Pinned,
    /// Whether a problem proven non-convex gets a warning instead of a refusal.
    pub allow_nonconvex: bool,
}

impl AnalysisSettings {
    /// Whether the method derives its step sizes and its dual set from the constants. Warnings about
    /// the constants concern no other method.
    pub(crate) fn uses_constants(&self) -> bool {
        matches!(self.target, TargetPoint::Saddle { .. })
    }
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
    /// The largest spectral norm of ∇g on X, if it was sought.
    #[serde(rename = "M_g")]
    pub m_g: Option<f64>,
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
#[derive(Clone, Debug, PartialEq)]
pub struct Saddle {
    /// x̂.
    pub x: Vec<f64>,
    /// μ̂.
    pub mu: Vec<f64>,
    /// The largest residual of the optimality conditions.
    pub residual: f64,
}

/// A solution of the problem without regularization.
#[derive(Clone, Debug, PartialEq)]
pub struct Optimum {
    /// x*.
    pub x: Vec<f64>,
    /// Multipliers for x*, one for each constraint; empty in an analysis stored without them.
    pub mu: Vec<f64>,
    /// f(x*), in the units of the expressions.
    pub objective: f64,
    /// The largest residual of the optimality conditions.
    pub residual: f64,
}

/// The strictly feasible point that the dual radius comes from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Slater {
    /// x̄.
    pub x: Vec<f64>,
    /// The least slack −gⱼ(x̄) of any inequality.
    pub margin: f64,
    /// A lower bound on f over X; −∞ if X is unbounded.
    #[serde(deserialize_with = "or_minus_infinity")]
    pub objective_lower_bound: f64,
}

/// How far the regularization moves the answer.
#[derive(Clone, Debug, PartialEq)]
pub struct RegularizationCost {
    /// ‖x̂ − x*‖.
    pub distance: f64,
    /// f(x̂) − f(x*), in the units of the expressions.
    pub objective_gap: f64,
    /// The largest violation of a constraint at x̂.
    pub max_violation: f64,
    /// Advice for the user on how to reduce these errors, and at what price.
    pub advice: String,
}

/// Everything that is computed about a problem before it runs.
#[derive(Clone, Debug, PartialEq)]
pub struct Analysis {
    /// The constants in use.
    pub constants: Constants,
    /// What is known of convexity.
    pub convexity: Convexity,
    /// The reference solutions, if they were sought.
    pub references: Option<Arc<References>>,
    /// A cache for [`least_curvature`](crate::least_curvature), which few runs need.
    pub least_curvature: OnceLock<f64>,
    /// Warnings for the user, each a whole sentence.
    pub warnings: Vec<String>,
}

/// The solutions that a run is measured against.
#[derive(Clone, Debug, PartialEq)]
pub struct References {
    /// The solution of the problem as stated.
    pub optimum: Optimum,
    /// The method's own target, if that is not the optimum.
    pub regularized: Option<Regularized>,
    /// `None` if there are no inequalities, or if the affine ones cannot all hold strictly.
    pub slater: Option<Slater>,
}

/// The target of a method that regularizes the problem.
#[derive(Clone, Debug, PartialEq)]
pub struct Regularized {
    /// The solution of the regularized problem.
    pub saddle: Saddle,
    /// How far that lies from the optimum.
    pub cost: RegularizationCost,
}

/// The states and multipliers of one of the reference solutions.
#[derive(Clone, Copy, Debug)]
pub struct Point<'a> {
    /// All states.
    pub x: &'a [f64],
    /// A multiplier for each constraint.
    pub mu: &'a [f64],
}

impl References {
    /// The point at which the method should end.
    pub fn target(&self) -> Point<'_> {
        let (x, mu) = match &self.regularized {
            Some(Regularized { saddle, .. }) => (&saddle.x, &saddle.mu),
            None => (&self.optimum.x, &self.optimum.mu),
        };
        Point { x, mu }
    }
}

/// The reason why a problem cannot be run: it violates an assumption.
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
