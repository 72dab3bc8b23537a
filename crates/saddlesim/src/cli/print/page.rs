//! Lays out text for the terminal, in labelled rows and in tables.

use std::fmt::{Display, Write};

use unicode_width::UnicodeWidthStr;

use super::output::{BOLD, DIM};

/// The text of a command's result, built line by line.
#[derive(Default)]
pub(crate) struct Page(pub(crate) String);

impl Page {
    pub(crate) fn line(&mut self, text: impl Display) {
        let _ = writeln!(self.0, "{text}");
    }

    pub(crate) fn heading(&mut self, text: &str) {
        self.line(format_args!("\n{BOLD}{text}{BOLD:#}"));
    }

    pub(crate) fn row(&mut self, label: &str, value: impl Display, remark: impl Display) {
        match (value.to_string(), remark.to_string()) {
            (value, remark) if remark.is_empty() => {
                self.line(format_args!("  {label:<20} {value}"))
            }
            (value, remark) => self.line(format_args!(
                "  {label:<20} {value:<16} {DIM}{remark}{DIM:#}"
            )),
        }
    }
}

/// Adds a table with aligned columns. The first row is the header.
pub(crate) fn table(page: &mut Page, rows: &[Vec<String>]) {
    let width = |column: usize| {
        rows.iter()
            .map(|row| row[column].width())
            .max()
            .unwrap_or(0)
    };
    let widths = Vec::from_iter((0..rows[0].len()).map(width));
    for (index, row) in rows.iter().enumerate() {
        let padded = row.iter().zip(&widths);
        let padded = padded.map(|(text, width)| text.clone() + &" ".repeat(width - text.width()));
        let line = Vec::from_iter(padded)
            .join("  ")
            .replace(char::is_control, " ");
        match (index, line.trim_end()) {
            (0, line) => page.line(format_args!("  {BOLD}{line}{BOLD:#}")),
            (_, line) => page.line(format_args!("  {line}")),
        }
    }
}
