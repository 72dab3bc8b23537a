//! What the readers of tools other than ping have in common: a list of probes.

use super::{LatencyLog, hosts};
use crate::{InputError, error::quote};

#[derive(Debug, Default)]
pub(super) struct Probes {
    pub format: String,
    /// In the order sent: the host, which may be empty, and the milliseconds unless it was lost.
    pub list: Vec<(String, Option<f64>)>,
    pub notes: Vec<String>,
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

    /// A reply that cannot be read stops the reading, unless the file was cut in it.
    pub fn unreadable(&mut self, text: &str, line: &str, number: usize) -> Result<(), InputError> {
        if text.ends_with(line) && text.lines().count() == number {
            self.notes
                .push(format!("skipped line {number}, which is cut short"));
            return Ok(());
        }
        Err(not_understood(line, number))
    }

    pub fn into_log(self, wanted: Option<&str>) -> Result<LatencyLog, InputError> {
        if self.list.is_empty() {
            return Err(InputError::new(format!(
                "this is {}, but it lists no single probes; a summary cannot be played",
                self.format
            )));
        }
        let hosts = Vec::from_iter(self.list.iter().map(|probe| probe.0.as_str()));
        let chosen = hosts::keep(self.list.iter().map(|probe| probe.1), hosts, wanted)?;
        let samples_ms: Vec<f64> = chosen.iter().flatten().copied().collect();
        if let Some(ms) = samples_ms
            .iter()
            .find(|ms| !(0.0..f64::INFINITY).contains(*ms))
        {
            return Err(InputError::new(format!(
                "{} holds a delay of {ms} ms; one-way delays need synchronized clocks at both ends",
                self.format
            )));
        }
        Ok(LatencyLog {
            lost: (chosen.len() - samples_ms.len()) as u64,
            samples_ms,
            format: self.format,
            notes: self.notes,
        })
    }
}

pub(super) fn not_understood(line: &str, number: usize) -> InputError {
    let line = Vec::from_iter(line.split_whitespace()).join(" ");
    InputError::at(
        number,
        format!(
            "{} looks like a reply, but its time is not understood; mend or remove the line",
            quote(&line)
        ),
    )
}
