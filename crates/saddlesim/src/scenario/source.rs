//! A scenario's text, and the folder that its paths start from.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::error::ScenarioError;
use super::latency_logs::LatencyLogs;

/// The limit for a scenario and for a latency log.
const MAX_FILE_MEGABYTES: u64 = 128;

pub(super) struct Source {
    pub name: String,
    /// Without a byte-order mark, and with `\n` at the end of each line.
    pub text: String,
    /// A warning, if the encoding was guessed.
    pub note: Option<String>,
    pub logs: LatencyLogs,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self, ScenarioError> {
        let (name, bytes) = match path.to_str() {
            Some("-") => ("<stdin>".to_owned(), read_limited(io::stdin().lock())),
            _ => (path.display().to_string(), read_file(path)),
        };
        let folder = path.parent().unwrap_or(Path::new(""));
        Self::decode(name, bytes, folder)
    }

    pub fn from_text(text: &str) -> Result<Self, ScenarioError> {
        let bytes = read_limited(text.as_bytes());
        Self::decode("<scenario>".to_owned(), bytes, Path::new(""))
    }

    fn decode(
        name: String,
        bytes: io::Result<Vec<u8>>,
        folder: &Path,
    ) -> Result<Self, ScenarioError> {
        let refuse = |cause: String| ScenarioError::plain(format!("cannot read {name}: {cause}"));
        let bytes = bytes.map_err(|error| refuse(error.to_string()))?;
        let decoded =
            saddlesim_formats::text::decode(&bytes).map_err(|error| refuse(error.to_string()))?;
        Ok(Self {
            note: decoded.note().map(|note| format!("{name}: {note}")),
            name,
            text: decoded.text,
            logs: LatencyLogs::new(PathBuf::from(folder)),
        })
    }
}

pub(super) fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    File::open(path).and_then(read_limited)
}

pub(crate) fn read_limited(reader: impl Read) -> io::Result<Vec<u8>> {
    let limit = MAX_FILE_MEGABYTES * 1_000_000;
    let mut bytes = Vec::new();
    if reader.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit {
        let message = format!("it is larger than {MAX_FILE_MEGABYTES} MB, the limit");
        return Err(io::Error::other(message));
    }
    Ok(bytes)
}
