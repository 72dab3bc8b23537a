//! `saddlesim schema` and `saddlesim completions`: help for editors and shells.

use std::io::Write;

use clap::{Args, CommandFactory};
use clap_complete::Shell;
use saddlesim_runs::error::Result;
use saddlesim_scenario::SCHEMA;

use crate::cli::print::output::Output;

/// Print the JSON Schema of scenarios, with which editors complete and check them
#[derive(Args)]
#[command(after_help = "\
Examples:
  saddlesim schema > scenario.schema.json

Then begin a scenario with the line `#:schema ./scenario.schema.json`.")]
pub(crate) struct SchemaArguments {}

impl SchemaArguments {
    pub(crate) fn execute(self, output: &Output) -> Result<()> {
        output.stream(|out| out.write_all(SCHEMA.as_bytes()))
    }
}

/// Print a script that makes a shell complete saddlesim's commands
#[derive(Args)]
#[command(after_help = "\
Examples:
  saddlesim completions bash > saddlesim.bash
  saddlesim completions zsh > _saddlesim")]
pub(crate) struct CompletionsArguments {
    /// The shell
    shell: Shell,
}

impl CompletionsArguments {
    pub(crate) fn execute(self, output: &Output) -> Result<()> {
        // The generator panics if it cannot write, so it writes to memory.
        let mut script = Vec::new();
        clap_complete::generate(
            self.shell,
            &mut crate::cli::Arguments::command(),
            "saddlesim",
            &mut script,
        );
        let script = String::from_utf8_lossy(&script);
        output.result(&serde_json::json!({ "script": script }), || {
            script.to_string()
        })
    }
}
