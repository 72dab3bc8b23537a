//! `saddlesim worst`.

use std::path::{Path, PathBuf};

use clap::Args;
use saddlesim_engine::MAX_DELAY;
use saddlesim_runs::error::Result;
use saddlesim_studies::Worst;
use saddlesim_studies::worst::{self, Measure, Schedule, WorstQuestion};
use serde::Serialize;

use crate::cli::Status;
use crate::cli::arguments::ScenarioArguments;
use crate::cli::arguments::study::{WorkerArguments, parse_within};
use crate::cli::print::numbers::{counted, grouped, parse_count, rounded};
use crate::cli::print::output::{BOLD, Output};
use crate::cli::print::page::Page;
use crate::cli::print::page::table;
use crate::cli::print::study::warn_of;

const DELAYS_SHOWN: usize = 16;

/// Search for the schedule of round trips that does most harm
///
/// It writes a scenario that reproduces the worst schedule found. A worse one may exist.
#[derive(Args)]
#[command(after_help = "\
Examples:
  saddlesim worst configs/resonance.toml --delays 1..100
  saddlesim worst paper.toml --delays 10..100 --ticks 25000 --measure max_violation --out worst")]
pub(crate) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// The shortest and the longest round trip, in ticks
    #[arg(long, value_name = "MIN..MAX", value_parser = parse_delays)]
    delays: (u64, u64),
    /// What counts as harm
    #[arg(long, default_value = "primal_error")]
    measure: Measure,
    /// The runs for the search; the random schedules get as many
    #[arg(long, value_name = "RUNS", default_value = "1000", value_parser = parse_within::<2, 1_000_000>)]
    budget: usize,
    /// Keep the results and worst.toml in this folder [default: only worst-HASH.toml, here]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Write report.html into that folder too
    #[arg(long, requires = "out")]
    report: bool,
    #[command(flatten)]
    workers: WorkerArguments,
}

pub(crate) fn parse_delays(text: &str) -> std::result::Result<(u64, u64), String> {
    let (min, max) = text
        .split_once("..")
        .ok_or("expected MIN..MAX, as in 10..100")?;
    match (parse_count(min)?, parse_count(max)?) {
        (min, max) if min > max => Err(format!("{min} is more than {max}")),
        (min, max @ 1..=MAX_DELAY) => Ok((min, max)),
        _ => Err(format!("MAX must be from 1 to {MAX_DELAY}")),
    }
}

#[derive(Serialize)]
struct Json<'a> {
    /// The file that reproduces the worst schedule.
    scenario: String,
    #[serde(flatten)]
    worst: &'a Worst,
}

impl Arguments {
    pub(crate) fn execute(self, output: &Output) -> Result<Status> {
        let (base, out) = (self.scenario.load()?, self.out.as_deref());
        let question = WorstQuestion::new(self.delays.0, self.delays.1)
            .measure(self.measure)
            .budget(self.budget);
        let (worst, file) = self
            .workers
            .carry_out(|| {}, |workers| worst::run(&base, &question, out, workers))?;
        warn_of(&worst.warnings);
        let json = Json {
            scenario: file.display().to_string(),
            worst: &worst,
        };
        output.result(&json, || describe(&worst, &file))?;
        super::report::write_if(self.report, out)?;
        Ok(Status::Done)
    }
}

fn describe(found: &Worst, file: &Path) -> String {
    let (question, worst) = (&found.question, &found.worst);
    let (mut page, measure) = (Page::default(), question.measure.words());
    let harm = |harm: f64| match harm {
        f64::MAX => "failure".into(),
        _ => rounded(harm, 4),
    };
    page.line(format_args!(
        "{BOLD}The worst schedule found with round trips of {} to {} ticks: {measure} {}{BOLD:#}\n",
        question.min_delay,
        question.max_delay,
        harm(worst.harm)
    ));
    let verdict = |schedule: &Schedule| {
        schedule
            .verdict
            .map_or("failed".into(), |verdict| verdict.to_string())
    };
    let row = |name: &str, runs: usize, value, verdict| {
        vec![name.into(), grouped(runs as u64), harm(value), verdict]
    };
    let constant = format!(
        "worst constant, {}",
        counted(found.constant.delays[0], "tick")
    );
    let rows = [
        ["schedule", "of runs", measure, "verdict"]
            .map(String::from)
            .to_vec(),
        row("worst found", found.search_runs, worst.harm, verdict(worst)),
        row(
            &constant,
            found.constant_runs,
            found.constant.harm,
            verdict(&found.constant),
        ),
        row(
            "worst random",
            question.budget,
            found.random.worst,
            String::new(),
        ),
        row(
            "median random",
            question.budget,
            found.typical.harm,
            verdict(&found.typical),
        ),
    ];
    table(&mut page, &rows);
    let shown =
        Vec::from_iter(worst.delays.iter().take(DELAYS_SHOWN).map(u64::to_string)).join(", ");
    match worst.delays.len() {
        ..=DELAYS_SHOWN => page.line(format_args!("\nIts round trips repeat: {shown}.")),
        length => page.line(format_args!(
            "\nIts {} round trips begin {shown}, …",
            grouped(length as u64)
        )),
    }
    page.line(match found.exhaustive {
        true => "The run is so short that every schedule was tried.",
        false => {
            "This is the worst found, not the worst possible; a larger --budget may find worse."
        }
    });
    let ending = match &worst.fingerprint {
        Some(fingerprint) => format!("with fingerprint {BOLD}{fingerprint}{BOLD:#}"),
        None => format!(
            "and fails: {}",
            worst.failure.as_deref().unwrap_or_default()
        ),
    };
    page.line(format_args!(
        "`saddlesim run {}` repeats it, {ending}",
        file.display()
    ));
    page.0
}
