//! `saddlesim trace`: summarizes, filters, compares or exports a message trace.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args};
use saddlesim_formats::members::covers;
use saddlesim_formats::trace::{
    self, Event, Filter, Kind, Line, PerfettoWriter, Reader, Summarizer, Timeline,
};
use saddlesim_runs::Error;
use saddlesim_runs::error::{Result, cannot_write};
use serde_json::json;

use crate::cli::arguments::files::{self, bad_file, is_standard};
use crate::cli::print::numbers::{counted, parse_ticks};
use crate::cli::print::output::{Output, closed, note, printed, warn};
use crate::cli::print::trace_text;

/// Sum up, filter, compare or export a message trace
#[derive(Args)]
#[command(group = ArgGroup::new("view"), after_help = "\
Without a view, it prints latency and losses for each link, and the agent the cloud waited for most.

Examples:
  saddlesim run paper.toml --ticks 5000 --trace trace.jsonl
  saddlesim trace trace.jsonl
  saddlesim trace trace.jsonl --timeline --ticks 0..200 --agent x1
  saddlesim trace trace.jsonl --diff other.jsonl
  saddlesim trace trace.jsonl --perfetto trace.json")]
pub(crate) struct Arguments {
    /// A file written by `run --trace`, or - for standard input
    file: PathBuf,
    /// Print each event as a line of text
    #[arg(long, group = "view", help_heading = "Views")]
    timeline: bool,
    /// Print each event as a line of JSON, which makes a smaller trace
    #[arg(long, group = "view", help_heading = "Views")]
    lines: bool,
    /// Show the first event at which this other trace differs; exit status 1 if there is one
    #[arg(long, value_name = "FILE", group = "view", help_heading = "Views")]
    diff: Option<PathBuf>,
    /// Write JSON for the Perfetto viewer, with a lane for each actor and an arrow for each message
    #[arg(long, value_name = "FILE", group = "view", help_heading = "Views")]
    perfetto: Option<PathBuf>,
    /// Replace the --perfetto file if it exists
    #[arg(long, requires = "perfetto", help_heading = "Views")]
    force: bool,
    /// Only these ticks, both ends included
    #[arg(long, value_name = "FROM..TO", value_parser = parse_ticks, help_heading = "Filters")]
    ticks: Option<Range<u64>>,
    /// Only messages from or to these agents, families or members
    #[arg(
        long,
        value_name = "NAME",
        value_delimiter = ',',
        help_heading = "Filters"
    )]
    agent: Vec<String>,
    /// Only these kinds: upload, dual, state
    #[arg(long, value_delimiter = ',', help_heading = "Filters")]
    kind: Vec<Kind>,
    /// Only these events: send, deliver, drop, update
    #[arg(long, value_delimiter = ',', help_heading = "Filters")]
    event: Vec<Event>,
}

impl Arguments {
    pub(crate) fn execute(self, output: &Output) -> Result<()> {
        let ticks = self.ticks.map(|ticks| ticks.start..=ticks.end - 1);
        let filter = Filter {
            ticks,
            agents: self.agent,
            kinds: self.kind,
            events: self.event,
        };
        let source = Source::open(&self.file, &filter)?;
        match (&self.diff, &self.perfetto) {
            (Some(other), _) => compare(source, other, output),
            (_, Some(target)) => export(source, target, self.force, output),
            _ if self.timeline || self.lines => list(source, self.timeline, output.json),
            _ => summarize(source, output),
        }
    }
}

/// A trace's lines up to the filter's last tick, with errors that name the file.
struct Source<'a> {
    path: &'a Path,
    filter: &'a Filter,
    reader: Reader<'static>,
    unseen_agents: Vec<&'a String>,
}

impl<'a> Source<'a> {
    fn open(path: &'a Path, filter: &'a Filter) -> Result<Self> {
        let reader = Reader::new(files::open(path)?).map_err(bad_file(path))?;
        Ok(Self {
            path,
            filter,
            reader,
            unseen_agents: filter.agents.iter().collect(),
        })
    }

    fn read(&mut self) -> Result<Option<Line>> {
        let name = || files::name(self.path);
        let Some(line) = self
            .reader
            .next()
            .transpose()
            .map_err(bad_file(self.path))?
        else {
            if let Some(number) = self.reader.cut_line() {
                warn(format_args!(
                    "{}: line {number} is cut short, and left out",
                    name()
                ));
            }
            return match self.unseen_agents.first() {
                Some(agent) => Err(Error::input(format!(
                    "--agent: {} has no message from or to `{agent}`",
                    name()
                ))),
                None => Ok(None),
            };
        };
        self.unseen_agents
            .retain(|&agent| !covers(agent, &line.from) && !covers(agent, &line.to));
        Ok((!self.filter.is_past(&line)).then_some(line))
    }

    fn kept(mut self) -> impl Iterator<Item = Result<Line>> {
        let filter = self.filter;
        std::iter::from_fn(move || self.read().transpose())
            .filter(|line| line.as_ref().map_or(true, |line| filter.keeps(line)))
    }
}

fn summarize(mut source: Source, output: &Output) -> Result<()> {
    let mut summarizer = Summarizer::new(source.filter.clone());
    while let Some(line) = source.read()? {
        summarizer.add(&line);
    }
    let summary = summarizer.finish();
    output.result(&summary, || {
        trace_text::summary(&files::name(source.path), &summary)
    })
}

fn list(mut source: Source, as_timeline: bool, as_json: bool) -> Result<()> {
    let mut timeline = Timeline::default();
    let mut out = BufWriter::new(io::stdout().lock());
    let mut written = match (as_json, as_timeline) {
        (true, _) => write!(out, "{{\"events\":["),
        (false, true) => writeln!(out, "{}", Timeline::HEADING),
        (false, false) => Ok(()),
    };
    let mut separator = "";
    while written.is_ok()
        && let Some(line) = source.read()?
    {
        if !source.filter.keeps(&line) {
            timeline.skip(&line);
        } else if as_timeline && !as_json {
            written = writeln!(out, "{}", timeline.describe(&line));
        } else {
            written = writeln!(out, "{separator}{}", json!(line));
            separator = if as_json { "," } else { "" };
        }
    }
    let end = if as_json { "]}\n" } else { "" };
    let written = written.and_then(|()| write!(out, "{end}"));
    printed(written.and_then(|()| out.flush()))
}

fn compare(source: Source, other: &Path, output: &Output) -> Result<()> {
    if is_standard(source.path) && is_standard(other) {
        return Err(Error::input("only one of the traces can be standard input"));
    }
    let names = [source.path, other].map(files::name);
    let other = Source::open(other, source.filter)?;
    let comparison = trace::compare(source.kept(), other.kept())?;
    output.result(&comparison, || trace_text::comparison(&names, &comparison))?;
    match comparison.difference {
        Some(_) => Err(Error::failed("the traces differ")),
        None => Ok(()),
    }
}

fn export(source: Source, target: &Path, force: bool, output: &Output) -> Result<()> {
    if is_standard(target) {
        return write_perfetto(source, io::stdout().lock(), &closed).map(drop);
    }
    if files::is_same(target, source.path) {
        return Err(Error::input(
            "--perfetto names the trace itself, which it would overwrite",
        ));
    }
    let existed = target.exists();
    if existed && !force {
        return Err(Error::input(format!(
            "{} exists; --force replaces it",
            target.display()
        )));
    }
    let failed = |error| Error::failed(cannot_write(target)(error));
    let create = if existed {
        File::create
    } else {
        File::create_new
    };
    let arrows =
        write_perfetto(source, create(target).map_err(failed)?, &failed).inspect_err(|_| {
            if !existed {
                // A failure to remove the file must not hide the original error.
                let _ = fs::remove_file(target);
            }
        })?;
    if arrows == 0 {
        note("no message has both its ends among these events, so there are no arrows");
    }
    output.result(
        &json!({ "file": target.to_string_lossy(), "arrows": arrows }),
        || {
            format!(
                "Wrote {} with {}. Open it at https://ui.perfetto.dev, where 1 ms is 1 tick.\n",
                target.display(),
                counted(arrows, "message")
            )
        },
    )
}

fn write_perfetto(
    source: Source,
    out: impl Write,
    failed: &dyn Fn(io::Error) -> Error,
) -> Result<u64> {
    let mut writer = PerfettoWriter::new(BufWriter::new(out)).map_err(failed)?;
    for line in source.kept() {
        writer.add(line?).map_err(failed)?;
    }
    writer.finish().map_err(failed)
}
