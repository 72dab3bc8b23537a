//! `checkpoint.json`: the state of a run, and the digests of its files at that moment.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use saddlesim_engine::State;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::json_hash;
use crate::Error;
use crate::error::Result;
use crate::monitor::MonitorState;
use crate::store::disk::write_atomically;
use crate::store::sink::Digest;

#[derive(Serialize, Deserialize)]
pub(crate) struct Checkpoint<'a> {
    pub(crate) manifest_hash: String,
    /// The digest of each table by its file name, and those of the trace and the waypoints.
    #[serde(rename = "seals")]
    pub(crate) digests: BTreeMap<String, Digest>,
    /// The hash of `summary.json`, once the run has finished.
    pub(crate) summary_hash: Option<String>,
    /// `None` once the run has finished.
    pub(crate) progress: Option<Progress<'a>>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Progress<'a> {
    pub(crate) engine: Cow<'a, State>,
    pub(crate) monitor: Cow<'a, MonitorState>,
}

/// The file's outer object: a checkpoint with its hash.
#[derive(Serialize, Deserialize)]
struct Envelope<'a> {
    hash: String,
    #[serde(borrow)]
    checkpoint: &'a RawValue,
}

impl Checkpoint<'_> {
    /// The digest from which a file is continued. Without a checkpoint, every file starts empty.
    pub(super) fn digest(checkpoint: Option<&Self>, name: &str) -> Option<Digest> {
        checkpoint.map_or(Some(Digest::empty()), |found| {
            found.digests.get(name).copied()
        })
    }

    pub(crate) fn write(&self, path: &Path) -> io::Result<()> {
        let checkpoint = serde_json::value::to_raw_value(self)?;
        let envelope = Envelope {
            hash: json_hash(checkpoint.get()),
            checkpoint: &checkpoint,
        };
        write_atomically(path, &*serde_json::to_vec(&envelope)?)
    }

    pub(crate) fn parse(path: &Path, text: &str) -> Result<Self> {
        let damaged = |error| Error::damaged(path, error);
        let Envelope { hash, checkpoint } = serde_json::from_str(text).map_err(damaged)?;
        if hash != json_hash(checkpoint.get()) {
            return Err(Error::damaged(path, "its contents do not match their hash"));
        }
        serde_json::from_str(checkpoint.get()).map_err(damaged)
    }
}
