//! A grid of runs.

mod axis;
mod batches;
mod grid;
mod question;
pub mod results;
mod shard;
pub(crate) mod share;
mod tables;

use std::path::Path;

use saddlesim_runs::error::Result;
use saddlesim_runs::{Error, SolvedSimulation};
use saddlesim_scenario::Scenario;

pub use self::axis::Axis;
pub(crate) use self::axis::split_list;
pub(crate) use self::batches::{BATCHES, Batch};
pub use self::grid::Grid;
pub use self::question::SweepQuestion;
pub use self::results::CURVES;
pub use self::results::Sweep;
pub use self::shard::Shard;
pub use self::share::Standing;
use self::share::Work;
use super::Workers;
use super::csv_file::{RESULTS, SUMMARY};
use super::folder::{Identity, StudyFolder};
use super::trial::{Trial, lanes_for, run_together};
use super::variants::Variants;

pub(super) const KIND: &str = "sweep";

/// Carries out a shard's runs that `out` does not hold yet.
pub fn run(
    base: &Scenario,
    grid: &Grid,
    out: &Path,
    shard: Shard,
    workers: &Workers,
) -> Result<Standing<Sweep>> {
    let runs = Runs::new(base, grid)?;
    let identity = Identity {
        kind: KIND,
        question: grid,
        base: &saddlesim_scenario::with_data_files_for(
            base,
            (0..grid.cells()).map(|cell| grid.overrides(cell)),
        ),
        others: scenarios_with_logs(base, grid),
        outputs: &[BATCHES, RESULTS, SUMMARY, CURVES],
    };
    let folder = StudyFolder::claim(out, identity)?;
    share::in_folder(&runs, &folder, shard, workers, |trials, warnings| {
        let cells = by_cell(grid, &runs.order, &trials);
        let sweep = Sweep::of(grid, base.seed, &cells);
        let mut finished = trials.iter().filter_map(Trial::measured);
        if finished.any(|run| run.optimum_error.is_none()) {
            warnings.push("Some runs were stored without objective_gap, relative_violation and optimum_error, so their cells leave those blank. Remove the folder's batches to have them run again.".into());
        }
        tables::write(&folder, &sweep, &cells)?;
        folder.write_summary(&sweep).map(|()| sweep)
    })
}

/// Carries out every run, with no file written.
pub(crate) fn run_in_memory(base: &Scenario, grid: &Grid, workers: &Workers) -> Result<Sweep> {
    let runs = Runs::new(base, grid)?;
    let (trials, warnings) = share::in_memory(&runs, workers)?;
    let sweep = Sweep::of(grid, base.seed, &by_cell(grid, &runs.order, &trials));
    Ok(Sweep { warnings, ..sweep })
}

/// Each cell's runs, from all runs in the order of work.
fn by_cell<'t>(grid: &Grid, order: &[usize], trials: &'t [Trial]) -> Vec<&'t [Trial]> {
    let mut cells = vec![&trials[..0]; grid.cells()];
    for (&cell, trials) in order.iter().zip(trials.chunks(grid.seeds)) {
        cells[cell] = trials;
    }
    cells
}

struct Runs<'a> {
    variants: Variants<'a>,
    grid: &'a Grid,
    /// The cells in the order of work. A run's place in it counts each cell's seeds in turn.
    order: Vec<usize>,
    lanes: usize,
}

impl<'a> Runs<'a> {
    fn new(base: &'a Scenario, grid: &'a Grid) -> Result<Self> {
        let variants = Variants::of(base);
        Ok(Self {
            lanes: lanes_for(&first_valid_cell(&variants, grid)?),
            order: grid.order(),
            variants,
            grid,
        })
    }
}

impl Work for Runs<'_> {
    type Kept = Trial;

    fn places(&self) -> usize {
        self.grid.runs()
    }

    fn runs_in_a_place(&self) -> usize {
        1
    }

    fn lanes(&self) -> usize {
        self.lanes
    }

    fn carry_out(&self, batch: Batch, workers: &Workers) -> Option<(Vec<Trial>, Vec<String>)> {
        let Self {
            variants,
            grid,
            order,
            ..
        } = self;
        let seeds = grid.seeds;
        let (mut runs, mut warnings) = (Vec::new(), Vec::new());
        for places in Vec::from_iter(batch).chunk_by(|a, b| a / seeds == b / seeds) {
            let cell = variants.with(&grid.overrides(order[places[0] / seeds]));
            warnings.extend(cell.iter().flat_map(|cell| cell.warnings()));
            runs.extend(places.iter().map(|place| {
                let cell = cell.as_ref().map_err(Error::clone)?;
                Ok(variants.seeded(cell, place % seeds))
            }));
        }
        let trials = run_together(runs, grid.target(), workers.interrupt);
        // A program may stop its own method by making it fail, and that failure is no result.
        let stopping = workers.check_uninterrupted().is_err();
        let is_cut_short =
            |run: &Trial| run.was_interrupted() || stopping && run.reason().is_some();
        (!trials.iter().any(is_cut_short)).then_some((trials, warnings))
    }
}

/// A mistyped key spoils every cell, so it is refused here, before anything is written.
fn first_valid_cell(variants: &Variants, grid: &Grid) -> Result<SolvedSimulation> {
    let cell = |cell| variants.with(&grid.overrides(cell));
    cell(0).or_else(|error| {
        let valid = (1..grid.cells()).find_map(|index| cell(index).ok());
        valid.ok_or_else(|| match grid.cells() {
            1 => error,
            _ => Error::input(format!(
                "no cell of the sweep is valid; in the first: {error}"
            )),
        })
    })
}

/// For each varied value that plays a latency log, the scenario with the log written into it.
fn scenarios_with_logs(base: &Scenario, grid: &Grid) -> Vec<(String, String)> {
    let mut scenarios = Vec::new();
    for (axis, key_number) in grid.vary.iter().zip(1..) {
        for (value, number) in axis.values.iter().zip(1..) {
            if value.contains("trace")
                && let Ok(scenario) = base.with(&axis.key, value)
            {
                scenarios.push((
                    format!("scenario-{key_number}-{number}.toml"),
                    scenario.to_toml(),
                ));
            }
        }
    }
    scenarios
}
