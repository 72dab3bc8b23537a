//! `saddlesim latency`.

use std::path::PathBuf;

use clap::Args;
use saddlesim_formats::latency::{self, LatencyLog, Options, Unit};
use saddlesim_runs::error::Result;
use serde_json::json;

use crate::cli::Status;
use crate::cli::arguments::files::{bad_file, name, read};
use crate::cli::print::numbers::{abridged, grouped, rounded};
use crate::cli::print::output::{BOLD, Output, note};
use crate::cli::print::page::Page;

/// Show what a latency log or table holds, as trace(…) would read it
#[derive(Args)]
#[command(after_help = "\
Examples:
  saddlesim latency ping.txt
  saddlesim latency fping.txt --host 192.0.2.1
  saddlesim latency irtt.json.gz --column uplink
  saddlesim latency drive.csv --column 'delay(ms)' --json
  saddlesim latency probes.txt --column 2 --unit s")]
pub(crate) struct Arguments {
    /// The output of ping, fping, irtt, mtr --raw, RouterOS, PowerShell or RIPE Atlas, a table, or - for standard input
    file: PathBuf,
    /// A table's column, by its name or its number from 1; for irtt, rtt, uplink or downlink
    #[arg(long, value_name = "NAME")]
    column: Option<String>,
    /// The unit of that column: s, ms, us or ns
    #[arg(long)]
    unit: Option<Unit>,
    /// One host of a log that has several, or `all`
    #[arg(long)]
    host: Option<String>,
}

impl Arguments {
    pub(crate) fn execute(self, output: &Output) -> Result<Status> {
        let options = Options {
            column: self.column,
            unit: self.unit,
        };
        let log = latency::read_host(&read(&self.file)?, &options, self.host.as_deref())
            .map_err(bad_file(&self.file))?;
        log.notes.iter().for_each(note);
        let fields = json!({
            "samples": log.samples_ms.len(),
            "lost": log.lost,
            "min_ms": log.min_ms(),
            "median_ms": log.median_ms(),
            "max_ms": log.max_ms(),
            "format": log.format,
            "notes": log.notes,
        });
        output.result(&fields, || describe(&name(&self.file), &log))?;
        Ok(Status::Done)
    }
}

fn describe(name: &str, log: &LatencyLog) -> String {
    let mut page = Page::default();
    page.line(format_args!("{BOLD}{name}{BOLD:#}: {}", log.format));
    let samples = log.samples_ms.len() as u64;
    page.row(
        "samples",
        grouped(samples),
        if samples == 0 {
            "nothing to play back"
        } else {
            ""
        },
    );
    let share = match log.lost {
        0 => String::new(),
        lost => format!(
            "{}% of the probes",
            rounded(100.0 * lost as f64 / (lost + samples) as f64, 3)
        ),
    };
    page.row("lost", grouped(log.lost), share);
    for (label, value) in [
        ("minimum", log.min_ms()),
        ("median", log.median_ms()),
        ("maximum", log.max_ms()),
    ] {
        if let Some(ms) = value {
            page.row(label, format_args!("{} ms", rounded(ms, 9)), "");
        }
    }
    if samples > 0 {
        page.row("in order, ms", abridged(&log.samples_ms), "");
    }
    page.0
}
