//! The CSV files of a comparison, and the scenarios that its algorithms ran.

use saddlesim_runs::disk::create_folder;
use saddlesim_runs::error::Result;

use super::{Arrival, Attempt, Comparison, Entry};
use crate::csv_file::{self, Fields, RESULTS, SUMMARY};
use crate::folder::StudyFolder;
use crate::numbers::spell;
use crate::sweep::CURVES;

/// The folder of the scenarios that were run.
pub const TUNED: &str = "tuned";

/// The file with the scenario of an algorithm in a regime, both counted from 0.
pub fn scenario_file(comparison: &Comparison, regime: usize, algorithm: usize) -> String {
    let name = &comparison.algorithms[algorithm];
    let is_plain =
        |sign: char| sign.is_ascii_lowercase() || sign.is_ascii_digit() || "-_".contains(sign);
    let is_safe =
        name.len() < 100 && name.starts_with(char::is_lowercase) && name.chars().all(is_plain);
    match is_safe {
        true => format!("{TUNED}/{}-{name}.toml", regime + 1),
        false => format!("{TUNED}/{}-{}.toml", regime + 1, algorithm + 1),
    }
}

pub(super) fn write(folder: &StudyFolder, comparison: &Comparison) -> Result<()> {
    create_folder(&folder.path.join(TUNED))?;
    // Each with the fields that begin its rows, and its file.
    let mut entries = Vec::new();
    for (regime_index, regime) in comparison.regimes.iter().enumerate() {
        for (index, entry) in regime.entries.iter().enumerate() {
            let mut file = String::new();
            if let Some(scenario) = &entry.scenario {
                file = scenario_file(comparison, regime_index, index);
                folder.write(&file, scenario.as_bytes())?;
            }
            let values = [&regime.values[..], &comparison.algorithms[index..=index]].concat();
            entries.push((values, entry, file));
        }
    }
    let axes = comparison.axes();
    let keys = Vec::from_iter(axes.iter().map(|axis| &*axis.key).chain(["algorithm"]));
    let runs = entries.iter().flat_map(|(values, entry, _)| {
        entry
            .attempts
            .iter()
            .map(|run| (&values[..], run_fields(run)))
    });
    csv_file::write(folder, RESULTS, &keys, runs)?;
    let summaries = entries
        .iter()
        .map(|(values, entry, file)| (&values[..], entry_fields(entry, file)));
    csv_file::write(folder, SUMMARY, &keys, summaries)?;
    let points = entries
        .iter()
        .zip(1..)
        .flat_map(|((values, entry, _), number)| {
            entry
                .band
                .iter()
                .map(move |point| (&values[..], point.fields(number)))
        });
    csv_file::write(folder, CURVES, &keys, points)
}

fn or_blank(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

fn run_fields(run: &Attempt) -> Fields {
    let mut fields = vec![
        ("seed".into(), run.seed.to_string()),
        ("arrived".into(), run.arrival.is_some().to_string()),
    ];
    for (suffix, spent) in [("", run.arrival), ("_at_least", run.at_least)] {
        for (cost, name) in Arrival::COSTS.iter().enumerate() {
            let value = or_blank(spent.map(|spent| spent.costs()[cost]));
            fields.push((format!("{name}{suffix}").into(), value));
        }
    }
    fields.extend([
        ("ticks_run".into(), run.ticks_run.to_string()),
        ("shortfall".into(), or_blank(run.shortfall.map(spell))),
        ("fingerprint".into(), run.fingerprint.clone()),
        ("failure".into(), or_blank(run.failure.as_ref())),
    ]);
    fields
}

fn entry_fields(entry: &Entry, file: &str) -> Fields {
    let mut fields = vec![
        ("runs".into(), entry.attempts.len().to_string()),
        ("arrived".into(), entry.arrived.to_string()),
        ("failed".into(), entry.failed.to_string()),
    ];
    for (measure, estimate) in entry.estimates() {
        let statistics = [
            ("rank", estimate.rank.map(|rank| rank as f64)),
            ("median", estimate.median),
            ("ci_low", estimate.low),
            ("ci_high", estimate.high),
        ];
        fields.extend(statistics.map(|(name, value)| {
            (
                format!("{measure}_{name}").into(),
                or_blank(value.map(spell)),
            )
        }));
    }
    fields.extend([
        ("pilot_ticks".into(), entry.pilot_ticks.to_string()),
        ("tuning_reached".into(), or_blank(entry.tuning_reached)),
        ("scenario".into(), file.into()),
        ("failure".into(), or_blank(entry.failure.as_ref())),
    ]);
    fields
}
