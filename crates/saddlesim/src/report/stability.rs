//! The folder of `stability` as the data of its report.

use std::path::Path;

use saddlesim_report::study::{self, Findings};
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::read_json;
use saddlesim_studies::stability::{FAILING_SCENARIO, RATES, RateMap, Stability};

use super::shell_path;

/// The flags that repeat it, and its findings. Adds the command that runs its schedule.
pub(super) fn read(
    folder: &Path,
    found: &Stability,
    commands: &mut Vec<(String, String)>,
) -> Result<(String, Findings)> {
    let failing = folder.join(FAILING_SCENARIO);
    if failing.exists() {
        let run = format!("saddlesim run {} --engine fast", shell_path(&failing));
        commands.push(("Run the refuting schedule:".into(), run));
    }
    let map = match found.applies {
        true => read_json(&folder.join(RATES))?,
        false => RateMap::default(),
    };
    let findings = study::Stability {
        stable: found.stable,
        message: found.message.clone(),
        notes: found.notes.clone(),
        tau: found.tau,
        ticks_per_decade: found.ticks_per_decade,
        limits: found.tau_limit.named(),
        range: (found.min_delay, found.max_delay),
        taus: map.taus,
        rows: map.delays.into_iter().zip(map.ticks_per_decade).collect(),
    };
    let flags = found
        .question
        .delays
        .map(|(min, max)| format!("--delays {min}..{max}"));
    Ok((
        flags.unwrap_or_default(),
        Findings::Stability(findings.into()),
    ))
}
