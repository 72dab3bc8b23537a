//! The flags that stream a run's waypoints, and the robots in the summaries.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use clap::Args;
use saddlesim_runs::error::Result;
use saddlesim_runs::sink::STANDARD_OUTPUT;
use saddlesim_runs::{Error, Outcome, Robots, RunOptions};
use saddlesim_studies::Sweep;

use super::numbers::rounded;
use super::output::{DIM, Output, note, warn};
use super::study::{statistic, table};
use super::summary::Page;
use super::{Status, interrupt, summary};

#[derive(Args)]
#[command(next_help_heading = "Robots")]
pub(super) struct RobotArguments {
    /// Write a JSON line for each robot and control period to this file, or - for standard output
    #[arg(long, value_name = "FILE")]
    waypoints: Option<PathBuf>,
    /// Take one tick in robots.tick_ms of wall time; the result is the same
    #[arg(long)]
    realtime: bool,
}

impl RobotArguments {
    fn file(&self) -> Option<&Path> {
        let file = self.waypoints.as_deref()?;
        Some(if file == "-" {
            Path::new(STANDARD_OUTPUT)
        } else {
            file
        })
    }

    /// Whether the waypoints leave no room for the result.
    pub(super) fn take_stdout(&self) -> bool {
        self.file().is_some_and(|file| file == STANDARD_OUTPUT)
    }

    /// Refuses to mix the waypoints with the result or the trace.
    pub(super) fn check(&self, output: &Output, trace: Option<&Path>) -> Result<()> {
        let place = if self.take_stdout() {
            "standard output"
        } else {
            "the same file"
        };
        let rival = match trace {
            _ if self.take_stdout() && output.json => "--json",
            Some(_) if trace == self.file() => "--trace",
            _ => return Ok(()),
        };
        Err(Error::input(format!(
            "{rival} and --waypoints cannot both write to {place}"
        )))
    }

    pub(super) fn add_to(&self, mut options: RunOptions) -> RunOptions {
        options.waypoints = self.file().map(Path::to_owned);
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

    /// A run that its reader ended has done what was wanted.
    pub(super) fn status(&self, outcome: &Outcome) -> Status {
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

pub(super) fn describe(page: &mut Page, robots: &Robots) {
    let short = |value| rounded(value, 4);
    page.heading(&format!("The robots, after {} s", short(robots.duration)));
    if !robots.error.is_nan() {
        page.row("error", short(robots.error), "their distance from x̂");
    }
    let (mean, last) = (short(robots.mean_lag), short(robots.final_lag));
    page.row(
        "max lag",
        short(robots.max_lag),
        format_args!("behind a waypoint; {mean} on average, {last} at the end"),
    );
    if let (Some(apart), Some([a, b])) = (robots.closest_approach, &robots.closest_pair) {
        let overlap = short(robots.overlap_time);
        page.row(
            "closest approach",
            short(apart),
            format_args!("{a} and {b}; {overlap} s of overlap, with no collision avoidance"),
        );
    }
    let (time, last) = (short(robots.violation_time), short(robots.final_violation));
    page.row(
        "max violation",
        short(robots.max_violation),
        format_args!("constraints broken for {time} s; by {last} at the end"),
    );
}

/// A table of the robots' figures in the first cells of a sweep.
pub(super) fn compare(page: &mut Page, sweep: &Sweep, cells: usize) {
    let names = Robots::COMPARED.map(|(name, _)| name).into_iter();
    let names = names.filter(|name| !name.starts_with("final"));
    let keys = sweep.vary.iter().map(|axis| axis.key.clone());
    let mut rows = vec![Vec::from_iter(
        keys.chain(names.clone().map(|name| name.replace('_', " "))),
    )];
    for cell in sweep.cells.iter().take(cells) {
        let median = |name| {
            statistic(cell.summary.robots.get(name).copied(), |spread| {
                spread.median
            })
        };
        rows.push(
            cell.values
                .iter()
                .cloned()
                .chain(names.clone().map(median))
                .collect(),
        );
    }
    table(page, &rows);
    page.line(format_args!(
        "  {DIM}The robots' medians; times are in seconds.{DIM:#}\n"
    ));
}
