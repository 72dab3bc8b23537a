//! A grid of runs: each process does its share in batches, and whoever finds them all done merges.

mod axis;
mod batches;
mod file;
mod grid;
pub(crate) mod results;
mod shard;
mod tables;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde::Serialize;

pub(crate) use self::axis::Axis;
use self::batches::{Batch, Store};
pub(crate) use self::file::StudyFile;
pub(crate) use self::grid::Grid;
pub(crate) use self::results::Sweep;
pub(crate) use self::shard::Shard;
pub(crate) use self::tables::CURVES;
use super::Crew;
use super::folder::{Identity, StudyFolder};
use super::trial::{Trial, lanes_for, run_together};
use super::variants::Variants;
use crate::error::Result;
use crate::{Error, Scenario, Simulation};

pub(super) const KIND: &str = "sweep";

/// Where a sweep stands when this process has done what it could.
#[derive(Default, Serialize)]
pub(crate) struct Standing {
    pub(crate) complete: bool,
    pub(crate) runs: usize,
    /// By any process.
    pub(crate) finished_runs: usize,
    /// By this process.
    pub(crate) new_runs: usize,
    pub(crate) missing_shards: BTreeSet<usize>,
    pub(crate) warnings: Vec<String>,
    #[serde(flatten)]
    pub(crate) sweep: Option<Sweep>,
}

pub(crate) fn run(
    base: &Scenario,
    grid: &Grid,
    out: &Path,
    shard: Shard,
    crew: &Crew,
) -> Result<Standing> {
    let variants = Variants::of(base);
    let lanes = lanes_for(&first_valid_cell(&variants, grid)?);
    let identity = Identity {
        kind: KIND,
        question: grid,
        base,
        others: scenarios_with_logs(base, grid),
        outputs: &[
            batches::BATCHES,
            tables::RESULTS,
            tables::SUMMARY,
            tables::CURVES,
        ],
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
    work.do_share(lanes, crew)?;
    if let Some(trials) = work.gather()? {
        let mut cells = vec![&trials[..0]; grid.cells()];
        for (&cell, trials) in work.order.iter().zip(trials.chunks(grid.seeds)) {
            cells[cell] = trials;
        }
        let sweep = Sweep::of(grid, base.seed, &cells);
        tables::write(&folder, &sweep, &cells)?;
        folder.write_summary(&sweep)?;
        (work.standing.complete, work.standing.sweep) = (true, Some(sweep));
    }
    Ok(work.standing)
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
    fn do_share(&mut self, lanes: usize, crew: &Crew) -> Result<()> {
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
            .flat_map(|stretch| stretch.chunks(crew.batch_size(due.len(), lanes)))
            .map(|places| places[0]..places[0] + places.len())
            .collect();

        let done = AtomicUsize::new(0);
        let count = |more| {
            let done = done.fetch_add(more, Ordering::Relaxed) + more;
            (crew.progress)(done as u64, due.len() as u64);
        };
        count(0);
        let warnings = crew.each(&batches, |batch| {
            if crew.interrupt.load(Ordering::Relaxed) {
                return Ok(Vec::new());
            }
            let (runs, warnings) = self.set_up(batch);
            let trials = run_together(runs, self.grid.target, crew.interrupt);
            if !trials.iter().any(Trial::was_interrupted) {
                self.store.write(batch, &trials)?;
                count(batch.len());
            }
            Ok(warnings)
        })?;
        let mut seen = BTreeSet::new();
        let distinct = warnings
            .iter()
            .flatten()
            .filter(|warning| seen.insert(*warning));
        self.standing.warnings.extend(distinct.cloned());
        self.standing.new_runs = done.into_inner();
        Ok(())
    }

    /// A batch's runs, and the warnings about their cells.
    fn set_up(&self, batch: &Batch) -> (Vec<Result<Simulation>>, Vec<String>) {
        let (seeds, places) = (self.grid.seeds, Vec::from_iter(batch.clone()));
        let (mut runs, mut warnings) = (Vec::new(), Vec::new());
        for places in places.chunk_by(|a, b| a / seeds == b / seeds) {
            let cell = self
                .variants
                .with(&self.grid.overrides(self.order[places[0] / seeds]));
            warnings.extend(cell.iter().flat_map(Simulation::warnings));
            runs.extend(places.iter().map(|place| {
                let cell = cell.as_ref().map_err(Error::clone)?;
                Ok(self.variants.seeded(cell, place % seeds))
            }));
        }
        (runs, warnings)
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
