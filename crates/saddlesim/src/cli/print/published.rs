//! Prints a run's figures beside the published ones.

use saddlesim_formats::numerals::number;
use saddlesim_runs::Published;

use super::numbers::{grouped, rounded};
use super::page::Page;

/// The most characters in a line of a note, without its indentation.
const NOTE_WIDTH: usize = 97;

pub(super) fn describe(page: &mut Page, published: &Published) {
    page.heading(&format!("This run beside {}", published.source));
    for figure in &published.figures {
        let format = |value: f64| match figure.name.as_str() {
            "ticks" | "dual_updates" => grouped(value as u64),
            "objective" => rounded(value, 7),
            _ => rounded(value, 4),
        };
        let ratio = figure
            .ratio
            .map(|ratio| format!("ratio {}", number(ratio, 3)));
        let formula = match figure.name.as_str() {
            "primal_error" => "‖x − x̂‖",
            "dual_error" => "‖μ − μ̂‖",
            "optimum_error" => "‖x − x*‖",
            _ => "",
        };
        let (theirs, ratio) = (format(figure.published), ratio.unwrap_or_default());
        page.row(
            &figure.name.replace('_', " "),
            figure.measured.map_or("not known".into(), format),
            format!("published {theirs:<10} {ratio:<14} {formula}").trim_end(),
        );
    }
    for line in published.notes.iter().flat_map(|note| wrapped(note)) {
        page.line(format_args!("  {line}"));
    }
}

/// Breaks a note into lines between its words.
fn wrapped(note: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in note.split(' ') {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < NOTE_WIDTH => {
                line.extend([" ", word]);
            }
            _ => lines.push(word.into()),
        }
    }
    lines
}
