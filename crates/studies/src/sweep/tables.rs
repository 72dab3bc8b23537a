//! The columns of a sweep's CSV tables. Their values come from the results' JSON.

use saddlesim_runs::error::Result;
use saddlesim_runs::{Engine, Robots};
use serde_json::{Value, json};

use super::results::Sweep;
use crate::Summary;
use crate::csv_file::{self, CellRows, Fields, field};
use crate::folder::StudyFolder;
use crate::trial::Trial;

/// The fields of [`Measured`](crate::Measured) in `results.csv`. A `/` leads into a nested field,
/// and becomes `_` in the column's name.
const RUN_COLUMNS: [&str; 19] = [
    "ticks",
    "dual_updates",
    "objective",
    "max_violation",
    "primal_error",
    "dual_error",
    "primal_residual",
    "dual_residual",
    "stop_reason",
    "verdict",
    "messages/sent",
    "messages/delivered",
    "messages/dropped",
    "messages/in_flight",
    "fingerprint",
    "ticks_to_target",
    "objective_gap",
    "relative_violation",
    "optimum_error",
];

/// The fields of [`Summary`] whose statistics are in `summary.csv`.
const MEASURES: [&str; 9] = [
    "primal_error",
    "dual_error",
    "max_violation",
    "ticks_to_target",
    "dual_updates",
    "messages_sent",
    "objective_gap",
    "relative_violation",
    "optimum_error",
];

pub(super) fn write(folder: &StudyFolder, sweep: &Sweep) -> Result<()> {
    let keys = Vec::from_iter(sweep.vary.iter().map(|axis| &*axis.key));
    let robots = Robots::COMPARED.map(|(name, _)| format!("robots/{name}"));
    let robots = if sweep.has_robots() { &robots[..] } else { &[] };
    let mut cells = sweep.cells.iter().map(|cell| {
        let seeds = (0..).map(|index| sweep.first_seed.wrapping_add(index));
        let runs = cell.trials.iter().zip(seeds);
        CellRows {
            values: cell.values.clone(),
            runs: Box::new(runs.map(|(trial, seed)| run_fields(trial, seed, robots))),
            summary: summary_fields(&cell.summary, robots),
            band: &cell.band,
        }
    });
    csv_file::write(folder, &keys, &mut cells)
}

/// The column name and the value of the field at a path such as `messages/sent`.
fn nested<'a>(json: &'a Value, path: &str) -> (String, &'a Value) {
    let value = path.split('/').fold(json, |parent, key| &parent[key]);
    (path.replace('/', "_"), value)
}

fn run_fields(trial: &Trial, seed: u64, robots: &[String]) -> Fields {
    let run = json!(trial.measured());
    let mut fields = vec![
        field("engine", &json!(Engine::Fast)),
        field("seed", &json!(seed)),
    ];
    for path in RUN_COLUMNS
        .into_iter()
        .chain(robots.iter().map(String::as_str))
    {
        let (name, value) = nested(&run, path);
        fields.push(field(name, value));
    }
    fields.push(field("failure", &json!(trial.reason())));
    fields
}

fn summary_fields(summary: &Summary, robots: &[String]) -> Fields {
    let json = json!(summary);
    let mut fields = vec![field("runs", &json["runs"])];
    fields.extend(
        summary
            .shares
            .named()
            .map(|(name, share)| field(name, &json!(share))),
    );
    fields.push(field("reached_target", &json["reached_target"]));
    for path in MEASURES
        .into_iter()
        .chain(robots.iter().map(String::as_str))
    {
        let (measure, spread) = nested(&json, path);
        let statistics = [
            ("mean", &spread["mean"]),
            ("ci_low", &spread["interval"][0]),
            ("ci_high", &spread["interval"][1]),
            ("median", &spread["median"]),
            ("p95", &spread["p95"]),
            ("worst", &spread["worst"]),
        ];
        fields.extend(statistics.map(|(name, value)| field(format!("{measure}_{name}"), value)));
    }
    fields.push(field("failure", &json["failure"]));
    fields
}
