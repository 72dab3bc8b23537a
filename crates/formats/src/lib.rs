//! Latency logs, power grids, templates and traces for saddlesim.

mod error;
pub mod latency;
pub mod matpower;
pub mod numerals;
pub mod templates;
pub mod text;
pub mod trace;

pub use error::InputError;
