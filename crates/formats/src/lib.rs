//! Reads the files that other programs write, and turns them into plain data for saddlesim.
//!
//! | Module | Job |
//! |---|---|
//! | [`text`] | Decodes a file's bytes, whatever their encoding. |
//! | [`data`] | Reads the tables of `csv(…)`. |
//! | [`latency`] | Reads the logs of ping and similar tools, and tables of delays. |
//! | [`matpower`] | Turns a MATPOWER case into a scenario. |
//! | [`trace`] | Reads and summarizes saddlesim's own message traces. |
//! | [`templates`] | Generates the scenarios of `saddlesim new`. |
//! | [`members`], [`numerals`] | Parse the names of a family's members, and format numbers. |
//!
//! Start at [`data::DataFile`] or [`latency::read`]. Both use the one table reader in `table/mod.rs`.
//! No reader opens a file, and each reports a fault as an [`InputError`].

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
