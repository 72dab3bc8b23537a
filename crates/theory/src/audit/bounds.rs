//! The result of an audit. These types are public, and part of `summary.json`.

use serde::{Deserialize, Serialize};

/// The paper's bounds, with their corrections. One that was never checked is `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Theory {
    /// The bound on the distance, at a cycle's end, from the minimizer for that cycle's
    /// multipliers.
    pub lemma_1: Option<Bound>,
    /// The bound on ‖μ − μ̂‖.
    pub theorem_1: Option<Bound>,
    /// The bound on ‖x − x̂‖.
    pub theorem_2_distance: Option<Bound>,
    /// The bound on the violation of the constraints.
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
    /// The value that was measured.
    pub measured: f64,
    /// The bound, or the largest float if it overflows.
    pub bound: f64,
    /// Whether the bound is no tighter than what the size of the sets already implies.
    pub vacuous: bool,
    /// The first cycle at whose end the bound failed.
    pub first_failure: Option<u64>,
}
