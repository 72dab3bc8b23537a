//! The result of a run. Its fields are those of `summary.json`, a stored format.

mod published;
mod states;

use std::fmt;

use saddlesim_engine::{Messages, MessagesByKind, Work};
use serde::{Deserialize, Serialize};

use crate::accuracy::{Accuracy, in_percent};
use crate::placeholders::{known, not_stored, null_as_nan};
use crate::{Engine, Robots, Theory};
pub use published::{Published, PublishedFigure};
pub use states::States;

/// A run barely moves if it needs this many times its ticks.
const FAR_MORE_TICKS: f64 = 1000.0;

/// The result of a run: what `saddlesim run --json` prints.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The engine that ran.
    pub engine: Engine,
    /// The seed of the delays and faults.
    pub seed: u64,
    /// The steps taken.
    pub ticks: u64,
    /// The dual updates that reached every agent.
    pub dual_updates: u64,
    /// All states, in file order.
    pub x: Vec<f64>,
    /// The states by agent, such as `rover` or `ev[3]`.
    #[serde(default)]
    pub states: States,
    /// The parts of the agents that have `variables`: `car[1].v`.
    #[serde(default)]
    pub variables: States,
    /// The last multipliers that reached every agent.
    pub mu: Vec<f64>,
    /// f(x) without the regularization, in the scenario's cost unit.
    pub objective: f64,
    /// The largest violation of a constraint at x.
    pub max_violation: f64,
    /// (f − f\*)/|f\*|. This and the next four are NaN, and `null` in JSON, if the scenario has
    /// `problem.reference = false`. The first three also are if read from JSON that lacks them.
    #[serde(default = "not_stored", deserialize_with = "null_as_nan")]
    pub objective_gap: f64,
    /// The largest violation of a constraint, relative to the size of its sides at the optimum.
    #[serde(default = "not_stored", deserialize_with = "null_as_nan")]
    pub relative_violation: f64,
    /// ‖x − x\*‖, the distance from the true optimum.
    #[serde(default = "not_stored", deserialize_with = "null_as_nan")]
    pub optimum_error: f64,
    /// ‖x − x̂‖.
    #[serde(deserialize_with = "null_as_nan")]
    pub primal_error: f64,
    /// ‖μ − μ̂‖.
    #[serde(deserialize_with = "null_as_nan")]
    pub dual_error: f64,
    /// The length of the agents' next step, divided by α.
    pub primal_residual: f64,
    /// The length of a dual step at x, divided by τ.
    pub dual_residual: f64,
    /// Why the run ended.
    pub stop_reason: StopReason,
    /// Whether the run had converged by then.
    pub verdict: Verdict,
    /// An estimate of the total ticks that the run needs to come near its target, at its latest
    /// rate. `None` if it is there, oscillates or does not move.
    #[serde(default)]
    pub ticks_needed: Option<f64>,
    /// All transmissions.
    pub messages: Messages,
    /// The transmissions of each kind of message.
    pub messages_by_kind: MessagesByKind,
    /// The messages, numbers and gradients that the run used. `None` if it was resumed from a
    /// checkpoint that lacks these counts.
    #[serde(default)]
    pub work: Option<Work>,
    /// A hash of the delays, states and multipliers along the run, as 16 hexadecimal digits.
    pub fingerprint: String,
    /// The paper's bounds beside what was measured.
    pub theory: Theory,
    /// How the robots did, if the scenario has any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub robots: Option<Robots>,
    /// The run beside the scenario's published figures, if it has any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub published: Option<Published>,
    /// Warnings for the user, each a whole sentence.
    pub warnings: Vec<String>,
}

impl Outcome {
    /// `None` if there was no optimum to compare with.
    #[doc(hidden)]
    pub fn accuracy(&self) -> Option<Accuracy> {
        known(self.optimum_error).map(|optimum_error| Accuracy {
            objective_gap: self.objective_gap,
            relative_violation: self.relative_violation,
            optimum_error,
        })
    }

    /// Whether the run is known to have ended near the optimum.
    #[doc(hidden)]
    pub fn is_accurate(&self) -> bool {
        self.accuracy().is_some_and(Accuracy::is_good)
    }

    /// How good the answer is, for the first line of a summary.
    #[doc(hidden)]
    pub fn accuracy_in_brief(&self) -> String {
        if self.is_reproduction() {
            return "meets the published figures".into();
        }
        let Some(accuracy) = self.accuracy() else {
            return "not compared with the optimum".into();
        };
        let judgment = if accuracy.is_good() {
            "within 1% of"
        } else {
            "far from"
        };
        let [gap, violation] =
            [accuracy.objective_gap, accuracy.relative_violation].map(in_percent);
        format!("{judgment} the optimum (gap {gap}, violation {violation})")
    }

    /// Whether the run would need a thousand times its ticks, or more.
    #[doc(hidden)]
    pub fn barely_moves(&self) -> bool {
        let far_more = FAR_MORE_TICKS * self.ticks as f64;
        self.ticks_needed.is_some_and(|needed| needed >= far_more)
    }
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum StopReason {
    /// It took all its ticks.
    Ticks,
    /// Both residuals fell below the tolerance.
    Tolerance,
    /// It was asked to stop.
    Interrupted,
    /// Its ticks and dual updates together reached `stop.updates`.
    Updates,
}

/// How a run was going when it ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// It has reached the point that the method seeks, which may be far from the optimum.
    Converged,
    /// It is still making progress.
    Converging,
    /// It oscillates, and the oscillations do not decay.
    Oscillating,
    /// The cloud has gone silent, nothing moves, or the run had no ticks.
    Stalled,
}

/// Implements `Display` for unit enums with the names that they have in JSON.
macro_rules! display_as_json_name {
    ($($name:ty),*) => {$(
        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                self.serialize(formatter)
            }
        }
    )*};
}

display_as_json_name!(Engine, StopReason, Verdict);
