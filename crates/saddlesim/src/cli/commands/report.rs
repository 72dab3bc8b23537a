//! `saddlesim report`, and the `--report` flag of other commands: writes a folder's HTML report.

use std::path::{Path, PathBuf};

use clap::Args;
use saddlesim_report::write_files;
use saddlesim_runs::error::Result;

use crate::cli::print::output::{Output, note};

/// Write DIR/report.html, one page that works offline, for a run or a study
#[derive(Args)]
#[command(after_help = "\
Examples:
  saddlesim report runs/first
  saddlesim report runs/first --svg figures")]
pub(crate) struct Arguments {
    /// A folder that `run`, `sweep`, `compare`, `boundary`, `worst` or `stability` wrote with --out
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Also write each chart as an SVG file into this folder [default: DIR/charts]
    #[arg(long, value_name = "FOLDER")]
    svg: Option<Option<PathBuf>>,
}

impl Arguments {
    pub(crate) fn execute(self, output: &Output) -> Result<()> {
        let charts = self
            .svg
            .map(|given| given.unwrap_or_else(|| self.folder.join("charts")));
        let written = write_files(&self.folder, charts.as_deref())?;
        output.result(&written, || {
            let files = [&written.report].into_iter().chain(&written.charts);
            files.map(|file| format!("{file}\n")).collect()
        })
    }
}

/// Writes the report of a folder that a command has just filled, if it was asked for.
pub(crate) fn write_if(asked: bool, folder: Option<&Path>) -> Result<()> {
    if let (true, Some(folder)) = (asked, folder) {
        note(format_args!("wrote {}", write_files(folder, None)?.report));
    }
    Ok(())
}
