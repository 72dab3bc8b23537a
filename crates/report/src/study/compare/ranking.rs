//! A comparison's results as text. The report and the `compare` command both print these.

use saddlesim_studies::compare::{Comparison, Entry, Estimate, Lead, Regime, Tuning};

use crate::text::{counted, grouped, number, percent};

/// A cost as a whole number. `None` means that the accuracy was never reached.
pub(super) fn count_or_never(value: Option<f64>) -> String {
    value.map_or("never".into(), |value| grouped(value.round() as u64))
}

fn median_with_interval(estimate: Estimate) -> String {
    let [median, low, high] = [estimate.median, estimate.low, estimate.high].map(count_or_never);
    match estimate.low == estimate.high {
        true => median,
        false => format!("{median} ({low} to {high})"),
    }
}

/// Names the winner, as in `admm wins`, or says why there is none.
pub fn lead_in_words(lead: &Lead) -> String {
    match (&lead.winner, &lead.leaders[..]) {
        (Some(winner), _) => format!("{winner} wins"),
        (None, []) => "none arrives in most runs".into(),
        (None, [only]) => format!("{only} leads, but is no proven winner"),
        (None, [others @ .., last]) => format!("{} and {last} tie", others.join(", ")),
    }
}

/// The accuracy that the runs had to reach, as in `1%`.
pub fn goal(found: &Comparison) -> String {
    format!("{}%", number(100.0 * found.accuracy, 3))
}

/// A sentence on how the algorithms were tuned.
pub fn tuning_in_words(found: &Comparison) -> &'static str {
    match (found.tuning, found.regimes.len()) {
        (Tuning::None, _) => "None was tuned.",
        (Tuning::Once, _) => {
            "Each was tuned once, on the scenario's own network, with the same budget."
        }
        (_, 1) => "Each was tuned with the same budget.",
        _ => "Each was tuned anew in each regime, with the same budget.",
    }
}

/// The table of one regime: a header, and a row for each algorithm, sorted by median ticks.
pub fn table(found: &Comparison, regime: &Regime) -> Vec<Vec<String>> {
    let header = [
        "algorithm",
        "arrived",
        "rank",
        "ticks",
        "rank",
        "messages",
        "numbers",
        "gradients",
    ];
    let mut rows = vec![header.map(String::from).into()];
    let mut entries = Vec::from_iter(&regime.entries);
    let ticks = |entry: &Entry| entry.ticks.median.unwrap_or(f64::INFINITY);
    entries.sort_by(|a, b| f64::total_cmp(&ticks(a), &ticks(b)).then(b.arrived.cmp(&a.arrived)));
    let rank = |estimate: Estimate| estimate.rank.map_or("–".into(), |rank| rank.to_string());
    rows.extend(entries.into_iter().map(|entry| {
        vec![
            entry.algorithm.clone(),
            format!("{} of {}", entry.arrived, found.seeds),
            rank(entry.ticks),
            median_with_interval(entry.ticks),
            rank(entry.messages),
            median_with_interval(entry.messages),
            count_or_never(entry.numbers.median),
            count_or_never(entry.gradients.median),
        ]
    }));
    rows
}

/// Explains the numbers in a [`table`].
pub fn legend(found: &Comparison) -> String {
    format!(
        "Medians over all seeds, with {} intervals. A run that never arrives counts as the costliest.",
        percent(found.confidence)
    )
}

/// Sentences on the algorithms that were left out, the comparison's notes, and the runs or tunings
/// that failed.
pub fn remarks(found: &Comparison) -> Vec<String> {
    let left_out = found.left_out.iter();
    let left_out = left_out.map(|one| format!("{} is left out: {}.", one.algorithm, one.reason));
    let mut remarks = Vec::from_iter(left_out.chain(found.notes.iter().cloned()));
    for (index, name) in found.algorithms.iter().enumerate() {
        // Finds this algorithm's first entry that meets a condition, and names the regimes that do.
        let find = |holds: &dyn Fn(&Entry) -> bool| {
            let regimes = found.regimes.iter();
            let mut regimes = regimes.filter(|regime| holds(&regime.entries[index]));
            let first = regimes.next()?;
            let place = match (&*first.name, regimes.count() as u64) {
                ("", _) => String::new(),
                (name, 0) => format!(" under {name}"),
                (name, more) => format!(" under {name} and in {}", counted(more, "other regime")),
            };
            Some((&first.entries[index], place))
        };
        if let Some((entry, place)) = find(&|entry| entry.failure.is_some()) {
            let reason = entry.failure.as_deref().unwrap_or_default();
            remarks.push(format!("Runs of {name} failed{place}: {reason}"));
        }
        let fell_short =
            |entry: &Entry| entry.tuning_reached == Some(false) && entry.arrived < found.seeds;
        if let Some((_, place)) = find(&fell_short) {
            remarks.push(format!(
                "The tuning of {name} fell short{place}, so it ran with the best settings found. More --ticks or --budget may help."
            ));
        }
    }
    remarks
}
