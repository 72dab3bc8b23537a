//! `saddlesim import`: prints a scenario for a MATPOWER case.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use saddlesim_formats::matpower;
use saddlesim_runs::SolvedSimulation;
use saddlesim_runs::error::Result;
use saddlesim_scenario::Scenario;
use saddlesim_studies::first_line;
use serde_json::json;

use crate::cli::arguments::files::{bad_file, read};
use crate::cli::print::output::{Output, note};

/// Print a scenario for a problem in another program's format
#[derive(Args)]
#[command(after_help = "\
Examples:
  saddlesim import matpower case14.m > grid.toml
  saddlesim import matpower case14.m | saddlesim run - --engine fast")]
pub(crate) struct Arguments {
    /// The file's format
    format: Format,
    /// The file, or - for standard input
    file: PathBuf,
    /// The branch model
    #[arg(long, value_name = "MODEL", default_value = "pglib")]
    susceptance: Susceptance,
}

#[derive(Clone, Copy, ValueEnum)]
enum Susceptance {
    /// x/(r² + x²), without tap ratios, as in PGLib-OPF's published costs
    Pglib,
    /// 1/(x · tap), as in MATPOWER's rundcopf
    Matpower,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// A MATPOWER case (.m), as DC optimal dispatch with an agent for each generator
    Matpower,
}

impl Arguments {
    pub(crate) fn execute(self, output: &Output) -> Result<()> {
        let Format::Matpower = self.format;
        let susceptance = match self.susceptance {
            Susceptance::Pglib => matpower::Susceptance::Pglib,
            Susceptance::Matpower => matpower::Susceptance::Matpower,
        };
        let import = matpower::import(&read(&self.file)?, susceptance, check);
        let import = import.map_err(bad_file(&self.file))?;
        import.notes.iter().for_each(note);
        output.result(
            &json!({ "scenario": import.scenario, "notes": import.notes }),
            || import.scenario,
        )
    }
}

/// Does what `saddlesim check` does with a scenario. Of an error it keeps the first line, since the
/// others point into a scenario that the user never sees.
fn check(text: &str) -> std::result::Result<(), String> {
    let checked = || SolvedSimulation::new(&Scenario::from_toml(text)?);
    checked().map(drop).map_err(|error| first_line(&error))
}
