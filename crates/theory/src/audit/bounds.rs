//! The result of an audit. These types are public, and part of `summary.json`.

use serde::{Deserialize, Serialize};

/// The paper's bounds, with their corrections. One that was never checked is `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Theory {
    /// On the distance to the minimizer for a cycle's multipliers, at the cycle's end.
    pub lemma_1: Option<Bound>,
    /// On ‖μ − μ̂‖.
    pub theorem_1: Option<Bound>,
    /// On ‖x − x̂‖.
    pub theorem_2_distance: Option<Bound>,
    /// On the violation of the constraints.
    pub theorem_2_violation: Option<Bound>,
    /// The features of the network that the theory does not cover.
    pub outside_theory: Vec<String>,
}

/// One bound at the last cycle in which it was checked.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bound {
    /// That cycle, from 0.
    pub cycle: u64,
    /// What the run did.
    pub measured: f64,
    /// What the theory allows; the largest float if that overflows.
    pub bound: f64,
    /// Whether the bound says nothing that the sets alone do not.
    pub vacuous: bool,
    /// The first cycle at whose end the bound failed.
    pub first_failure: Option<u64>,
}
