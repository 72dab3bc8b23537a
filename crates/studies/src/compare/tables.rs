//! Writes the CSV tables of a comparison, and the scenario that each entry ran.

use saddlesim_runs::disk::create_folder;
use saddlesim_runs::error::Result;
use serde_json::json;

use super::{Arrival, Attempt, Comparison, Entry};
use crate::csv_file::{self, CellRows, Fields, field};
use crate::folder::StudyFolder;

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
    let mut entries = Vec::new();
    for (regime_index, regime) in comparison.regimes.iter().enumerate() {
        for (index, entry) in regime.entries.iter().enumerate() {
            let mut file = String::new();
            if let Some(scenario) = &entry.scenario {
                file = scenario_file(comparison, regime_index, index);
                folder.write(&file, scenario.as_bytes())?;
            }
            let values = [&regime.values[..], &comparison.algorithms[index..=index]].concat();
            entries.push(CellRows {
                values,
                runs: Box::new(entry.attempts.iter().map(run_fields)),
                summary: entry_fields(entry, file),
                band: &entry.band,
            });
        }
    }
    let axes = comparison.axes();
    let keys = Vec::from_iter(axes.iter().map(|axis| &*axis.key).chain(["algorithm"]));
    csv_file::write(folder, &keys, &mut entries.into_iter())
}

fn run_fields(run: &Attempt) -> Fields {
    let json = json!(run);
    let mut fields = vec![
        field("seed", &json["seed"]),
        field("arrived", &json!(run.arrival.is_some())),
    ];
    for (suffix, costs) in [("", &json["arrival"]), ("_at_least", &json["at_least"])] {
        fields.extend(Arrival::COSTS.map(|cost| field(format!("{cost}{suffix}"), &costs[cost])));
    }
    let last = ["ticks_run", "shortfall", "fingerprint", "failure"];
    fields.extend(last.map(|name| field(name, &json[name])));
    fields
}

fn entry_fields(entry: &Entry, file: String) -> Fields {
    let mut json = json!(entry);
    (json["runs"], json["scenario"]) = (entry.attempts.len().into(), file.into());
    let same_name = |name: &str| field(name, &json[name]);
    let mut fields = Vec::from(["runs", "arrived", "failed"].map(same_name));
    for cost in Arrival::COSTS {
        for (prefix, name) in [
            ("", "rank"),
            ("", "median"),
            ("ci_", "low"),
            ("ci_", "high"),
        ] {
            fields.push(field(format!("{cost}_{prefix}{name}"), &json[cost][name]));
        }
    }
    fields.extend(["pilot_ticks", "tuning_reached", "scenario", "failure"].map(same_name));
    fields
}
