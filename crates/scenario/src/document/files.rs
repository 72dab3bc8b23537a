//! Helpers for the caches of data files and latency logs: reading with a size limit, and locking.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The limit for any one file.
const MAX_FILE_MEGABYTES: u64 = 128;

pub(crate) fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    File::open(path).and_then(read_limited)
}

/// Reads to the end, and fails if that is more than the size limit for a file.
pub fn read_limited(reader: impl Read) -> io::Result<Vec<u8>> {
    let limit = MAX_FILE_MEGABYTES * 1_000_000;
    let mut bytes = Vec::new();
    if reader.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit {
        let message = format!("it is larger than {MAX_FILE_MEGABYTES} MB, the limit");
        return Err(io::Error::other(message));
    }
    Ok(bytes)
}

/// Locks a cache. It ignores poisoning, since a panic cannot leave a cache half updated.
pub(crate) fn lock<T>(cache: &Mutex<T>) -> MutexGuard<'_, T> {
    cache.lock().unwrap_or_else(PoisonError::into_inner)
}
