//! A comparison as the data of its report, which the command's table is made from too.

use saddlesim_report::counted;
use saddlesim_report::study::Key;
use saddlesim_report::study::compare::{Comparison, Entry, Estimate, Lead, Regime};
use saddlesim_studies::compare::{self as stored, Tuning};

use super::shell_word;
use super::study::{band, vary_flags};

pub(crate) fn data(found: &stored::Comparison) -> Comparison {
    let keys = found.axes().into_iter().map(|axis| Key {
        name: axis.key,
        values: axis.values,
    });
    let tuning = match (found.tuning, found.regimes.len()) {
        (Tuning::None, _) => "None was tuned.",
        (Tuning::Once, _) => {
            "Each was tuned once, on the scenario's own network, with the same budget."
        }
        (_, 1) => "Each was tuned with the same budget.",
        _ => "Each was tuned anew in each regime, with the same budget.",
    };
    Comparison {
        algorithms: found.algorithms.clone(),
        keys: keys.collect(),
        accuracy: found.accuracy,
        seeds: found.seeds as u64,
        confidence: found.confidence,
        tuning: tuning.into(),
        regimes: found.regimes.iter().map(regime).collect(),
    }
}

fn regime(regime: &stored::Regime) -> Regime {
    let entry = |entry: &stored::Entry| Entry {
        algorithm: entry.algorithm.clone(),
        arrived: entry.arrived as u64,
        costs: entry.estimates().map(|(_, cost)| Estimate {
            median: cost.median,
            low: cost.low,
            high: cost.high,
            rank: cost.rank,
        }),
        settings: Vec::from_iter(entry.settings.clone()),
        pilot_ticks: entry.pilot_ticks,
        band: band(&entry.band),
    };
    Regime {
        name: regime.name.clone(),
        values: regime.values.clone(),
        deadline: regime.deadline,
        leads: [&regime.by_ticks, &regime.by_messages].map(|lead| Lead {
            winner: lead.winner.clone(),
            leaders: lead.leaders.clone(),
        }),
        entries: regime.entries.iter().map(entry).collect(),
    }
}

/// Who was left out, the notes, and what went wrong, in whole sentences.
pub(crate) fn remarks(found: &stored::Comparison) -> Vec<String> {
    let left_out = found.left_out.iter();
    let left_out = left_out.map(|one| format!("{} is left out: {}.", one.algorithm, one.reason));
    let mut remarks = Vec::from_iter(left_out.chain(found.notes.iter().cloned()));
    for (index, name) in found.algorithms.iter().enumerate() {
        // The first entry of which this holds, and where it does.
        let find = |holds: &dyn Fn(&stored::Entry) -> bool| {
            let mut regimes = found
                .regimes
                .iter()
                .filter(|regime| holds(&regime.entries[index]));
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
        let fell_short = |entry: &stored::Entry| {
            entry.tuning_reached == Some(false) && entry.arrived < found.seeds
        };
        if let Some((_, place)) = find(&fell_short) {
            remarks.push(format!(
                "The tuning of {name} fell short{place}, so it ran with the best settings found. More --ticks or --budget may help."
            ));
        }
    }
    remarks
}

pub(super) fn flags(found: &stored::Comparison) -> String {
    let pair = |(key, value): &(String, String)| format!("{key}={value}");
    let flag = |name: &str, value: String| format!("--{name} {} ", shell_word(&value));
    let mut flags = flag("algorithms", found.algorithms.join(","));
    // As flags, they would replace what tuning chooses.
    let is_tuned = |key: &str| {
        let mut entries = found.regimes.iter().flat_map(|regime| &regime.entries);
        entries.any(|entry| {
            entry
                .tuned_keys
                .iter()
                .any(|own| key == format!("method.{own}"))
        })
    };
    let from_file = found.set_in_file.iter().filter(|(key, _)| !is_tuned(key));
    flags.extend(
        from_file
            .chain(&found.set)
            .map(|setting| flag("set", pair(setting))),
    );
    for regime in &found.named_regimes {
        let keys = Vec::from_iter(regime.set.iter().map(pair)).join(",");
        flags += &flag("regime", format!("{}:{keys}", regime.name));
    }
    flags += &vary_flags(&found.vary);
    flags.extend(found.budget.map(|ticks| flag("budget", ticks.to_string())));
    format!(
        "{flags}--tuning {} --seeds {} --accuracy {:?}",
        found.tuning, found.seeds, found.accuracy
    )
}
