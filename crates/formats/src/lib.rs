//! Latency logs, data tables, power grids, templates and traces for saddlesim.

pub mod data;
mod error;
pub mod latency;
pub mod matpower;
pub mod members;
pub mod numerals;
mod table;
pub mod templates;
pub mod text;
pub mod trace;

pub use error::InputError;
