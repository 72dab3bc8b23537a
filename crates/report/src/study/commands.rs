//! Reconstructs from a study's results the shell commands that repeat it.

use std::path::Path;

use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::{MANIFEST, SCENARIO, read_text};
use saddlesim_studies::compare::scenario_file;
use saddlesim_studies::stability::FAILING_SCENARIO;
use saddlesim_studies::sweep::Axis;
use saddlesim_studies::worst::WORST_SCENARIO;
use saddlesim_studies::{Boundary, Comparison, Measure, StoredStudy, Sweep};
use serde::Deserialize;

use crate::page::Card;
use crate::shell::{shell_path, shell_word};

/// The command that runs a scenario which the study wrote, if it wrote one, and the command that
/// repeats the study.
pub(super) fn card(folder: &Path, study: &StoredStudy) -> Result<Card> {
    let in_folder = |name: &str| shell_path(&folder.join(name));
    let run = |name: &str| format!("saddlesim run {} --engine fast", in_folder(name));
    let mut commands = Vec::new();
    let (command, flags) = match study {
        StoredStudy::Sweep(found) => ("sweep", sweep_flags(found)),
        StoredStudy::Comparison(found) => {
            if found.regimes[0].entries[0].tuning_reached.is_some() {
                let file = scenario_file(found, 0, 0);
                commands.push(("Run an algorithm as it was tuned:", run(&file)));
            }
            ("compare", compare_flags(found))
        }
        StoredStudy::Boundary(found) => ("boundary", boundary_flags(folder, found)?),
        StoredStudy::Stability(found) => {
            if folder.join(FAILING_SCENARIO).exists() {
                commands.push(("Run the refuting schedule:", run(FAILING_SCENARIO)));
            }
            let delays = found.question.delays;
            let flags = delays.map(|(min, max)| format!("--delays {min}..{max}"));
            ("stability", flags.unwrap_or_default())
        }
        StoredStudy::Worst(found) => {
            commands.push(("Run the worst schedule:", run(WORST_SCENARIO)));
            let question = &found.question;
            let (min, max, budget) = (question.min_delay, question.max_delay, question.budget);
            let measure = measure_flag(question.measure);
            let flags = format!("--delays {min}..{max} {measure} --budget {budget}");
            ("worst", flags)
        }
    };
    let purpose = match flags.contains("trace") {
        true => {
            "Do the study again into a new folder, with the latency logs that it names copied \
             beside scenario.toml:"
        }
        false => "Do the study again into a new folder:",
    };
    let scenario = in_folder(SCENARIO);
    let again = format!("saddlesim {command} {scenario} {flags} --out again");
    commands.push((purpose, again));
    Ok(Card::commands("Reproduce this study", commands))
}

/// A measure has the same name on the command line as in JSON.
fn measure_flag(measure: Measure) -> String {
    let name = serde_json::json!(measure);
    format!("--measure {}", name.as_str().unwrap_or_default())
}

/// `--name value` with the value quoted, followed by a space.
fn flag(name: &str, value: &str) -> String {
    format!("--{name} {} ", shell_word(value))
}

fn vary_flags(vary: &[Axis]) -> String {
    let vary_flag = |axis: &Axis| flag("vary", &format!("{}={}", axis.key, axis.values.join(",")));
    vary.iter().map(vary_flag).collect()
}

fn sweep_flags(sweep: &Sweep) -> String {
    let (varied, seeds, target) = (vary_flags(&sweep.vary), sweep.seeds, sweep.target);
    let measure = sweep.measure.map(|measure| measure_flag(measure) + " ");
    let measure = measure.unwrap_or_default();
    format!("{varied}{measure}--seeds {seeds} --target {target:?}")
}

fn compare_flags(found: &Comparison) -> String {
    let pair = |(key, value): &(String, String)| format!("{key}={value}");
    let mut flags = flag("algorithms", &found.algorithms.join(","));
    // A tuned key from the scenario file must not become a flag, which would override the tuning.
    let is_tuned = |key: &str| {
        let entries = found.regimes.iter().flat_map(|regime| &regime.entries);
        let mut tuned_keys = entries.flat_map(|entry| &entry.tuned_keys);
        tuned_keys.any(|tuned| key.strip_prefix("method.") == Some(tuned))
    };
    let from_file = found.set_in_file.iter().filter(|(key, _)| !is_tuned(key));
    for setting in from_file.chain(&found.set) {
        flags += &flag("set", &pair(setting));
    }
    for regime in &found.named_regimes {
        let keys = Vec::from_iter(regime.set.iter().map(pair)).join(",");
        flags += &flag("regime", &format!("{}:{keys}", regime.name));
    }
    flags += &vary_flags(&found.vary);
    flags.extend(found.budget.map(|ticks| flag("budget", &ticks.to_string())));
    format!(
        "{flags}--tuning {} --seeds {} --accuracy {:?}",
        found.tuning, found.seeds, found.accuracy
    )
}

fn boundary_flags(folder: &Path, found: &Boundary) -> Result<String> {
    /// The settings of the search that are stored in the manifest, but not with the results.
    #[derive(Deserialize)]
    struct Search {
        points: usize,
        precision: f64,
    }
    #[derive(Deserialize)]
    struct Manifest {
        study: Search,
    }
    let file = folder.join(MANIFEST);
    let manifest = serde_json::from_str::<Manifest>(&read_text(&file)?);
    let manifest = manifest.map_err(|error| Error::damaged(&file, error))?;
    let Search { points, precision } = manifest.study;
    let (span, seeds) = (&found.span, found.seeds);
    let vary = flag("vary", &format!("{}={}..{}", span.key, span.low, span.high));
    let mut flags = format!("{vary}--seeds {seeds} --points {points} --precision {precision}");
    if let Some((measure, target)) = found.within {
        flags += &format!(" {} --target {target:?}", measure_flag(measure));
    }
    Ok(flags)
}
