//! The command line. Each command has a file in `commands`. `arguments` has the flags that
//! several share, and `print` formats their output.

mod arguments;
mod commands;
mod interrupt;
mod print;

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::process::ExitCode;

use clap::{ArgAction, ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};
use saddlesim_model::cores;
use saddlesim_runs::ErrorKind;
use saddlesim_runs::error::Result;

use self::commands::{
    boundary, check, compare, import, latency, new, report, rerun, run, stability, support, sweep,
    trace, tune, worst,
};
use self::print::logging;
use self::print::output::{self, Output};

/// Simulates multi-agent optimization under communication delay.
#[derive(Parser)]
#[command(name = "saddlesim", version, propagate_version = true, max_term_width = 100, after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object on standard output
    #[arg(long, global = true, help_heading = "Output")]
    json: bool,
    /// Log messages to standard error: -v uploads, duals and updates; -vv states too. RUST_LOG
    /// filters more finely
    #[arg(short, long, global = true, action = ArgAction::Count, help_heading = "Output")]
    verbose: u8,
}

const EXAMPLES: &str = "\
Examples:
  saddlesim new paper > paper.toml
  saddlesim check paper.toml
  saddlesim run paper.toml --out runs/first

Exit status: 0 done, whatever the verdict; 1 failed; 2 bad input; 130 interrupted.";

#[derive(Subcommand)]
enum Command {
    Run(Box<run::Arguments>),
    Check(check::Arguments),
    Tune(tune::Arguments),
    New(new::Arguments),
    Import(import::Arguments),
    Latency(latency::Arguments),
    Trace(trace::Arguments),
    Stability(stability::Arguments),
    Sweep(sweep::Arguments),
    Compare(compare::Arguments),
    Boundary(boundary::Arguments),
    Worst(worst::Arguments),
    Replay(rerun::ReplayArguments),
    Resume(rerun::ResumeArguments),
    Report(report::Arguments),
    Schema(support::SchemaArguments),
    Completions(support::CompletionsArguments),
}

/// How a command ended, if not with an error. Only a command that defers Ctrl-C, in order to save
/// its work, can end as interrupted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Status {
    Done,
    Interrupted,
}

impl Command {
    fn execute(self, output: &Output) -> Result<Status> {
        match self {
            Self::Run(arguments) => return arguments.execute(output),
            Self::Check(arguments) => arguments.execute(output),
            Self::Tune(arguments) => arguments.execute(output),
            Self::New(arguments) => arguments.execute(output),
            Self::Import(arguments) => arguments.execute(output),
            Self::Latency(arguments) => arguments.execute(output),
            Self::Trace(arguments) => arguments.execute(output),
            Self::Stability(arguments) => arguments.execute(output),
            Self::Sweep(arguments) => return arguments.execute(output),
            Self::Compare(arguments) => return arguments.execute(output),
            Self::Boundary(arguments) => arguments.execute(output),
            Self::Worst(arguments) => arguments.execute(output),
            Self::Replay(arguments) => return arguments.execute(output),
            Self::Resume(arguments) => return arguments.execute(output),
            Self::Report(arguments) => arguments.execute(output),
            Self::Schema(arguments) => arguments.execute(output),
            Self::Completions(arguments) => arguments.execute(output),
        }?;
        Ok(Status::Done)
    }
}

/// Runs [`command`] with the process's arguments. This is the `main` of the `saddlesim` binary.
pub fn run_command_line() -> ExitCode {
    command(std::env::args_os()).into()
}

/// The `saddlesim` command, for a program that ships it. The first argument is the program's name,
/// and the result is the exit status.
///
/// It takes over the process: it handles Ctrl-C, installs a logger, and exits on `--help`.
pub fn command(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let matches = Arguments::command().get_matches_from(arguments);
    let arguments = Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let output = Output {
        json: arguments.json,
    };
    let started = interrupt::install().and_then(|()| logging::start(arguments.verbose));
    let execute = || arguments.command.execute(&output);
    let status = match started.and_then(|()| cores::with_limit(thread_limit(&matches), execute)) {
        Ok(Status::Done) => 0,
        Ok(Status::Interrupted) => interrupt::STATUS,
        Err(error) => {
            output::report_error(&error);
            match error.kind() {
                ErrorKind::Input => 2,
                _ => 1,
            }
        }
    };
    interrupt::pass_on();
    status
}

/// The value of `--threads`, in whichever command has that flag. It limits the whole command,
/// including reading the scenario and analyzing it.
fn thread_limit(matches: &ArgMatches) -> Option<NonZeroUsize> {
    let (_, command) = matches.subcommand()?;
    command.try_get_one("threads").ok()?.copied()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_with_a_threads_flag_gives_its_limit() {
        let mut commands_with_flag = 0;
        for command in Arguments::command().get_subcommands() {
            let has_flag = command
                .get_arguments()
                .any(|flag| flag.get_long() == Some("threads"));
            let name = command.get_name();
            let matches = Arguments::command().ignore_errors(true).get_matches_from([
                "saddlesim",
                name,
                "--threads",
                "3",
            ]);
            assert_eq!(
                thread_limit(&matches),
                NonZeroUsize::new(3).filter(|_| has_flag),
                "{name}"
            );
            commands_with_flag += usize::from(has_flag);
        }
        assert!(commands_with_flag > 0);
    }
}
