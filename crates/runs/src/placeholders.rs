//! The values that public fields and stored files show for something that is absent.
//!
//! Inside the crates, a reference solution that was not sought is `None`, and a method that seeks
//! the optimum has no saddle point. The public types and the run folder have the same fields for
//! every run. This file converts between the two. Only the robots' public `error` and the columns of
//! Python's `history` also show NaN for a value that needs a reference.
//!
//! | Absent | Shown as |
//! |---|---|
//! | The reference solutions, and every distance from them | NaN, which is `null` in JSON |
//! | M_g, if it was not sought | ∞ in a check, and `null` in JSON |
//! | The saddle point of a method that seeks the optimum | The optimum, at a distance of 0 |
//! | The stored step sizes of a method without the paper's settings | α = 1/C_f, τ = 1 |

use std::sync::Arc;

use saddlesim_analysis::{
    self as analysis, Analysis, Constants, Convexity, References, RegularizationCost, Regularized,
    Slater, TargetPoint, distance,
};
use saddlesim_model::TapeScratch;
use serde::{Deserialize, Deserializer, Serialize};

use crate::Simulation;

const NO_REGULARIZATION: &str =
    "This algorithm has no regularization: it should end at the optimum.";

/// The saddle point of the regularized Lagrangian.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Saddle {
    /// x̂: all states in file order.
    #[serde(deserialize_with = "nulls_as_nan")]
    pub x: Vec<f64>,
    /// μ̂.
    #[serde(deserialize_with = "nulls_as_nan")]
    pub mu: Vec<f64>,
    /// The residual of the optimality conditions.
    #[serde(deserialize_with = "null_as_nan")]
    pub residual: f64,
}

/// The error that the regularization causes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Regularization {
    /// ‖x̂ − x*‖.
    #[serde(deserialize_with = "null_as_nan")]
    pub distance: f64,
    /// f(x̂) − f(x*), in the scenario's cost unit.
    #[serde(deserialize_with = "null_as_nan")]
    pub objective_gap: f64,
    /// The largest violation of a constraint at x̂.
    #[serde(deserialize_with = "null_as_nan")]
    pub max_violation: f64,
    /// Advice on how to reduce these errors.
    pub advice: String,
}

/// An [`analysis::Optimum`] whose numbers may be NaN.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FlatOptimum {
    #[serde(deserialize_with = "nulls_as_nan")]
    pub x: Vec<f64>,
    /// The earliest run folders lack the multipliers.
    #[serde(default, deserialize_with = "nulls_as_nan")]
    mu: Vec<f64>,
    #[serde(deserialize_with = "null_as_nan")]
    pub objective: f64,
    #[serde(deserialize_with = "null_as_nan")]
    pub residual: f64,
}

/// An [`Analysis`] with every field filled in. `manifest.json` stores it, and a check is made from
/// it. Its costs are not yet multiplied by `units.cost_scale`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FlatAnalysis {
    pub constants: Constants,
    pub convexity: Convexity,
    pub slater: Option<Slater>,
    pub saddle: Saddle,
    pub optimum: FlatOptimum,
    pub regularization: Regularization,
    warnings: Vec<String>,
}

impl FlatAnalysis {
    pub fn in_method_units(simulation: &Simulation) -> Self {
        Self::new(simulation, simulation.analysis.references.as_deref())
    }

    pub fn in_user_units(simulation: &Simulation) -> Self {
        let (scenario, references) = (&simulation.scenario, simulation.references.as_deref());
        let mut flat = Self::new(simulation, references);
        // Under `[scaling]` the violation is measured, even if the target is the optimum.
        if let Some(references) = references.filter(|_| scenario.scaled.is_some()) {
            let (x, scratch) = (references.target().x, &mut TapeScratch::default());
            flat.regularization.max_violation = scenario.problem.max_violation(x, scratch);
        }
        flat
    }

    fn new(simulation: &Simulation, references: Option<&References>) -> Self {
        let (analysis, problem) = (&simulation.analysis, &simulation.scenario.problem);
        let optimum = match references.map(|found| &found.optimum) {
            Some(optimum) => FlatOptimum {
                x: optimum.x.clone(),
                mu: optimum.mu.clone(),
                objective: optimum.objective,
                residual: optimum.residual,
            },
            None => FlatOptimum {
                x: vec![f64::NAN; problem.dimension()],
                mu: vec![f64::NAN; problem.constraints().len()],
                objective: f64::NAN,
                residual: f64::NAN,
            },
        };
        let regularized = references.and_then(|found| found.regularized.as_ref());
        let (x, mu, residual) = match regularized {
            Some(Regularized { saddle, .. }) => (&saddle.x, &saddle.mu, saddle.residual),
            None => (&optimum.x, &optimum.mu, optimum.residual),
        };
        let ([distance, objective_gap, max_violation], advice) = match regularized {
            Some(Regularized { cost, .. }) => (
                [cost.distance, cost.objective_gap, cost.max_violation],
                &*cost.advice,
            ),
            None if references.is_some() => ([0.0; 3], NO_REGULARIZATION),
            None => ([f64::NAN; 3], ""),
        };
        Self {
            constants: analysis.constants,
            convexity: analysis.convexity,
            slater: references.and_then(|found| found.slater.clone()),
            saddle: Saddle {
                x: x.clone(),
                mu: mu.clone(),
                residual,
            },
            optimum,
            regularization: Regularization {
                distance,
                objective_gap,
                max_violation,
                advice: advice.into(),
            },
            warnings: analysis.warnings.clone(),
        }
    }

    /// The analysis that was stored for a method with this target.
    pub fn into_analysis(self, target: TargetPoint) -> Analysis {
        let (saddle, optimum, cost) = (self.saddle, self.optimum, self.regularization);
        // A report is written without the code of a program's own method, and so may take its
        // target for the optimum. The stored points then show that it is not.
        let has_saddle = target != TargetPoint::Optimum || saddle.x != optimum.x;
        let regularized = has_saddle.then_some(Regularized {
            saddle: analysis::Saddle {
                x: saddle.x,
                mu: saddle.mu,
                residual: saddle.residual,
            },
            cost: RegularizationCost {
                distance: cost.distance,
                objective_gap: cost.objective_gap,
                max_violation: cost.max_violation,
                advice: cost.advice,
            },
        });
        let references = known(optimum.objective).map(|objective| References {
            optimum: analysis::Optimum {
                x: optimum.x,
                mu: optimum.mu,
                objective,
                residual: optimum.residual,
            },
            regularized,
            slater: self.slater,
        });
        Analysis {
            constants: self.constants,
            convexity: self.convexity,
            references: references.map(Arc::new),
            least_curvature: Default::default(),
            warnings: self.warnings,
        }
    }
}

/// What the regularization costs, before `units.cost_scale` is applied.
pub fn regularization(simulation: &Simulation) -> Regularization {
    FlatAnalysis::in_user_units(simulation).regularization
}

/// The fields `alpha` and `tau` of a manifest and of the result of `stability`. They are used only
/// for a method that has the paper's settings.
pub fn stored_step_sizes(simulation: &Simulation) -> (f64, f64) {
    match simulation.steps {
        Some(steps) => (steps.alpha, steps.tau),
        None => (1.0 / simulation.analysis.constants.c_f, 1.0),
    }
}

/// A number for a public field.
pub(crate) fn or_nan(number: Option<f64>) -> f64 {
    number.unwrap_or(f64::NAN)
}

/// The inverse of [`or_nan`].
pub(crate) fn known(number: f64) -> Option<f64> {
    (!number.is_nan()).then_some(number)
}

/// The distance from a reference solution, for a public field. Without constraints there are no
/// multipliers, and their distance is 0 whether or not a solution was sought.
pub(crate) fn distance_or_nan(point: &[f64], reference: Option<&[f64]>) -> f64 {
    let reference = reference.or(point.is_empty().then_some(point));
    or_nan(reference.map(|reference| distance(point, reference)))
}

/// The default of a field that earlier releases did not store.
pub(crate) fn not_stored() -> f64 {
    f64::NAN
}

pub(crate) fn null_as_nan<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Option::deserialize(deserializer).map(or_nan)
}

fn nulls_as_nan<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<f64>, D::Error> {
    let entries = Vec::<Option<f64>>::deserialize(deserializer)?;
    Ok(entries.into_iter().map(or_nan).collect())
}
