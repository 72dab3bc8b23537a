//! How the runs of one setting are shown: their verdicts, their errors and their row in a table.

use saddlesim_runs::accuracy::in_percent;
use saddlesim_studies::{Measure, Spread, Summary};

use crate::text::{number, percent};

/// The ways in which a run can end, from best to worst.
pub(super) const ENDINGS: [&str; 5] = [
    "converged",
    "converging",
    "stalled",
    "oscillating",
    "failed",
];

/// The header above [`table_cells`].
pub(super) const TABLE_HEADER: [&str; 5] = [
    "Verdict",
    "Median error",
    "Worst error",
    "Objective gap",
    "Relative violation",
];

/// The point from which an error is measured.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Distance {
    /// The regularized saddle point x̂.
    Saddle,
    /// The true optimum x\*.
    Optimum,
}

impl Distance {
    /// The distance that the error curves of a study with this `--measure` show.
    pub(super) fn of_curves(measure: Option<Measure>) -> Self {
        match measure.is_some_and(Measure::is_of_optimum) {
            true => Self::Optimum,
            false => Self::Saddle,
        }
    }

    /// The statistics of this distance at the end of the runs, or `None` if no run has it.
    pub(super) fn spread(self, summary: &Summary) -> Option<Spread> {
        match self {
            Self::Saddle => summary.primal_error,
            Self::Optimum => summary.optimum_error,
        }
    }

    pub(super) fn symbol(self) -> &'static str {
        match self {
            Self::Saddle => "x̂",
            Self::Optimum => "x*",
        }
    }

    pub(super) fn title(self) -> &'static str {
        match self {
            Self::Saddle => "Primal error",
            Self::Optimum => "Optimum error",
        }
    }

    /// An axis label such as `primal error ‖x − x̂‖`.
    pub(super) fn label(self) -> String {
        format!("{} ‖x − {}‖", self.title().to_lowercase(), self.symbol())
    }
}

/// The share of the runs with each ending, in the order of [`ENDINGS`].
pub(super) fn ending_shares(Summary { shares, .. }: &Summary) -> [f64; 5] {
    [
        shares.converged,
        shares.converging,
        shares.stalled,
        shares.oscillating,
        shares.failed,
    ]
}

/// The worst ending of any of the runs, as an index into [`ENDINGS`].
pub(super) fn worst_ending(summary: &Summary) -> usize {
    let shares = ending_shares(summary);
    shares.iter().rposition(|&share| share > 0.0).unwrap_or(0)
}

/// For example `converged`, or `75% converged, 25% stalled`.
pub(super) fn endings_in_words(shares: [f64; 5]) -> String {
    let endings = ENDINGS.into_iter().zip(shares);
    let present = endings.filter(|ending| ending.1 > 0.0);
    let words = present.map(|(name, share)| match share {
        1.0.. => name.into(),
        _ => format!("{} {name}", percent(share)),
    });
    words.collect::<Vec<_>>().join(", ")
}

/// The median objective gap and the median relative violation, if both are known.
pub(super) fn median_accuracy(summary: &Summary) -> Option<[f64; 2]> {
    let spreads = [summary.objective_gap?, summary.relative_violation?];
    Some(spreads.map(|spread| spread.median))
}

/// The cells below [`TABLE_HEADER`]. A value that is not known is a dash.
pub(super) fn table_cells(summary: &Summary, distance: Distance) -> [String; 5] {
    let dashes = || ["–", "–"].map(String::from);
    let errors = distance.spread(summary);
    let [median, worst] = errors.map_or_else(dashes, |error| {
        [number(error.median, 3), number(error.worst, 3)]
    });
    let accuracy = median_accuracy(summary);
    let [gap, violation] = accuracy.map_or_else(dashes, |shares| shares.map(in_percent));
    let verdicts = endings_in_words(ending_shares(summary));
    [verdicts, median, worst, gap, violation]
}
