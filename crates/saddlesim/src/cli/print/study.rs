//! The warnings, verdicts and statistics that several studies print.

use saddlesim_studies::{Shares, Spread, Summary};

use super::numbers::{percent, rounded};
use super::output::warn;

const WARNINGS_SHOWN: usize = 5;

pub(crate) fn print_warnings(warnings: &[String]) {
    warnings.iter().take(WARNINGS_SHOWN).for_each(warn);
    if let more @ 1.. = warnings.len().saturating_sub(WARNINGS_SHOWN) {
        warn(format_args!("and {more} more, which --json lists"));
    }
}

/// `converged`, or `75% converged, 25% stalled`.
pub(crate) fn verdicts(shares: Shares) -> String {
    let present = shares.named().into_iter().filter(|(_, share)| *share > 0.0);
    let words = present.map(|(name, share)| match share {
        1.0 => name.into(),
        _ => format!("{} {name}", percent(share)),
    });
    Vec::from_iter(words).join(", ")
}

/// The median of a measure, or `-` if no run has it.
pub(crate) fn median(spread: Option<Spread>) -> String {
    spread.map_or("-".into(), |spread| rounded(spread.median, 3))
}

/// The median and the worst primal error.
pub(crate) fn primal_errors(summary: &Summary) -> [String; 2] {
    let worst = summary
        .primal_error
        .map_or("-".into(), |spread| rounded(spread.worst, 3));
    [median(summary.primal_error), worst]
}

/// The headings of [`accuracy`].
pub(crate) const ACCURACY: [&str; 3] = ["optimum error", "objective gap", "relative violation"];

/// The medians of the three measures that refer to the true optimum.
pub(crate) fn accuracy(summary: &Summary) -> [String; 3] {
    [
        summary.optimum_error,
        summary.objective_gap,
        summary.relative_violation,
    ]
    .map(median)
}
