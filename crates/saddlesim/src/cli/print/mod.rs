//! Everything that the commands show on the terminal: results, tables, progress and logs.

pub(super) mod logging;
pub(super) mod numbers;
pub(super) mod output;
pub(super) mod page;
pub(super) mod progress;
mod published;
pub(super) mod robots;
pub(super) mod study;
pub(super) mod summary;
pub(super) mod trace_text;
