//! Scenario files: reading, overriding, and writing them back.
//!
//! The text becomes a tree whose items remember where they came from. Overrides edit the tree, and
//! reading it reuses every part that they left alone.

mod agents;
mod custom_cost;
mod data_files;
mod delays;
mod document;
mod error;
mod file_trace;
mod files;
mod formula;
mod graph;
mod keys;
mod latency_logs;
mod method;
mod model;
mod network;
mod overrides;
mod own_method;
mod params;
mod places;
mod playback;
mod printing;
mod problem_key;
mod roster;
mod scaling;
mod scenario;
mod settings;
mod snippet;
mod source;
mod supplied;
mod syntax;
#[cfg(test)]
mod tests;
mod values;
mod write;

pub use custom_cost::CustomCost;
pub use error::ScenarioError;
pub use files::read_limited;
pub use method::{MethodChoice, OtherMethod};
pub use own_method::keys_of_method;
pub use scaling::named_origin;
pub use scenario::Scenario;
pub use settings::Units;
pub use snippet::point_at;
pub use syntax::syntax_help;

/// The JSON Schema of a scenario file.
pub const SCHEMA: &str = include_str!("../schema/scenario.schema.json");
