//! What `sweep`, `boundary` and `worst` share.

use std::num::NonZeroUsize;

use clap::Args;
use saddlesim_studies::{Shares, Spread, Summary, Workers};
use unicode_width::UnicodeWidthStr;

use super::interrupt;
use super::numbers::{parse_count, percent, rounded};
use super::output::{BOLD, warn};
use super::progress::Bar;
use super::summary::Page;

const WARNINGS_SHOWN: usize = 5;

#[derive(Args)]
pub(super) struct WorkerArguments {
    /// The most cores to use; it changes no result [default: all]
    #[arg(long, value_name = "N")]
    pub(super) threads: Option<NonZeroUsize>,
}

impl WorkerArguments {
    /// Carries out a study behind a progress bar. `under_way` is called with each report.
    pub(super) fn carry_out<T>(&self, under_way: fn(), study: impl FnOnce(&Workers) -> T) -> T {
        self.carry_out_in("runs", under_way, study)
    }

    /// The same for a study whose progress is in another unit.
    pub(super) fn carry_out_in<T>(
        &self,
        unit: &str,
        under_way: fn(),
        study: impl FnOnce(&Workers) -> T,
    ) -> T {
        let bar = Bar::new(unit);
        let report = bar.reporter();
        let cores = std::thread::available_parallelism().ok();
        study(&Workers {
            threads: self.threads.or(cores).unwrap_or(NonZeroUsize::MIN),
            interrupt: &interrupt::flag(),
            progress: &|done, runs| {
                under_way();
                report(done, runs);
            },
        })
    }
}

/// A whole number from `LEAST` to `MOST`.
pub(super) fn parse_within<const LEAST: u64, const MOST: u64>(text: &str) -> Result<usize, String> {
    match parse_count(text) {
        Ok(count) if (LEAST..=MOST).contains(&count) => Ok(count as usize),
        _ => Err(format!("expected a whole number from {LEAST} to {MOST}")),
    }
}

pub(super) fn parse_positive(text: &str) -> Result<f64, String> {
    let number = text.trim().parse().ok();
    let number = number.filter(|number: &f64| number.is_finite() && *number > 0.0);
    number.ok_or_else(|| "expected a number above 0".into())
}

pub(super) fn warn_of(warnings: &[String]) {
    warnings.iter().take(WARNINGS_SHOWN).for_each(warn);
    if let more @ 1.. = warnings.len().saturating_sub(WARNINGS_SHOWN) {
        warn(format_args!("and {more} more, which --json lists"));
    }
}

/// `converged`, or `75% converged, 25% stalled`.
pub(super) fn verdicts(shares: Shares) -> String {
    let present = shares.named().into_iter().filter(|(_, share)| *share > 0.0);
    let words = present.map(|(name, share)| match share {
        1.0 => name.into(),
        _ => format!("{} {name}", percent(share)),
    });
    Vec::from_iter(words).join(", ")
}

/// One statistic of a measure that a setting may lack.
pub(super) fn statistic(spread: Option<Spread>, pick: fn(Spread) -> f64) -> String {
    spread.map_or("-".into(), |spread| rounded(pick(spread), 3))
}

/// The headings of [`accuracy`].
pub(super) const ACCURACY: [&str; 3] = ["optimum error", "objective gap", "relative violation"];

/// The medians that compare a setting with the true optimum.
pub(super) fn accuracy(summary: &Summary) -> [String; 3] {
    [
        summary.optimum_error,
        summary.objective_gap,
        summary.relative_violation,
    ]
    .map(|spread| statistic(spread, |spread| spread.median))
}

/// Aligned columns under the first row.
pub(super) fn table(page: &mut Page, rows: &[Vec<String>]) {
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
