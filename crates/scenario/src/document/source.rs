//! A scenario's text, and the folder that its paths are relative to.

use std::io;
use std::path::{Path, PathBuf};

use super::files::{read_file, read_limited};
use super::latency_logs::LatencyLogs;

pub(crate) struct Source {
    pub name: String,
    /// The text, without a byte-order mark and with `\n` as its line ending.
    pub text: String,
    /// A warning, if the encoding was guessed.
    pub note: Option<String>,
    pub folder: PathBuf,
    pub logs: LatencyLogs,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self, String> {
        let (name, bytes) = match path.to_str() {
            Some("-") => ("<stdin>".to_owned(), read_limited(io::stdin().lock())),
            _ => (path.display().to_string(), read_file(path)),
        };
        let folder = path.parent().unwrap_or(Path::new(""));
        Self::decode(name, bytes, folder)
    }

    pub fn from_text(text: &str) -> Result<Self, String> {
        let bytes = read_limited(text.as_bytes());
        Self::decode("<scenario>".to_owned(), bytes, Path::new(""))
    }

    fn decode(name: String, bytes: io::Result<Vec<u8>>, folder: &Path) -> Result<Self, String> {
        let refuse = |cause: String| format!("cannot read {name}: {cause}");
        let bytes = bytes.map_err(|error| refuse(error.to_string()))?;
        let decoded =
            saddlesim_formats::text::decode(&bytes).map_err(|error| refuse(error.to_string()))?;
        Ok(Self {
            note: decoded.note().map(|note| format!("{name}: {note}")),
            name,
            text: decoded.text,
            folder: folder.to_owned(),
            logs: LatencyLogs::new(PathBuf::from(folder)),
        })
    }
}
