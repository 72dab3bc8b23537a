//! Reads scenario files, applies overrides to them, and writes them back.
//!
//! Start with `Scenario::read` in `scenario.rs`. `document` parses the text into a tree whose items
//! remember their place in the file, and overrides edit that tree. `problem`, `network`, `method`
//! and `settings` then read their tables, and reuse whatever the overrides left alone. `write`
//! turns a scenario back into TOML.

mod custom_cost;
mod document;
mod method;
mod network;
mod own_method;
mod problem;
mod scenario;
mod settings;
mod write;

#[cfg(test)]
mod tests;

pub use custom_cost::has_custom_cost;
pub use document::error::ScenarioError;
pub use document::files::read_limited;
pub use document::snippet::point_at;
pub use document::syntax::syntax_help;
pub use method::{MethodChoice, OtherMethod};
pub use own_method::{keys_of_method, known_methods, with_known_method};
pub use problem::scaling::named_origin;
pub use saddlesim_model::CustomCost;
pub use scenario::{Scenario, error_at, load, problem_key, scales_near};
pub use settings::Units;
pub use settings::published::Publication;
pub use write::with_data_files_for;

/// The JSON Schema of a scenario file.
pub const SCHEMA: &str = include_str!("../schema/scenario.schema.json");
