//! The one reader of tables, for `csv(…)` and for latency tables.
//!
//! [`Sheet`] splits a file into rows at the `separator` that fits it best. It then finds a [`Table`]
//! among them as a block of rows of one `shape`: `header` decides where the block starts, and
//! `summary` where its data ends. `column` turns cells into numbers. Every step
//! reports what it skips or assumes, and [`TableOptions`] overrules it.

mod column;
mod header;
mod layout;
mod number;
mod options;
mod row;
mod separator;
mod shape;
mod summary;
mod unit;

pub(crate) use column::Cells;
pub(crate) use layout::{Sheet, Table};
pub(crate) use number::{Cell, Number};
pub(crate) use options::Fill;
pub use options::TableOptions;
pub(crate) use row::{Row, SAMPLE, SPACES};
pub use unit::Unit;
pub(crate) use unit::{is_listed, squeezed, words};
