//! Charts and HTML reports for saddlesim: plain data in, text out.
//!
//! [`run`] and [`study`] say what a report needs to know, and compose a [`Report`] from it. A report
//! is one HTML page, or an SVG file for each chart. Any text in the data may be hostile.

mod chart;
mod page;
pub mod run;
pub mod study;
mod thin;
mod words;

pub use chart::{DrawError, Point};
pub use page::{Report, Verdict};
pub use thin::Thinner;
pub use words::{counted, grouped, number, percent};
