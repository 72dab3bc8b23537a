//! A simulator for multi-agent optimization under communication delay.

#[allow(dead_code)]
mod scenario;

pub use scenario::{CustomCost, Scenario, ScenarioError};
