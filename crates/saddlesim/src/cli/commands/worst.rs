//! `saddlesim worst`: searches for the most harmful schedule of round trips.

use std::fs;
use std::path::{Path, PathBuf};

use clap::Args;
use saddlesim_runs::Error;
use saddlesim_runs::disk::{stage, write_new};
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::text_hash;
use saddlesim_studies::worst::{Schedule, WORST_SCENARIO, Worst, WorstQuestion};
use saddlesim_studies::{Measure, api};
use serde::Serialize;

use crate::cli::arguments::ScenarioArguments;
use crate::cli::arguments::study::{WorkerArguments, parse_delays, parse_within};
use crate::cli::print::numbers::{counted, grouped, rounded};
use crate::cli::print::output::{BOLD, Output};
use crate::cli::print::page::{Page, table};
use crate::cli::print::progress;
use crate::cli::print::study::print_warnings;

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
    /// The measure to maximize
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

#[derive(Serialize)]
struct Json<'a> {
    /// The file that reproduces the worst schedule.
    scenario: String,
    #[serde(flatten)]
    worst: &'a Worst,
}

impl Arguments {
    pub(crate) fn execute(self, output: &Output) -> Result<()> {
        let (base, out) = (self.scenario.load()?, self.out.as_deref());
        let request = WorstQuestion::new(self.delays.0, self.delays.1)
            .measure(self.measure)
            .budget(self.budget);
        if out.is_none() {
            // Find out before the search whether its result can be written.
            stage(Path::new(WORST_SCENARIO), &[]).map_err(|error| {
                Error::failed(format!(
                    "cannot write to the working directory: {error}; use --out DIR"
                ))
            })?;
        }
        let options = self.workers.options(out);
        let worst = api::worst(&base, &request, &options.progress(progress::bar("runs")))?;
        let file = match out {
            Some(out) => out.join(WORST_SCENARIO),
            None => write_to_working_directory(&worst.worst.applied_to(&base)?.to_toml())?,
        };
        print_warnings(&worst.warnings);
        let json = Json {
            scenario: file.display().to_string(),
            worst: &worst,
        };
        output.result(&json, || describe(&worst, &file))?;
        super::report::write_if(self.report, out)
    }
}

/// Writes a scenario under a name made from its hash, so that it replaces no other file.
fn write_to_working_directory(text: &str) -> Result<PathBuf> {
    let mut hash = text_hash(text);
    loop {
        let file = PathBuf::from(format!("worst-{}.toml", &hash[..8]));
        write_new(&file, text.as_bytes())?;
        if fs::read(&file).map_err(Error::failed)? == text.as_bytes() {
            return Ok(file);
        }
        hash = text_hash(&hash);
    }
}

fn describe(found: &Worst, file: &Path) -> String {
    let (request, worst) = (&found.question, &found.worst);
    let (mut page, measure) = (Page::default(), request.measure.words());
    let harm = |harm: f64| match harm {
        f64::MAX => "failure".into(),
        _ => rounded(harm, 4),
    };
    page.line(format_args!(
        "{BOLD}The worst schedule found with round trips of {} to {} ticks: {measure} {}{BOLD:#}\n",
        request.min_delay,
        request.max_delay,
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
            request.budget,
            found.random.worst,
            String::new(),
        ),
        row(
            "median random",
            request.budget,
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
