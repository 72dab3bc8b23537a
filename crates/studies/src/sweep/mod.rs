//! A grid of runs: each process does its share in batches, and whoever finds them all done merges.

mod axis;
mod batches;
mod file;
mod grid;
mod question;
pub mod results;
mod shard;
mod tables;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use saddlesim_runs::error::Result;
use saddlesim_runs::{Error, Simulation};
use saddlesim_scenario::Scenario;
use serde::Serialize;

pub use self::axis::Axis;
use self::batches::{Batch, Store};
pub use self::file::StudyFile;
pub use self::grid::Grid;
pub use self::question::SweepQuestion;
pub use self::results::CURVES;
pub use self::results::Sweep;
pub use self::shard::Shard;
use super::Workers;
use super::folder::{Identity, StudyFolder};
use super::trial::{Trial, lanes_for, run_together};
use super::variants::Variants;

pub(super) const KIND: &str = "sweep";

/// Where a sweep stands when this process has done what it could.
#[derive(Default, Serialize)]
pub struct Standing {
    /// Whether every run is stored.
    pub complete: bool,
    /// All runs of the sweep.
    pub runs: usize,
    /// By any process.
    pub finished_runs: usize,
    /// By this process.
    pub new_runs: usize,
    /// The shards with runs that are not stored.
    pub missing_shards: BTreeSet<usize>,
    /// What deserves a look, in whole sentences.
    pub warnings: Vec<String>,
    /// The results, if it is complete.
    #[serde(flatten)]
    pub sweep: Option<Sweep>,
}

/// Carries out a shard's runs that `out` does not hold yet.
pub fn run(
    base: &Scenario,
    grid: &Grid,
    out: &Path,
    shard: Shard,
    workers: &Workers,
) -> Result<Standing> {
    let variants = Variants::of(base);
    let lanes = lanes_for(&first_valid_cell(&variants, grid)?);
    let identity = Identity {
        kind: KIND,
        question: grid,
        base: &base.keeping_data_for((0..grid.cells()).map(|cell| grid.overrides(cell))),
        others: scenarios_with_logs(base, grid),
        outputs: &[batches::BATCHES, tables::RESULTS, tables::SUMMARY, CURVES],
    };
    let folder = StudyFolder::claim(out, identity)?;
    let mut work = Work {
        store: Store::open(&folder, grid.runs())?,
        order: grid.order(),
        standing: Standing {
            runs: grid.runs(),
            ..Standing::default()
        },
        variants,
        grid,
        shard,
    };
    if folder.version != env!("CARGO_PKG_VERSION") {
        work.standing.warnings.push(format!(
            "Release {} began this sweep, and may have derived other constants than this one.",
            folder.version
        ));
    }
    work.do_share(lanes, workers)?;
    if let Some(trials) = work.gather()? {
        let cells = by_cell(grid, &work.order, &trials);
        let sweep = Sweep::of(grid, base.seed, &cells);
        let mut finished = trials.iter().filter_map(Trial::measured);
        if finished.any(|run| run.optimum_error.is_none()) {
            work.standing.warnings.push("Some runs were stored without objective_gap, relative_violation and optimum_error, so their cells leave those blank. Remove the folder's batches to have them run again.".into());
        }
        tables::write(&folder, &sweep, &cells)?;
        folder.write_summary(&sweep)?;
        (work.standing.complete, work.standing.sweep) = (true, Some(sweep));
    }
    Ok(work.standing)
}

/// Carries out every run, with no file written.
pub(crate) fn run_in_memory(base: &Scenario, grid: &Grid, workers: &Workers) -> Result<Sweep> {
    let variants = Variants::of(base);
    let lanes = lanes_for(&first_valid_cell(&variants, grid)?);
    let (order, places) = (grid.order(), Vec::from_iter(0..grid.runs()));
    let batches = Vec::from_iter(places.chunks(workers.batch_size(places.len(), lanes)));
    let done = AtomicUsize::new(0);
    let results = workers.each(&batches, |batch| {
        let (runs, warnings) = set_up(&variants, grid, &order, batch);
        let trials = run_together(runs, grid.target(), workers.interrupt);
        workers.check_uninterrupted()?;
        let done = done.fetch_add(batch.len(), Ordering::Relaxed) + batch.len();
        (workers.progress)(done as u64, places.len() as u64);
        Ok((trials, warnings))
    })?;
    let (trials, warnings): (Vec<_>, Vec<_>) = results.into_iter().unzip();
    let mut sweep = Sweep::of(grid, base.seed, &by_cell(grid, &order, &trials.concat()));
    sweep.warnings = distinct(warnings);
    Ok(sweep)
}

/// Each cell's runs, from all runs in the order of work.
fn by_cell<'t>(grid: &Grid, order: &[usize], trials: &'t [Trial]) -> Vec<&'t [Trial]> {
    let mut cells = vec![&trials[..0]; grid.cells()];
    for (&cell, trials) in order.iter().zip(trials.chunks(grid.seeds)) {
        cells[cell] = trials;
    }
    cells
}

fn distinct(warnings: Vec<Vec<String>>) -> Vec<String> {
    let mut seen = BTreeSet::new();
    let warnings = warnings.into_iter().flatten();
    warnings
        .filter(|warning| seen.insert(warning.clone()))
        .collect()
}

/// A batch's runs, and the warnings about their cells.
fn set_up(
    variants: &Variants,
    grid: &Grid,
    order: &[usize],
    batch: &[usize],
) -> (Vec<Result<Simulation>>, Vec<String>) {
    let seeds = grid.seeds;
    let (mut runs, mut warnings) = (Vec::new(), Vec::new());
    for places in batch.chunk_by(|a, b| a / seeds == b / seeds) {
        let cell = variants.with(&grid.overrides(order[places[0] / seeds]));
        warnings.extend(cell.iter().flat_map(Simulation::warnings));
        runs.extend(places.iter().map(|place| {
            let cell = cell.as_ref().map_err(Error::clone)?;
            Ok(variants.seeded(cell, place % seeds))
        }));
    }
    (runs, warnings)
}

/// A mistyped key spoils every cell, so it is refused here, before anything is written.
fn first_valid_cell(variants: &Variants, grid: &Grid) -> Result<Simulation> {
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

struct Work<'a> {
    variants: Variants<'a>,
    grid: &'a Grid,
    /// The cells in the order of work. A run's place in it counts each cell's seeds in turn.
    order: Vec<usize>,
    shard: Shard,
    store: Store<'a>,
    standing: Standing,
}

impl Work<'_> {
    fn do_share(&mut self, lanes: usize, workers: &Workers) -> Result<()> {
        let (runs, shard) = (self.grid.runs(), self.shard);
        let is_ours = |place: usize| shard.owner(place, runs) == shard.index;
        let mut is_due = Vec::from_iter((0..runs).map(is_ours));
        for batch in self.store.list()? {
            if batch.clone().any(is_ours)
                && self
                    .store
                    .read(&batch, &mut self.standing.warnings)?
                    .is_some()
            {
                is_due[batch].fill(false);
            }
        }
        let due = Vec::from_iter((0..runs).filter(|&place| is_due[place]));
        let batches: Vec<Batch> = due
            .chunk_by(|a, b| a + 1 == *b)
            .flat_map(|stretch| stretch.chunks(workers.batch_size(due.len(), lanes)))
            .map(|places| places[0]..places[0] + places.len())
            .collect();

        let done = AtomicUsize::new(0);
        let count = |more| {
            let done = done.fetch_add(more, Ordering::Relaxed) + more;
            (workers.progress)(done as u64, due.len() as u64);
        };
        count(0);
        let warnings = workers.each(&batches, |batch| {
            if workers.interrupt.load(Ordering::Relaxed) {
                return Ok(Vec::new());
            }
            let places = Vec::from_iter(batch.clone());
            let (runs, warnings) = set_up(&self.variants, self.grid, &self.order, &places);
            let trials = run_together(runs, self.grid.target(), workers.interrupt);
            if !trials.iter().any(Trial::was_interrupted) {
                self.store.write(batch, &trials)?;
                count(batch.len());
            }
            Ok(warnings)
        })?;
        self.standing.warnings.extend(distinct(warnings));
        self.standing.new_runs = done.into_inner();
        Ok(())
    }

    /// Every run in the order of work, or `None` after noting which shards are missing.
    fn gather(&mut self) -> Result<Option<Vec<Trial>>> {
        let batches = self.store.list()?;
        let mut is_done = vec![false; self.grid.runs()];
        batches
            .iter()
            .for_each(|batch| is_done[batch.clone()].fill(true));
        let mut trials = Vec::new();
        // Only a process that may be the last reads the others' batches.
        if !is_done.contains(&false) {
            trials.resize(is_done.len(), None);
            for batch in batches {
                let read = self.store.read(&batch, &mut self.standing.warnings)?;
                for (place, trial) in batch.zip(read.into_iter().flatten()) {
                    trials[place] = Some(trial);
                }
            }
            is_done = trials.iter().map(Option::is_some).collect();
        }
        let runs = is_done.len();
        let missing = || (0..runs).filter(|&place| !is_done[place]);
        self.standing.finished_runs = runs - missing().count();
        self.standing.missing_shards = missing()
            .map(|place| self.shard.owner(place, runs))
            .collect();
        let is_complete = self.standing.missing_shards.is_empty();
        Ok(is_complete.then(|| trials.into_iter().flatten().collect()))
    }
}
