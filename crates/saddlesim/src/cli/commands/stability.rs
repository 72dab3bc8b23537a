//! `saddlesim stability`: prints the predicted rate and the limits on τ.

use std::path::{Path, PathBuf};

use clap::Args;
use saddlesim_runs::disk::replace_file;
use saddlesim_runs::error::Result;
use saddlesim_scenario::Scenario;
use saddlesim_studies::api;
use saddlesim_studies::stability::{CERTIFICATE, FAILING_SCENARIO, Stability, StabilityQuestion};
use saddlesim_theory::StepRule;
use serde::Serialize;

use crate::cli::arguments::ScenarioArguments;
use crate::cli::arguments::files::is_same;
use crate::cli::arguments::study::{parse_delays, study_options};
use crate::cli::print::numbers::{counted, grouped, rounded};
use crate::cli::print::output::{BOLD, DIM, Output, warn};
use crate::cli::print::page::Page;
use crate::cli::print::study::print_warnings;

/// Predict the rate and the limits on tau near the saddle point, without a run
///
/// It brackets the limit for arbitrary schedules of delays: a checked Lyapunov certificate proves
/// one tau stable, and a periodic schedule shows a larger one to be unstable.
#[derive(Args)]
#[command(after_help = "\
Examples:
  saddlesim stability paper.toml
  saddlesim stability configs/resonance.toml --delays 1..100 --out runs/stability --report")]
pub(crate) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// The shortest and the longest round trip of a schedule [default: the scenario's]
    #[arg(long, value_name = "MIN..MAX", value_parser = parse_delays)]
    delays: Option<(u64, u64)>,
    /// Write the certificate for the proven tau into this JSON file
    #[arg(long, value_name = "FILE")]
    certificate: Option<PathBuf>,
    /// Write the refuting schedule into this file, as a scenario that `run` shows failing
    #[arg(long, value_name = "FILE")]
    schedule: Option<PathBuf>,
    /// Keep the results, certificate.json and refuted.toml in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Write report.html into that folder too
    #[arg(long, requires = "out")]
    report: bool,
}

#[derive(Serialize)]
struct Json<'a> {
    #[serde(flatten)]
    found: &'a Stability,
    /// The files written, if any: the failing scenario and the certificate.
    scenario: Option<String>,
    certificate: Option<String>,
}

impl Arguments {
    pub(crate) fn execute(self, output: &Output) -> Result<()> {
        let mut request = StabilityQuestion::default();
        request.delays = self.delays;
        let base = self.scenario.load()?;
        let mut files = self.schedule.iter().chain(&self.certificate);
        if let Some(file) = files.find(|file| is_same(file, &self.scenario.scenario)) {
            let message = format!(
                "{} is the scenario itself; choose another file",
                file.display()
            );
            return Err(saddlesim_runs::Error::input(message));
        }
        let out = self.out.as_deref();
        let found = api::stability(&base, &request, &study_options(None, out))?;
        let failing = found.failing_scenario().map(Scenario::to_toml);
        let json = Json {
            scenario: store(failing, self.schedule.as_deref(), out, FAILING_SCENARIO)?,
            certificate: store(
                found.certificate(),
                self.certificate.as_deref(),
                out,
                CERTIFICATE,
            )?,
            found: &found,
        };
        print_warnings(&found.warnings);
        output.result(&json, || describe(&json))?;
        super::report::write_if(self.report, out)
    }
}

/// Writes a text into `file` if that is given. Returns where the text is stored: in `file`, or else
/// under `name` in the study folder.
fn store(
    text: Option<String>,
    file: Option<&Path>,
    out: Option<&Path>,
    name: &str,
) -> Result<Option<String>> {
    match (&text, file) {
        (Some(text), Some(file)) => replace_file(file, text.as_bytes())?,
        (None, Some(file)) => warn(format_args!(
            "there is nothing to write into {}",
            file.display()
        )),
        _ => {}
    }
    let place = file.map(PathBuf::from).or(out.map(|out| out.join(name)));
    Ok(text.and(place).map(|place| place.display().to_string()))
}

fn describe(json: &Json) -> String {
    let found = json.found;
    let mut page = Page::default();
    page.line(format_args!("{BOLD}{}{BOLD:#}", found.message));
    if let (Some(ticks), Some(mean)) = (found.ticks_per_decade, found.mean_delay) {
        page.heading("Rate");
        let shown = match ticks {
            1e3..1e15 => grouped(rounded(ticks, 4).parse().unwrap_or(ticks) as u64),
            _ => rounded(ticks, 4),
        };
        let remark = format!(
            "each tenfold fall of the error; a cycle takes {} on average",
            rounded(mean, 3)
        );
        page.row("ticks per decade", shown, remark);
    }
    let limits = found.tau_limit.named();
    if limits.iter().any(|limit| limit.1.is_some()) {
        let longest = found
            .max_delay
            .map_or("any length".into(), |max| counted(max, "tick"));
        page.heading(&format!(
            "Limits on τ, for cycles from {} to {longest}",
            grouped(found.min_delay)
        ));
        for (name, limit, meaning) in limits {
            page.row(
                name,
                limit.map_or("-".into(), |limit| rounded(limit, 4)),
                meaning,
            );
        }
        page.line("");
    }
    if let Some(schedule) = &found.schedule {
        let stretches = schedule.chunk_by(|a, b| a == b);
        let stretches = stretches.map(|same| {
            format!(
                "{} of {}",
                counted(same.len() as u64, "cycle"),
                counted(same[0], "tick")
            )
        });
        page.line(format_args!(
            "The refuting schedule repeats {}.",
            Vec::from_iter(stretches).join(", then ")
        ));
        let failing = found.failing_scenario();
        let tau = failing.and_then(|failing| Some(failing.method.saddle_settings?.tau));
        match (&json.scenario, tau) {
            (Some(file), Some(StepRule::Fixed(tau))) => {
                page.line(format_args!(
                    "`saddlesim run {file}` shows it failing, at τ = {}.",
                    rounded(tau, 4)
                ));
            }
            _ => page.line("--schedule FILE writes it as a scenario to run."),
        }
    }
    match (&json.certificate, found.tau_limit.proven) {
        (Some(file), _) => page.line(format_args!("The certificate, checked for every delay of the range, is in {file}.")),
        (None, Some(_)) => page.line("The certificate was checked for every delay of the range; --certificate FILE writes it."),
        _ => {}
    }
    for note in &found.notes {
        page.line(format_args!("{DIM}{note}{DIM:#}"));
    }
    page.0
}
