//! `saddlesim compare`: ranks algorithms under the same network.

use std::path::Path;

use clap::Args;
use saddlesim_report::ranking;
use saddlesim_runs::error::Result;
use saddlesim_studies::compare::{self, CompareQuestion, Comparison, NamedRegime, TUNED, Tuning};
use saddlesim_studies::sweep::Axis;
use saddlesim_studies::tasks::{Shard, StudyStatus};
use saddlesim_studies::{StudyFile, StudyOptions, method_keys};

use super::sharding::{FolderArguments, axes, earlier_runs};
use crate::cli::Status;
use crate::cli::arguments::ScenarioArguments;
use crate::cli::arguments::study::{parse_positive, parse_within};
use crate::cli::print::numbers::{counted, grouped, parse_count};
use crate::cli::print::output::{BOLD, DIM, Output};
use crate::cli::print::page::{Page, table};

const REGIMES_SHOWN: usize = 20;

/// Tune several algorithms, run them with the same seeds, and rank them
///
/// They are ranked by the ticks and by the messages that they need to reach an accuracy and keep
/// it. --set method.KEY=VALUE goes to each algorithm that has the key, and --set
/// method.ALGORITHM.KEY=VALUE to one. SCENARIO may be a study file. A comparison resumes and shards
/// as a sweep does.
#[derive(Args)]
#[command(
    mut_arg("ticks", |ticks| ticks.visible_alias("max-ticks").help("The tick by which a run must reach the accuracy [default: the scenario's stop.ticks]")),
    after_help = "\
Examples:
  saddlesim compare configs/flows.toml --out runs/all --report
  saddlesim compare configs/flows.toml --algorithms paper,anchored --out runs/two
  saddlesim compare configs/flows.toml --vary 'network.round_trip=5,pareto(10, 1.5)' --out runs/rtt
  saddlesim compare configs/charging.toml --set method.admm.quorum=9 --tuning once \\
    --regime calm: --regime lossy:network.uplink_loss=0.2,network.neighbor_loss=0.2 --out runs/loss
  mpirun -n 4 saddlesim compare configs/comparisons/charging.toml --out runs/shared"
)]
pub(crate) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// The algorithms to compare [default: all that can take the problem]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    algorithms: Vec<String>,
    /// A key and its values, each a regime; may be repeated, and takes ranges as `sweep` does
    #[arg(long, value_name = "KEY=A,B,C", value_parser = Axis::parse)]
    vary: Vec<Axis>,
    /// A regime that changes any number of keys; may be repeated
    #[arg(long, value_name = "NAME:KEY=A,KEY=B", value_parser = NamedRegime::parse)]
    regime: Vec<NamedRegime>,
    /// The runs of each algorithm in each regime; naming a winner needs at least 6 [default: 16]
    #[arg(long, value_name = "N", value_parser = parse_within::<1, 1_000_000>)]
    seeds: Option<usize>,
    /// The objective gap and relative violation to reach and keep [default: 0.01]
    #[arg(long, value_name = "SHARE", value_parser = parse_positive)]
    accuracy: Option<f64>,
    /// `each` tunes anew in each regime, `once` on the scenario's own network, and `none` not at
    /// all [default: each]
    #[arg(long, value_name = "WHEN")]
    tuning: Option<Tuning>,
    /// The ticks of pilot runs for each tuning [default: 20 times the ticks]
    #[arg(long, value_name = "TICKS", value_parser = parse_count)]
    budget: Option<u64>,
    #[command(flatten)]
    folder: FolderArguments,
}

impl Arguments {
    pub(crate) fn execute(self, output: &Output) -> Result<Status> {
        let file = StudyFile::open_comparison(&self.scenario.scenario)?;
        self.folder.run_shard(
            output,
            "comparison",
            &file,
            |shard, options| self.compare(&file, shard, options),
            |found, status| describe(found, status, &self.folder.out),
        )
    }

    /// Combines the flags with the study file. A flag replaces the file's entry for the same key or
    /// regime.
    fn request(&self, file: &StudyFile) -> CompareQuestion {
        let algorithms = if self.algorithms.is_empty() {
            &file.algorithms
        } else {
            &self.algorithms
        };
        let mut request = CompareQuestion::default()
            .algorithms(algorithms.iter().map(|name| name.trim()))
            .tuning(self.tuning.or(file.tuning).unwrap_or_default());
        if let Some(seeds) = self.seeds.or(file.seeds.map(|seeds| seeds as usize)) {
            request = request.seeds(seeds);
        }
        if let Some(accuracy) = self.accuracy.or(file.accuracy) {
            request = request.accuracy(accuracy);
        }
        if let Some(ticks) = self.budget.or(file.budget) {
            request = request.budget(ticks);
        }
        let set = self.scenario.overrides();
        for axis in axes(file, &self.vary, &set) {
            request = request.vary(&axis.key, axis.values);
        }
        let is_given = |key: &String| {
            set.iter().any(|(set, _)| set == key) || self.vary.iter().any(|axis| axis.key == *key)
        };
        for regime in &file.regimes {
            if !self.regime.iter().any(|given| given.name == regime.name) {
                let kept = regime.set.iter().filter(|(key, _)| !is_given(key));
                request = request.regime(&regime.name, kept.cloned());
            }
        }
        for regime in &self.regime {
            request = request.regime(&regime.name, regime.set.clone());
        }
        request
    }

    fn compare(
        &self,
        file: &StudyFile,
        shard: Shard,
        options: &StudyOptions,
    ) -> Result<StudyStatus<Comparison>> {
        let overrides = [file.set.clone(), self.scenario.overrides()].concat();
        let in_file = method_keys(&file.scenario).unwrap_or_default();
        let (base, request) =
            compare::load(&file.scenario, &in_file, &overrides, self.request(file))?;
        compare::run(&base, &request, shard, options)
    }
}

fn describe(found: &Comparison, status: &StudyStatus<Comparison>, out: &Path) -> String {
    let mut page = Page::default();
    let printable = |text: &str| text.replace(char::is_control, " ");
    page.line(format_args!(
        "{}: {} in {} with {} from {}{}\n{}",
        counted(status.runs as u64, "run"),
        counted(found.algorithms.len() as u64, "algorithm"),
        counted(found.regimes.len() as u64, "regime"),
        counted(found.seeds as u64, "seed"),
        found.first_seed,
        earlier_runs(status),
        ranking::tuning_in_words(found)
    ));
    for regime in found.regimes.iter().take(REGIMES_SHOWN) {
        let name = match &*regime.name {
            "" => "To".into(),
            name => format!("{BOLD}{}{BOLD:#}: to", printable(name)),
        };
        let (goal, deadline) = (ranking::goal(found), grouped(regime.deadline));
        page.line(format_args!("\n{name} {goal} within {deadline} ticks"));
        table(&mut page, &ranking::table(found, regime));
        let [ticks, messages] = [&regime.by_ticks, &regime.by_messages]
            .map(|lead| printable(&ranking::lead_in_words(lead)));
        page.line(format_args!(
            "  By ticks, {ticks}. By messages, {messages}."
        ));
    }
    if let more @ 1.. = found.regimes.len().saturating_sub(REGIMES_SHOWN) {
        page.line(format_args!("\n… {}", counted(more as u64, "more regime")));
    }
    page.line(format_args!("\n{DIM}{}{DIM:#}", ranking::legend(found)));
    for remark in ranking::remarks(found) {
        page.line(printable(&remark));
    }
    page.line(format_args!(
        "results.csv, summary.csv, curves.csv and {TUNED}/ are in {}",
        out.display()
    ));
    page.0
}
