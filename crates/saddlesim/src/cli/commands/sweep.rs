//! `saddlesim sweep`: runs a grid of scenarios and prints a table of its cells.

use std::path::Path;

use clap::Args;
use saddlesim_runs::error::Result;
use saddlesim_studies::sweep::{self, Axis, Cell, Sweep, SweepQuestion};
use saddlesim_studies::tasks::{Shard, StudyStatus};
use saddlesim_studies::{DEFAULT_TARGET, Measure, Spread, StudyFile, StudyOptions, load_base};

use super::sharding::{FolderArguments, axes, earlier_runs};
use crate::cli::Status;
use crate::cli::arguments::ScenarioArguments;
use crate::cli::arguments::study::{parse_positive, parse_within};
use crate::cli::print::numbers::{counted, grouped, percent};
use crate::cli::print::output::{BAD, DIM, Output};
use crate::cli::print::page::{Page, table};
use crate::cli::print::study::{ACCURACY, accuracy, median, primal_errors, verdicts};

const CELLS_SHOWN: usize = 100;
const FAILURES_SHOWN: usize = 10;

/// Run every combination of some keys' values, over several seeds
///
/// SCENARIO may be a study file, which names a scenario and holds these flags. The same command
/// continues a sweep that was stopped. Under mpirun, srun or a Slurm job array, each process takes
/// its share.
#[derive(Args)]
#[command(after_help = "\
Examples:
  saddlesim sweep paper.toml --vary 'network.round_trip=10,poisson(50)' --seeds 30 --out runs/rtt
  saddlesim sweep paper.toml --vary method.tau=1e-4..1e-1:7:log --out runs/tau
  mpirun -n 8 saddlesim sweep configs/studies/delay.toml --out runs/shared")]
pub(crate) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// A key and its values; may be repeated. A value may be a range: 1..8, 0.1..0.5:5 for five
    /// values, or 1e-4..1:5:log
    #[arg(long, value_name = "KEY=A,B,C", value_parser = Axis::parse)]
    vary: Vec<Axis>,
    /// How many runs each cell has, from the scenario's seed on [default: 1]
    #[arg(long, value_name = "N", value_parser = parse_within::<1, 1_000_000>)]
    seeds: Option<usize>,
    /// The distance for ranking the cells, for the curves and for --target: optimum_error or
    /// primal_error [default: optimum_error for the ranking, primal_error for the rest]
    #[arg(long, hide_possible_values = true)]
    measure: Option<Measure>,
    /// The error to which ticks_to_target refers [default: 0.01]
    #[arg(long, value_name = "ERROR", value_parser = parse_positive)]
    target: Option<f64>,
    #[command(flatten)]
    folder: FolderArguments,
}

impl Arguments {
    pub(crate) fn execute(self, output: &Output) -> Result<Status> {
        let file = StudyFile::open(&self.scenario.scenario)?;
        self.folder.run_shard(
            output,
            "sweep",
            &file,
            |shard, options| self.sweep(&file, shard, options),
            |sweep, status| describe(sweep, status, &self.folder.out),
        )
    }

    /// Combines the flags with the study file, and runs the shard. The flags take precedence.
    fn sweep(
        &self,
        file: &StudyFile,
        shard: Shard,
        options: &StudyOptions,
    ) -> Result<StudyStatus<Sweep>> {
        let flags = self.scenario.overrides();
        let seeds = self.seeds.or(file.seeds.map(|seeds| seeds as usize));
        let target = self.target.or(file.target).unwrap_or(DEFAULT_TARGET);
        let mut request = SweepQuestion::default()
            .seeds(seeds.unwrap_or(1))
            .target(target);
        if let Some(measure) = self.measure.or(file.measure) {
            request = request.measure(measure);
        }
        let mut first_cell = Vec::new();
        for axis in axes(file, &self.vary, &flags) {
            request = request.vary(&axis.key, &axis.values);
            first_cell.push((axis.key, axis.values[0].clone()));
        }
        let overrides = [&file.set[..], &flags].concat();
        let base = load_base(&file.scenario, &overrides, first_cell)?;
        sweep::run(&base, &request, shard, options)
    }
}

fn describe(sweep: &Sweep, status: &StudyStatus<Sweep>, out: &Path) -> String {
    let mut page = Page::default();
    let earlier = earlier_runs(status);
    page.line(format_args!(
        "{}: {} with {} from {}{earlier}\n",
        counted(status.runs as u64, "run"),
        counted(sweep.cells.len() as u64, "cell"),
        counted(sweep.seeds as u64, "seed"),
        sweep.first_seed
    ));
    let followed = sweep.measure.unwrap_or(Measure::PrimalError);
    let to_target = format!("ticks to {}", sweep.target);
    let mut names = [&["verdict"][..], &ACCURACY].concat();
    if !sweep.target_moves() {
        names.extend(["primal error", "worst", &to_target]);
    }
    names.push("messages");
    let header = sweep.vary.iter().map(|axis| &*axis.key).chain(names);
    let mut rows = vec![header.map(String::from).collect()];
    let shown = sweep.cells.iter().take(CELLS_SHOWN);
    rows.extend(shown.map(|cell| row(sweep, cell)));
    table(&mut page, &rows);
    if let more @ 1.. = sweep.cells.len().saturating_sub(CELLS_SHOWN) {
        page.line(format_args!("  … {} more", grouped(more as u64)));
    }
    let remark = match sweep.target_moves() {
        true => {
            ". The saddle point differs between cells, so errors against it are left out".into()
        }
        false => format!(
            ", and the worst primal error. The ticks refer to the {}",
            followed.words()
        ),
    };
    page.line(format_args!(
        "  {DIM}Medians over the seeds{remark}.{DIM:#}\n"
    ));
    if sweep.has_robots() {
        crate::cli::print::robots::compare(&mut page, sweep, CELLS_SHOWN);
    }
    if let Some(best) = sweep.best.filter(|_| sweep.cells.len() > 1) {
        let values = sweep.vary.iter().zip(&sweep.cells[best].values);
        let setting = Vec::from_iter(values.map(|(axis, value)| format!("{} = {value}", axis.key)));
        let ranked = sweep.measure.unwrap_or(Measure::OptimumError).words();
        let shown = |cell| median(sweep.distance(cell));
        let equals = sweep
            .cells
            .iter()
            .filter(|cell| shown(cell) == shown(&sweep.cells[best]));
        let ties = match equals.count() - 1 {
            0 => String::new(),
            others => format!(
                "; {} as good to three digits",
                counted(others as u64, "other cell")
            ),
        };
        page.line(format_args!(
            "Best by {ranked}: {}{ties}",
            setting.join(", ").replace(char::is_control, " ")
        ));
    }
    let failures = sweep
        .cells
        .iter()
        .filter_map(|cell| Some((cell, cell.summary.failure.as_ref()?)));
    for (cell, reason) in failures.take(FAILURES_SHOWN) {
        let line = format!("[{}] {reason}", cell.values.join(", "));
        page.line(format_args!(
            "{BAD}failed{BAD:#} {}",
            line.replace(char::is_control, " ")
        ));
    }
    page.line(format_args!(
        "results.csv, summary.csv and curves.csv are in {}",
        out.display()
    ));
    page.0
}

fn row(sweep: &Sweep, cell: &Cell) -> Vec<String> {
    let summary = &cell.summary;
    let count = |spread: Option<Spread>| {
        spread.map_or("-".into(), |spread| grouped(spread.median.round() as u64))
    };
    let reached = match summary.reached_target {
        0.0 | 1.0 => String::new(),
        share => format!(" ({} of runs)", percent(share)),
    };
    let mut row = cell.values.clone();
    row.push(verdicts(summary.shares));
    row.extend(accuracy(summary));
    if !sweep.target_moves() {
        row.extend(primal_errors(summary));
        row.push(count(summary.ticks_to_target) + &reached);
    }
    row.push(count(summary.messages_sent));
    row
}
