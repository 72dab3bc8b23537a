//! Algorithms under the same network: each is tuned with the same budget and run with the same
//! seeds. See docs/reference/compare.md.

mod arrival;
mod entries;
mod lineup;
mod load;
mod question;
mod ranking;
mod regimes;
mod results;
mod settings;
mod tables;

use std::path::Path;

use saddlesim_runs::error::Result;
use saddlesim_scenario::Scenario;
use serde_json::json;

pub use self::arrival::{Arrival, Attempt};
use self::entries::Entries;
pub use self::lineup::LeftOut;
use self::lineup::Lineup;
pub use self::load::load;
pub use self::question::NamedRegime;
pub use self::question::{CompareQuestion, Tuning};
pub use self::ranking::{Estimate, Lead};
pub use self::results::{Comparison, Entry, Regime};
pub use self::tables::{TUNED, scenario_file};
use crate::Workers;
use crate::csv_file::{RESULTS, SUMMARY};
use crate::folder::{Identity, StudyFolder};
use crate::sweep::{BATCHES, CURVES, Shard, Standing, share};

pub(super) const KIND: &str = "compare";

/// Tunes and runs a shard's algorithms and regimes that `out` does not hold yet.
pub fn run(
    scenario: &Scenario,
    question: &CompareQuestion,
    out: &Path,
    shard: Shard,
    workers: &Workers,
) -> Result<Standing<Comparison>> {
    let lineup = Lineup::new(scenario, question)?;
    let overrides = || {
        lineup
            .regimes
            .iter()
            .map(|regime| settings::split(&regime.set).0)
    };
    // A latency log that a regime plays decides the results as much as the scenario does.
    let mut with_logs = Vec::new();
    for (overrides, number) in overrides().zip(1..) {
        if overrides.iter().any(|(_, value)| value.contains("trace")) {
            let text = lineup.base.with_all(&overrides)?.to_toml();
            with_logs.push((format!("scenario-{number}.toml"), text));
        }
    }
    let identity = Identity {
        kind: KIND,
        // The manifest holds it, so its fields are a stored format.
        question: &json!({
            "algorithms": lineup.algorithms(),
            "seeds": question.seeds,
            "accuracy": question.accuracy,
            "tuning": question.tuning,
            "budget": question.budget,
            "settings": [&question.from_file, &lineup.settings],
            "regimes": question.regimes,
            "vary": lineup.vary,
        }),
        base: &saddlesim_scenario::with_data_files_for(&lineup.base, overrides()),
        others: with_logs,
        outputs: &[BATCHES, RESULTS, SUMMARY, CURVES, TUNED],
    };
    let folder = StudyFolder::claim(out, identity)?;
    share::in_folder(
        &Entries::new(&lineup),
        &folder,
        shard,
        workers,
        |records, _| {
            let comparison = Comparison::of(&lineup, records);
            tables::write(&folder, &comparison)?;
            folder.write_summary(&comparison).map(|()| comparison)
        },
    )
}

/// Carries out the whole comparison, with no file written.
pub(crate) fn run_in_memory(
    scenario: &Scenario,
    question: &CompareQuestion,
    workers: &Workers,
) -> Result<Comparison> {
    let lineup = Lineup::new(scenario, question)?;
    let (records, warnings) = share::in_memory(&Entries::new(&lineup), workers)?;
    Ok(Comparison {
        warnings,
        ..Comparison::of(&lineup, records)
    })
}
