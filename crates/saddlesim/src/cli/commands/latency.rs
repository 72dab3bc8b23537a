//! `saddlesim latency`: shows the samples and losses in a latency log.

use std::path::PathBuf;

use clap::Args;
use saddlesim_formats::latency::{self, LatencyLog, Options, TableOptions, Unit};
use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use serde_json::json;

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
  saddlesim latency probes.txt --column 2 --unit s
  saddlesim latency export.csv --sep ';' --decimal , --skiprows 3 --nrows 600")]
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
    #[command(flatten)]
    table: TableArguments,
}

/// The options of `trace(…)` that overrule how a table is read.
#[derive(Args)]
struct TableArguments {
    /// The header's line, counted from 0 after --skiprows and without blank lines, or None
    #[arg(long, value_name = "N")]
    header: Option<String>,
    /// The number of lines at the top that are not data, or a list of lines from 0: [3,7]
    #[arg(long, value_name = "N")]
    skiprows: Option<String>,
    /// The number of rows to take
    #[arg(long, value_name = "N")]
    nrows: Option<String>,
    /// The number of lines at the end that are not data
    #[arg(long, value_name = "N")]
    skipfooter: Option<String>,
    /// The separator: one character, \t for tabs or \s+ for spaces
    #[arg(long, value_name = "CHARACTER")]
    sep: Option<String>,
    /// The decimal mark: . or ,
    #[arg(long, value_name = "MARK")]
    decimal: Option<String>,
    /// The mark that groups thousands
    #[arg(long, value_name = "MARK")]
    thousands: Option<String>,
    /// A cell that means a lost probe, or a list of them: [0,9999]
    #[arg(
        long,
        alias = "na_values",
        value_name = "CELL",
        allow_hyphen_values = true
    )]
    na_values: Option<String>,
    /// What to play for a lost probe: a number, ffill for the sample before it, or drop to not count it
    #[arg(long, value_name = "VALUE")]
    fillna: Option<String>,
}

impl TableArguments {
    fn options(self) -> Result<TableOptions> {
        let mut options = TableOptions::default();
        for (name, value) in [
            ("header", self.header),
            ("skiprows", self.skiprows),
            ("nrows", self.nrows),
            ("skipfooter", self.skipfooter),
            ("sep", self.sep),
            ("decimal", self.decimal),
            ("thousands", self.thousands),
            ("na_values", self.na_values),
            ("fillna", self.fillna),
        ] {
            let set = value.map_or(Ok(()), |value| options.set(name, &value));
            set.map_err(|error| Error::input(error.message))?;
        }
        Ok(options)
    }
}

impl Arguments {
    pub(crate) fn execute(self, output: &Output) -> Result<()> {
        let options = Options {
            column: self.column,
            unit: self.unit,
            host: self.host,
            table: self.table.options()?,
        };
        let log = latency::read(&read(&self.file)?, &options).map_err(bad_file(&self.file))?;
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
        output.result(&fields, || describe(&name(&self.file), &log))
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
