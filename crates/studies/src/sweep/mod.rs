//! Runs every combination of some keys' values, with several seeds for each.

mod axis;
mod grid;
mod request;
mod results;
mod tables;

use saddlesim_runs::error::Result;
use saddlesim_runs::{Error, SolvedSimulation};
use saddlesim_scenario::{Scenario, with_data_files_for};
use serde_json::json;

pub use self::axis::Axis;
pub(crate) use self::axis::{axes, split_list};
pub(crate) use self::grid::Grid;
pub use self::request::SweepQuestion;
pub use self::results::{Cell, Sweep};
use crate::band::CURVES;
use crate::csv_file::{RESULTS, SUMMARY};
use crate::folder::{Identity, StudyFolder, scenario_with_log};
use crate::measure::ErrorTarget;
use crate::options::StudyOptions;
use crate::tasks::{BATCHES, Batch, Shard, StudyStatus, Tasks};
use crate::trial::{Trial, lanes_for, run_together};
use crate::variants::{Variants, first_success};

pub(super) const KIND: &str = "sweep";

/// Does those of a shard's runs that the study folder, if there is one, does not hold yet.
pub fn run(
    base: &Scenario,
    request: &SweepQuestion,
    shard: Shard,
    options: &StudyOptions,
) -> Result<StudyStatus<Sweep>> {
    let grid = &request.grid()?;
    let (variants, order) = (Variants::of(base), grid.order());
    let tasks = Tasks {
        count: grid.cells() * request.seeds,
        runs_per_task: 1,
        max_batch: lanes_for(&first_valid_cell(&variants, grid)?),
        run_batch: &|batch, options| run_batch(&variants, request, grid, &order, batch, options),
    };
    // The manifest holds these, so their names are a stored format.
    let mut parameters =
        json!({ "vary": grid.vary, "seeds": request.seeds, "target": request.target });
    if let Some(measure) = request.measure {
        parameters["measure"] = json!(measure);
    }
    let folder = StudyFolder::claim(options, &|| Identity {
        kind: KIND,
        parameters: parameters.clone(),
        base: with_data_files_for(base, (0..grid.cells()).map(|cell| grid.overrides(cell))),
        others: scenarios_with_logs(base, grid),
        outputs: &[BATCHES, RESULTS, SUMMARY, CURVES],
    })?;
    tasks.run(folder.as_ref(), shard, options, |trials, warnings| {
        let mut finished = trials.iter().filter_map(Trial::measured);
        if finished.any(|run| run.optimum_error.is_none()) {
            warnings.push("Some runs were stored without objective_gap, relative_violation and optimum_error, so their cells leave those blank. Remove the folder's batches to have them run again.".into());
        }
        let mut cells = vec![&trials[..0]; grid.cells()];
        for (&cell, trials) in order.iter().zip(trials.chunks(request.seeds)) {
            cells[cell] = trials;
        }
        let sweep = Sweep::of(request, grid, base.seed, &cells);
        if let Some(folder) = &folder {
            tables::write(folder, &sweep)?;
            folder.write_summary(&sweep)?;
        }
        Ok(sweep)
    })
}

/// Task k is the run of cell `order[k / seeds]` with the seed index `k % seeds`.
fn run_batch(
    variants: &Variants,
    request: &SweepQuestion,
    grid: &Grid,
    order: &[usize],
    batch: Batch,
    options: &StudyOptions,
) -> Option<(Vec<Trial>, Vec<String>)> {
    let seeds = request.seeds;
    let (mut runs, mut warnings) = (Vec::new(), Vec::new());
    for tasks in Vec::from_iter(batch).chunk_by(|a, b| a / seeds == b / seeds) {
        let cell = variants.with(&grid.overrides(order[tasks[0] / seeds]));
        warnings.extend(cell.iter().flat_map(|cell| cell.warnings()));
        runs.extend(tasks.iter().map(|task| {
            let cell = cell.as_ref().map_err(Error::clone)?;
            Ok(variants.seeded(cell, task % seeds))
        }));
    }
    let trials = run_together(
        runs,
        ErrorTarget::new(request.target, request.measure),
        options,
    );
    // On an interrupt, a user's method may stop by failing. That failure must not be stored.
    let stopping = options.check_uninterrupted().is_err();
    let is_cut_short = |run: &Trial| run.was_interrupted() || stopping && run.reason().is_some();
    (!trials.iter().any(is_cut_short)).then_some((trials, warnings))
}

/// Fails if no cell is valid, as after a mistyped key, so that nothing is written in that case.
fn first_valid_cell(variants: &Variants, grid: &Grid) -> Result<SolvedSimulation> {
    let first = first_success(grid.cells(), |cell| variants.with(&grid.overrides(cell)));
    first.map_err(|error| match grid.cells() {
        1 => error,
        _ => Error::input(format!(
            "no cell of the sweep is valid; in the first: {error}"
        )),
    })
}

/// For each varied value that plays a latency log, the scenario with the log written into it.
fn scenarios_with_logs(base: &Scenario, grid: &Grid) -> Vec<(String, String)> {
    let mut scenarios = Vec::new();
    for (axis, key_number) in grid.vary.iter().zip(1..) {
        for (value, number) in axis.values.iter().zip(1..) {
            let text = scenario_with_log(base, &[(axis.key.clone(), value.clone())]);
            scenarios
                .extend(text.map(|text| (format!("scenario-{key_number}-{number}.toml"), text)));
        }
    }
    scenarios
}
