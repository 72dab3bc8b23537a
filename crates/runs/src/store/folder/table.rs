//! Reads the CSV files of a run folder a row at a time.

use std::fmt::Display;
use std::fs::File;
use std::io;
use std::path::Path;

use serde::de::DeserializeOwned;

use crate::Error;
use crate::error::Result;

/// The rows of a table, by its header's names. A bad row is an `InvalidData` error that names the
/// file and the line.
pub fn read_rows<T: DeserializeOwned>(
    path: &Path,
) -> Result<impl Iterator<Item = io::Result<T>> + use<T>> {
    let file = File::open(path).map_err(|error| Error::damaged(path, error))?;
    let path = path.to_owned();
    let rows = csv::Reader::from_reader(file).into_deserialize();
    let reason = |error| format!("it must be as the run wrote it, in UTF-8 with commas ({error})");
    Ok(rows.map(move |row| row.map_err(|error| invalid(&path, reason(error)))))
}

pub(super) fn invalid(path: &Path, reason: impl Display) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, Error::damaged(path, reason))
}
