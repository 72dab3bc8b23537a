//! What the latency readers take and what they return.

use crate::numerals::grouped;
use crate::table::{TableOptions, Unit};

/// How to read a log or a table.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Options {
    /// The column to read: its name, or its number from 1. For irtt, `rtt`, `uplink` or `downlink`.
    pub column: Option<String>,
    /// The unit of its numbers.
    pub unit: Option<Unit>,
    /// The host to read from a log that has several, or `all`.
    pub host: Option<String>,
    /// The layout of the table.
    pub table: TableOptions,
}

/// The round trips in a file.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct LatencyLog {
    /// The round trips in milliseconds, in the order the probes were sent. Finite, and none negative.
    pub samples_ms: Vec<f64>,
    /// The number of probes that were never answered.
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

    /// The longest sample and a note on it, if it is 1,000 times the median or more.
    pub(super) fn outlier(&self) -> Option<(f64, String)> {
        let (median, max) = (self.median_ms()?, self.max_ms()?);
        let [ms, ratio] = [max, max / median].map(|value| grouped(value.round() as u64));
        let note = format!("a sample of {ms} ms is {ratio} times the median, and is played");
        (median > 0.0 && max >= 1000.0 * median).then_some((max, note))
    }
}

pub(super) fn median(values: &[f64]) -> Option<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let upper = *sorted.get(sorted.len() / 2)?;
    Some(sorted[(sorted.len() - 1) / 2].midpoint(upper))
}
