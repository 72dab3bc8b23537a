//! `saddlesim new`: prints a scenario from a template.

use clap::{Args, ValueEnum};
use saddlesim_formats::templates;
use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use serde_json::json;

use crate::cli::print::numbers::{grouped, parse_count};
use crate::cli::print::output::Output;

const DEFAULT_AGENTS: u64 = 12;
/// A larger fleet's text could exceed the size limit for a scenario file.
const MAX_AGENTS: u64 = 500_000;

/// Print a scenario to start from
#[derive(Args)]
#[command(after_help = "\
Examples:
  saddlesim new paper | saddlesim run -
  saddlesim new swarm --agents 1000 --seed 7 > swarm.toml
  saddlesim new flows --agents 50 > flows.toml")]
pub(crate) struct Arguments {
    /// The kind of problem
    template: Template,
    /// The size of a swarm or flows problem [default: 12]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    agents: Option<u64>,
    /// Picks the swarm or flows problem, and is the scenario's seed [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Template {
    /// The eight robots of Hale, Nedić and Egerstedt
    Paper,
    /// Planar robots in a random geometric formation
    Swarm,
    /// Flows that share the capacity of a chain of links
    Flows,
}

impl Arguments {
    pub(crate) fn execute(self, output: &Output) -> Result<()> {
        let (agents, seed) = (
            self.agents.unwrap_or(DEFAULT_AGENTS),
            self.seed.unwrap_or(1),
        );
        if !(1..=MAX_AGENTS).contains(&agents) {
            return Err(Error::input(format!(
                "--agents must be from 1 to {}",
                grouped(MAX_AGENTS)
            )));
        }
        let scenario = match self.template {
            Template::Paper if self.agents.is_some() || self.seed.is_some() => {
                return Err(Error::input(
                    "the paper's problem is fixed, so `new paper` takes neither --agents nor --seed; `new swarm` has any size, and `run` takes a seed",
                ));
            }
            Template::Paper => templates::paper().to_owned(),
            Template::Swarm => templates::swarm(agents as usize, seed),
            Template::Flows => templates::flows(agents as usize, seed),
        };
        output.result(&json!({ "scenario": scenario }), || scenario)
    }
}
