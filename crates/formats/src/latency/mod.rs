//! Measured latency, from the log of a tool such as ping, or from a column of a table.
//!
//! [`read`] tries the reader of each known tool, and reads any other text with `from_table`.

mod choice;
mod duration;
mod from_table;
mod hosts;
mod irtt;
mod json;
mod listings;
mod log;
mod mtr;
mod ping;
mod ping_hosts;
mod ping_line;
mod probes;
mod status;

use std::io::Read;

pub use crate::table::{TableOptions, Unit};
pub use log::{LatencyLog, Options};

use crate::error::{Result, bail};
use crate::text;

/// Reads a tool's log or a table, whichever the bytes hold. They may be gzipped.
///
/// # Errors
///
/// The file is neither, or can be read in more than one way; the message says how to settle it.
pub fn read(bytes: &[u8], options: &Options) -> Result<LatencyLog> {
    let is_packed = bytes.starts_with(b"\x1f\x8b");
    let unpacked = is_packed.then(|| gunzip(bytes)).transpose()?;
    let decoded = text::decode(unpacked.as_deref().unwrap_or(bytes))?;
    if decoded.text.trim().is_empty() {
        bail!("the file is empty");
    }
    let mut log = match read_tool(&decoded.text, options)? {
        Some(mut log) => {
            let has_idle_column = options.column.is_some() && !log.format.starts_with("irtt");
            if has_idle_column || options.unit.is_some() || options.table != TableOptions::default()
            {
                let note =
                    "this is a tool's log and not a table, so the options for a table are not used";
                log.notes.push(note.into());
            }
            log.notes.extend(log.outlier().map(|(_, note)| note));
            log
        }
        None => from_table::read(&decoded.text, options)?,
    };
    log.notes.extend(decoded.note());
    Ok(log)
}

/// Reads the log of a known tool. Returns `None` if none of them wrote the text.
fn read_tool(text: &str, options: &Options) -> Result<Option<LatencyLog>> {
    let (column, host) = (options.column.as_deref(), options.host.as_deref());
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

fn gunzip(bytes: &[u8]) -> Result<Vec<u8>> {
    const MAX_MEGABYTES: u64 = 512;
    let (limit, mut unpacked) = (MAX_MEGABYTES * 1_000_000, Vec::new());
    let mut reader = flate2::read::MultiGzDecoder::new(bytes).take(limit + 1);
    match reader.read_to_end(&mut unpacked) {
        Ok(size) if size as u64 <= limit => Ok(unpacked),
        Ok(_) => bail!("the file unpacks to more than {MAX_MEGABYTES} MB, the limit"),
        Err(error) => bail!("the gzip file is damaged or cut short: {error}"),
    }
}
