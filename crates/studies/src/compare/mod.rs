//! Compares algorithms under the same network. Each is tuned with the same budget and run with the
//! same seeds. See docs/reference/compare.md.

mod arrival;
mod entries;
mod load;
mod ranking;
mod regimes;
mod request;
mod results;
mod settings;
mod setup;
mod tables;

use saddlesim_runs::error::Result;
use saddlesim_scenario::{Scenario, with_data_files_for};
use serde_json::json;

pub use self::arrival::{Arrival, Attempt};
use self::entries::Entries;
pub use self::load::load;
pub use self::ranking::{Estimate, Lead};
pub use self::request::{CompareQuestion, NamedRegime, Tuning};
pub use self::results::{Comparison, Entry, Regime};
pub use self::setup::LeftOut;
use self::setup::Setup;
pub use self::tables::{TUNED, scenario_file};
use crate::band::CURVES;
use crate::csv_file::{RESULTS, SUMMARY};
use crate::folder::{Identity, StudyFolder, scenario_with_log};
use crate::options::StudyOptions;
use crate::tasks::{BATCHES, Shard, StudyStatus, Tasks};

pub(super) const KIND: &str = "compare";

/// Tunes and runs those of a shard's entries that the study folder, if there is one, does not hold.
pub fn run(
    scenario: &Scenario,
    request: &CompareQuestion,
    shard: Shard,
    options: &StudyOptions,
) -> Result<StudyStatus<Comparison>> {
    let setup = Setup::new(scenario, request)?;
    let folder = StudyFolder::claim(options, &|| identity(&setup))?;
    let entries = Entries::new(&setup);
    let tasks = Tasks {
        count: setup.entries(),
        runs_per_task: request.seeds,
        max_batch: 1,
        run_batch: &|batch, options| entries.run_batch(batch, options),
    };
    tasks.run(folder.as_ref(), shard, options, |records, _| {
        let comparison = Comparison::of(&setup, records);
        if let Some(folder) = &folder {
            tables::write(folder, &comparison)?;
            folder.write_summary(&comparison)?;
        }
        Ok(comparison)
    })
}

fn identity(setup: &Setup) -> Identity {
    let (request, regimes) = (setup.request, setup.regimes.iter());
    let overrides = regimes.map(|regime| settings::split(&regime.set).0);
    let with_logs = overrides
        .clone()
        .zip(1..)
        .filter_map(|(overrides, number)| {
            let text = scenario_with_log(&setup.base, &overrides)?;
            Some((format!("scenario-{number}.toml"), text))
        });
    Identity {
        kind: KIND,
        // The manifest holds these, so their names are a stored format.
        parameters: json!({
            "algorithms": setup.algorithms(),
            "seeds": request.seeds,
            "accuracy": request.accuracy,
            "tuning": request.tuning,
            "budget": request.budget,
            "settings": [&request.from_file, &setup.settings],
            "regimes": request.regimes,
            "vary": setup.vary,
        }),
        base: with_data_files_for(&setup.base, overrides),
        others: with_logs.collect(),
        outputs: &[BATCHES, RESULTS, SUMMARY, CURVES, TUNED],
    }
}
