//! `saddlesim run`: runs a scenario once and prints the outcome.

use std::num::NonZeroU64;
use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, ValueEnum};
use saddlesim_engine::Kind;
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::RunFolder;
use saddlesim_runs::options::{DEFAULT_THREADS_UP_TO, TraceOptions};
use saddlesim_runs::sink::STANDARD_OUTPUT;
use saddlesim_runs::{Error, Simulation};

use super::tune::GoalArguments;
use crate::cli::Status;
use crate::cli::arguments::files::parse_output;
use crate::cli::arguments::robots::RobotArguments;
use crate::cli::arguments::study::study_options;
use crate::cli::arguments::{EngineArguments, ScenarioArguments, variant};
use crate::cli::print::output::{Output, note, warn};
use crate::cli::print::{numbers, summary};

/// Run a scenario once
///
/// The engine is `threads` up to 256 agents and `fast` above that.
#[derive(Args)]
#[command(after_help = "\
Examples:
  saddlesim new paper | saddlesim run -
  saddlesim run paper.toml --engine fast --seed 7 --set 'network.round_trip=pareto(10, 1.5)'
  saddlesim run paper.toml --out runs/first --trace runs/first/trace.jsonl
  saddlesim run configs/paper-robots.toml --realtime --waypoints - | python3 bridge.py")]
pub(crate) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// Tune the scenario first, as `saddlesim tune` does, and run the result
    #[arg(long)]
    tune: bool,
    /// Do not solve the problem first; the run's errors and accuracy are then not known
    #[arg(long, conflicts_with = "tune")]
    no_reference: bool,
    #[command(flatten)]
    goal: GoalArguments,
    #[command(flatten)]
    engine: EngineArguments,
    #[command(flatten)]
    folder: FolderArguments,
    #[command(flatten)]
    trace: TraceArguments,
    #[command(flatten)]
    robots: RobotArguments,
}

#[derive(Args)]
#[command(next_help_heading = "Run folder")]
struct FolderArguments {
    /// Write the scenario, summary, history, delays and checkpoints into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace an earlier run in that folder
    #[arg(long, requires = "out")]
    force: bool,
    /// Write report.html into that folder too
    #[arg(long, requires = "out")]
    report: bool,
    /// Write only every Nth cycle to the history
    #[arg(long, value_name = "N", requires = "out")]
    history_every: Option<NonZeroU64>,
    /// The time between checkpoints [default: 2, or longer for a large fleet]
    #[arg(long, value_name = "SECONDS", requires = "out", value_parser = parse_seconds)]
    checkpoint_every: Option<Duration>,
}

fn parse_seconds(text: &str) -> std::result::Result<Duration, String> {
    let seconds = text
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or_else(|| "expected a number of seconds of at least 0".into())
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum TraceLevel {
    /// Uploads, duals and updates
    Cloud,
    /// States between neighbors too
    All,
}

#[derive(Args)]
#[command(next_help_heading = "Trace")]
struct TraceArguments {
    /// Write every message to this file as JSON Lines
    #[arg(long, value_name = "FILE", value_parser = PathBufValueParser::new().map(parse_output))]
    trace: Option<PathBuf>,
    /// Which messages to trace
    #[arg(
        long,
        value_name = "LEVEL",
        default_value = "cloud",
        requires = "trace"
    )]
    trace_level: TraceLevel,
    /// Only these kinds, whatever the level
    #[arg(long, value_name = "KIND", value_delimiter = ',', requires = "trace",
        value_parser = variant::<Kind>(["state", "upload", "dual"]))]
    trace_kind: Vec<Kind>,
    /// Only these ticks, both ends included
    #[arg(long, value_name = "FROM..TO", value_parser = numbers::parse_ticks, requires = "trace")]
    trace_ticks: Option<Range<u64>>,
    /// Only messages from or to these agents, families or members
    #[arg(long, value_name = "NAME", value_delimiter = ',', requires = "trace")]
    trace_agent: Vec<String>,
    /// Write null for each payload, which keeps the trace of a large fleet small
    #[arg(long, requires = "trace")]
    trace_no_payload: bool,
}

impl TraceArguments {
    fn options(self) -> Option<TraceOptions> {
        let mut options = TraceOptions::cloud_traffic(self.trace?);
        if !self.trace_kind.is_empty() {
            options.kinds = self.trace_kind;
        } else if self.trace_level == TraceLevel::All {
            options.kinds.push(Kind::State);
        }
        options.ticks = self.trace_ticks.unwrap_or(options.ticks);
        Some(TraceOptions {
            agents: self.trace_agent,
            payloads: !self.trace_no_payload,
            ..options
        })
    }
}

impl Arguments {
    pub(crate) fn execute(mut self, output: &Output) -> Result<Status> {
        let FolderArguments {
            out,
            force,
            report,
            history_every,
            checkpoint_every,
        } = self.folder;
        let trace = self.trace.options();
        let traces_to_stdout = trace
            .as_ref()
            .is_some_and(|trace| trace.file.as_os_str() == STANDARD_OUTPUT);
        if traces_to_stdout && output.json {
            return Err(Error::input(
                "--json and --trace cannot both write to standard output",
            ));
        }
        self.robots
            .check(output, trace.as_ref().map(|trace| &*trace.file))?;
        // Check the folder before the analysis, which is slow for a large fleet.
        out.iter()
            .try_for_each(|out| RunFolder::check_replaceable(out, force))?;

        let switch = ("problem.reference".into(), "false".into());
        (self.scenario.assignments).extend(self.no_reference.then_some(switch));
        let scenario = match self.tune {
            true => self
                .goal
                .tuned(&self.scenario, study_options(self.engine.threads, None))?,
            false if self.goal.is_given() => {
                return Err(Error::input(
                    "--accuracy, --max-ticks and --budget are for --tune; add that",
                ));
            }
            false => self.scenario.load()?,
        };
        let simulation = Simulation::new(&scenario)?;
        // Only the outcome tells which warnings of a published experiment become notes.
        let early_warnings = match scenario.is_published_experiment() {
            true => Vec::new(),
            false => simulation.warnings(),
        };
        early_warnings.iter().for_each(warn);
        let mut options = self.robots.add_to(self.engine.options()).overwrite(force);
        (options.out, options.trace) = (out.clone(), trace);
        (options.history_every, options.checkpoint_every) = (history_every, checkpoint_every);
        let agents = simulation.plan.problem.agents().len();
        if options.engine.is_none() && agents > DEFAULT_THREADS_UP_TO {
            note(format_args!(
                "using the fast engine, as {agents} agents are more than {DEFAULT_THREADS_UP_TO}; it gives the same bits as threads"
            ));
        }
        let outcome = simulation.run_with(&options)?;
        // This clears the progress bar.
        drop(options);
        if !traces_to_stdout && !self.robots.uses_stdout() {
            output.result(&outcome, || summary::describe(&simulation, &outcome))?;
        }
        let found = outcome
            .warnings
            .iter()
            .filter(|warning| !early_warnings.contains(warning));
        found.for_each(|warning| warn(self.scenario.with_tune_command(warning)));
        super::report::write_if(report, out.as_deref())?;
        let status = self.robots.status(&outcome);
        if let (Status::Interrupted, Some(out)) = (summary::status(&outcome), &out) {
            note(format_args!(
                "continue with `saddlesim resume {}`",
                out.display()
            ));
        }
        // The process ends here, and freeing a large fleet piece by piece takes a while.
        std::mem::forget((scenario, simulation, outcome));
        Ok(status)
    }
}
