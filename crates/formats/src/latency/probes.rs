//! A list of probes, which the readers of all tools other than ping fill.

use super::{hosts, log::LatencyLog};
use crate::error::{InputError, Result, bail, quote};

#[derive(Debug, Default)]
pub(super) struct Probes {
    pub format: String,
    /// Each probe's host, which may be empty, and its milliseconds unless it was lost, in the order sent.
    pub list: Vec<(String, Option<f64>)>,
    /// The number of duplicate replies that were left out.
    pub duplicates: usize,
    notes: Vec<String>,
}

impl Probes {
    pub fn new(format: &str) -> Self {
        Self {
            format: format.to_owned(),
            ..Self::default()
        }
    }

    pub fn push(&mut self, host: &str, ms: Option<f64>) {
        self.list.push((host.to_owned(), ms));
    }

    pub fn note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }

    /// Fails on a reply that cannot be read, unless it is the last line and was cut short.
    pub fn unreadable(&mut self, text: &str, line: &str, number: usize) -> Result<()> {
        if text.ends_with(line) && text.lines().count() == number {
            self.note(format!("skipped line {number}, which is cut short"));
            return Ok(());
        }
        Err(not_understood(line, number))
    }

    pub fn into_log(mut self, wanted: Option<&str>) -> Result<LatencyLog> {
        if self.duplicates > 0 {
            self.note(format!("duplicate replies left out: {}", self.duplicates));
        }
        let format = self.format;
        if self.list.is_empty() {
            bail!("this is {format}, but it lists no single probes; a summary cannot be played");
        }
        let probes = self.list.iter().map(|(host, ms)| (host.as_str(), *ms));
        let chosen = hosts::keep(probes.collect(), wanted)?;
        let samples_ms: Vec<f64> = chosen.iter().flatten().copied().collect();
        if let Some(ms) = samples_ms.iter().find(|ms| !ms.is_finite() || **ms < 0.0) {
            bail!(
                "{format} holds a delay of {ms} ms; one-way delays need synchronized clocks at both ends"
            );
        }
        Ok(LatencyLog {
            lost: (chosen.len() - samples_ms.len()) as u64,
            samples_ms,
            format,
            notes: self.notes,
        })
    }
}

pub(super) fn not_understood(line: &str, number: usize) -> InputError {
    let line = quote(&Vec::from_iter(line.split_whitespace()).join(" "));
    let fault = "looks like a reply, but its time is not understood; mend or remove the line";
    InputError::at(number, format!("{line} {fault}"))
}
