//! The flags that stream a run's waypoints.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use clap::Args;
use clap::builder::{PathBufValueParser, TypedValueParser};
use saddlesim_runs::error::Result;
use saddlesim_runs::sink::STANDARD_OUTPUT;
use saddlesim_runs::{Error, Outcome, RunOptions};

use super::files::parse_output;
use crate::cli::print::numbers::rounded;
use crate::cli::print::output::{Output, note, warn};
use crate::cli::print::summary;
use crate::cli::{Status, interrupt};

#[derive(Args)]
#[command(next_help_heading = "Robots")]
pub(crate) struct RobotArguments {
    /// Write a JSON line for each robot and control period to this file, or - for standard output
    #[arg(long, value_name = "FILE", value_parser = PathBufValueParser::new().map(parse_output))]
    waypoints: Option<PathBuf>,
    /// Take one tick in robots.tick_ms of wall time; the result is the same
    #[arg(long)]
    realtime: bool,
}

impl RobotArguments {
    /// Whether the waypoints go to standard output, so that the result must not.
    pub(crate) fn uses_stdout(&self) -> bool {
        self.waypoints.as_deref() == Some(Path::new(STANDARD_OUTPUT))
    }

    /// Refuses to mix the waypoints with the result or the trace.
    pub(crate) fn check(&self, output: &Output, trace: Option<&Path>) -> Result<()> {
        let place = if self.uses_stdout() {
            "standard output"
        } else {
            "the same file"
        };
        let other_flag = match trace {
            _ if self.uses_stdout() && output.json => "--json",
            Some(_) if trace == self.waypoints.as_deref() => "--trace",
            _ => return Ok(()),
        };
        Err(Error::input(format!(
            "{other_flag} and --waypoints cannot both write to {place}"
        )))
    }

    pub(crate) fn add_to(&self, mut options: RunOptions) -> RunOptions {
        options.waypoints = self.waypoints.clone();
        if !self.realtime {
            return options;
        }
        options.realtime(|late| {
            let late = rounded(late.as_secs_f64(), 2);
            warn(format_args!(
                "The run has fallen {late} s behind the wall clock, and hurries to catch up. \
                 `--engine fast` needs the least time for a tick."
            ));
        })
    }

    /// A run that stopped because the reader of its waypoints left counts as done, not interrupted.
    pub(crate) fn status(&self, outcome: &Outcome) -> Status {
        let by_reader = self.waypoints.is_some() && !interrupt::flag().load(Ordering::Relaxed);
        match summary::status(outcome) {
            Status::Interrupted if by_reader => {
                note(format_args!(
                    "the waypoints' reader has left, so the run ends at tick {}",
                    outcome.ticks
                ));
                Status::Done
            }
            status => status,
        }
    }
}
