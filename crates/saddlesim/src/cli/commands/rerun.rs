//! `saddlesim replay` and `saddlesim resume`: repeat or continue the run in a folder.

use std::path::{Path, PathBuf};

use clap::Args;
use saddlesim_report::with_scenario;
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::SCENARIO;
use saddlesim_runs::{Outcome, continue_run, replay};
use serde::Serialize;

use crate::cli::Status;
use crate::cli::arguments::EngineArguments;
use crate::cli::arguments::robots::RobotArguments;
use crate::cli::print::numbers::counted;
use crate::cli::print::output::{GOOD, Output, warn};
use crate::cli::print::summary;

fn warn_about(outcome: &Outcome, folder: &Path) {
    for warning in &outcome.warnings {
        warn(with_scenario(warning, &folder.join(SCENARIO)));
    }
}

/// Run a stored run again from its recorded delays and faults, and compare
///
/// Exits with status 1 and names the first cycle that differs, if one does. The engine is `fast`
/// unless chosen.
#[derive(Args)]
#[command(after_help = "\
Examples:
  saddlesim replay runs/first
  saddlesim replay runs/first --engine threads")]
pub(crate) struct ReplayArguments {
    /// A folder that `run --out` wrote
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    #[command(flatten)]
    engine: EngineArguments,
    #[command(flatten)]
    robots: RobotArguments,
}

#[derive(Serialize)]
struct Confirmed<'a> {
    confirmed: bool,
    #[serde(flatten)]
    outcome: &'a Outcome,
}

impl ReplayArguments {
    pub(crate) fn execute(self, output: &Output) -> Result<Status> {
        self.robots.check(output, None)?;
        let outcome = replay(&self.folder, &self.robots.add_to(self.engine.options()))?;
        warn_about(&outcome, &self.folder);
        if self.robots.uses_stdout() {
            return Ok(self.robots.status(&outcome));
        }
        let confirmed = summary::status(&outcome) == Status::Done;
        let json = Confirmed {
            confirmed,
            outcome: &outcome,
        };
        let (ticks, fingerprint) = (counted(outcome.ticks, "tick"), &outcome.fingerprint);
        output.result(&json, || match confirmed {
            true => format!(
                "{GOOD}confirmed{GOOD:#}: {ticks} give fingerprint {fingerprint}, which matches\n"
            ),
            false => format!("interrupted after {ticks}, with no difference so far\n"),
        })?;
        Ok(self.robots.status(&outcome))
    }
}

/// Continue an interrupted or killed run from its last checkpoint
///
/// It ends with the fingerprint, history and trace of an uninterrupted run. The engine is the one
/// that the run began with, unless chosen.
#[derive(Args)]
#[command(after_help = "\
Examples:
  saddlesim resume runs/first
  saddlesim resume runs/first --engine fast")]
pub(crate) struct ResumeArguments {
    /// A folder that `run --out` wrote
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Write report.html into that folder too
    #[arg(long)]
    report: bool,
    #[command(flatten)]
    engine: EngineArguments,
    #[command(flatten)]
    robots: RobotArguments,
}

impl ResumeArguments {
    pub(crate) fn execute(self, output: &Output) -> Result<Status> {
        self.robots.check(output, None)?;
        let (simulation, outcome) =
            continue_run(&self.folder, &self.robots.add_to(self.engine.options()))?;
        warn_about(&outcome, &self.folder);
        if !self.robots.uses_stdout() {
            output.result(&outcome, || summary::describe(&simulation, &outcome))?;
        }
        super::report::write_if(self.report, Some(&self.folder))?;
        Ok(self.robots.status(&outcome))
    }
}
