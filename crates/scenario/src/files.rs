//! Reads files of a bounded size.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// The limit for a scenario and for a latency log.
const MAX_FILE_MEGABYTES: u64 = 128;

pub(super) fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    File::open(path).and_then(read_limited)
}

/// All that a reader gives, unless that is more than the limit.
pub fn read_limited(reader: impl Read) -> io::Result<Vec<u8>> {
    let limit = MAX_FILE_MEGABYTES * 1_000_000;
    let mut bytes = Vec::new();
    if reader.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit {
        let message = format!("it is larger than {MAX_FILE_MEGABYTES} MB, the limit");
        return Err(io::Error::other(message));
    }
    Ok(bytes)
}
