//! Tables as people and spreadsheets save them: what latency logs and data files have in common.

mod column;
mod dialect;
mod layout;
mod number;
mod unit;

pub(crate) use column::{Numbers, decimal_mark, end_of_data, find, list};
pub(crate) use dialect::{Row, SAMPLE, find_separator, is_comment, is_spreadsheet_error};
pub(crate) use layout::Table;
pub(crate) use number::{Cell, Number};
pub use unit::Unit;
pub(crate) use unit::{names_latency, words};
