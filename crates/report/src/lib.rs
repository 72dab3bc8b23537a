//! The HTML report and the SVG charts of a run folder or a study folder.
//!
//! Start reading in `folder.rs`. It hands a folder to `run` or `study`, which read the stored
//! results and compose a `page::Report`: a header, and sections of cards that each hold a chart, a
//! table or some commands. `page` writes that as HTML, and `chart` draws the charts with plotters.
//!
//! Names and other text from a folder are untrusted, so `page` and `chart` escape all text and limit
//! its length.

mod chart;
mod downsample;
mod folder;
mod page;
mod run;
mod shell;
mod study;
mod text;

pub use folder::{WrittenFiles, report, report_html, write_files};
pub use shell::with_scenario;
pub use study::compare::ranking;
