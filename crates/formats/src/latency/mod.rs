//! Measured latency, from a ping log or a column of a table.

mod choice;
mod column;
mod ping;
mod ping_line;

pub use crate::table::Unit;

use crate::{InputError, table, text};

/// What the user says about a table. A ping log needs neither.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Options {
    /// The column to read: its name, or its number from 1.
    pub column: Option<String>,
    /// The unit of its numbers.
    pub unit: Option<Unit>,
}

/// The round trips in a file.
#[derive(Debug, Clone, PartialEq)]
pub struct LatencyLog {
    /// The round trips in milliseconds, in the order the probes were sent. Finite, and none negative.
    pub samples_ms: Vec<f64>,
    /// Probes that were never answered.
    pub lost: u64,
    /// What the file was recognized as, in words.
    pub format: String,
    /// What was assumed or left out. Show these to the user.
    pub notes: Vec<String>,
}

impl LatencyLog {
    /// The shortest round trip, if there is any.
    pub fn min_ms(&self) -> Option<f64> {
        self.samples_ms.iter().copied().reduce(f64::min)
    }

    /// The middle round trip, or the mean of the middle two.
    pub fn median_ms(&self) -> Option<f64> {
        median(&self.samples_ms)
    }

    /// The longest round trip.
    pub fn max_ms(&self) -> Option<f64> {
        self.samples_ms.iter().copied().reduce(f64::max)
    }
}

fn median(values: &[f64]) -> Option<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let upper = *sorted.get(sorted.len() / 2)?;
    Some(sorted[(sorted.len() - 1) / 2].midpoint(upper))
}

/// Reads a ping log or a table, whichever the bytes hold.
///
/// # Errors
///
/// The file is neither, or can be read in more than one way; the message says how to settle it.
pub fn read(bytes: &[u8], options: &Options) -> Result<LatencyLog, InputError> {
    let decoded = text::decode(bytes)?;
    if decoded.text.trim().is_empty() {
        return Err(InputError::new("the file is empty"));
    }
    let mut log = match ping::read(&decoded.text) {
        Some(mut log) => {
            if *options != Options::default() {
                log.notes
                    .push("this is a ping log, so the column and unit are not used".into());
            }
            log
        }
        None => {
            let separator = table::find_separator(&decoded.text)?;
            let table = table::Table::parse(&decoded.text, separator)?;
            let neither = || InputError::new("found neither ping replies nor a column of numbers");
            column::read(&table.ok_or_else(neither)?, options)?
        }
    };
    log.notes.extend(decoded.note());
    Ok(log)
}
