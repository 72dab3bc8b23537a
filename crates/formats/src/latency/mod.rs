//! Measured latency, from the log of a tool such as ping, or from a column of a table.

mod choice;
mod column;
mod duration;
mod hosts;
mod irtt;
mod json;
mod listings;
mod mtr;
mod ping;
mod ping_hosts;
mod ping_line;
mod probes;
mod status;

use std::io::Read;

pub use crate::table::Unit;

use crate::{InputError, table, text};

/// What the user says about a table. A ping log needs neither.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Options {
    /// The column to read: its name, or its number from 1. For irtt, `rtt`, `uplink` or `downlink`.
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

/// Reads a tool's log or a table, whichever the bytes hold. They may be gzipped.
///
/// # Errors
///
/// The file is neither, or can be read in more than one way; the message says how to settle it.
pub fn read(bytes: &[u8], options: &Options) -> Result<LatencyLog, InputError> {
    read_host(bytes, options, None)
}

/// Like [`read`], for one host of a log that may have several.
///
/// # Errors
///
/// As for [`read`], or the log has no such host.
pub fn read_host(
    bytes: &[u8],
    options: &Options,
    host: Option<&str>,
) -> Result<LatencyLog, InputError> {
    let unpacked = bytes
        .starts_with(b"\x1f\x8b")
        .then(|| gunzip(bytes))
        .transpose()?;
    let decoded = text::decode(unpacked.as_deref().unwrap_or(bytes))?;
    if decoded.text.trim().is_empty() {
        return Err(InputError::new("the file is empty"));
    }
    let mut log = match read_tool(&decoded.text, options.column.as_deref(), host)? {
        Some(mut log) => {
            if options.unit.is_some() || options.column.is_some() && !log.format.starts_with("irtt")
            {
                log.notes
                    .push("this is no table, so the column and unit are not used".into());
            }
            log
        }
        None => {
            let separator = table::find_separator(&decoded.text)?;
            let table = table::Table::parse(&decoded.text, separator)?;
            let neither = || InputError::new("found neither ping replies nor a column of numbers");
            column::read(&table.ok_or_else(neither)?, options, host)?
        }
    };
    log.notes.extend(decoded.note());
    Ok(log)
}

/// `None` if no known tool wrote the text.
fn read_tool(
    text: &str,
    column: Option<&str>,
    host: Option<&str>,
) -> Result<Option<LatencyLog>, InputError> {
    let has = |test: fn(&str) -> bool| text.lines().take(2000).any(test);
    let probes = if let Some(json) = json::find(text) {
        json::read(json, column)?
    } else if has(irtt::is_text) {
        irtt::from_text(text, column)?
    } else if has(mtr::is_raw) {
        mtr::read(text, host)?
    } else if has(listings::is_routeros_header) {
        listings::routeros(text)?
    } else if has(listings::is_powershell_header) {
        listings::powershell(text)?
    } else if let Some(probes) = listings::fping(text)? {
        probes
    } else {
        return ping::read(text, host);
    };
    probes.into_log(host).map(Some)
}

fn gunzip(bytes: &[u8]) -> Result<Vec<u8>, InputError> {
    const MAX_MEGABYTES: u64 = 512;
    let (limit, mut unpacked) = (MAX_MEGABYTES * 1_000_000, Vec::new());
    match flate2::read::MultiGzDecoder::new(bytes)
        .take(limit + 1)
        .read_to_end(&mut unpacked)
    {
        Ok(size) if size as u64 <= limit => Ok(unpacked),
        Ok(_) => Err(InputError::new(format!(
            "the file unpacks to more than {MAX_MEGABYTES} MB, the limit"
        ))),
        Err(error) => Err(InputError::new(format!(
            "the gzip file is damaged or cut short: {error}"
        ))),
    }
}
