//! `checkpoint.json`: how far the run and its files have come.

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
use crate::monitor::Memory;
use crate::store::disk::write_atomically;
use crate::store::sink::Seal;

#[derive(Serialize, Deserialize)]
pub(crate) struct Checkpoint<'a> {
    pub(crate) manifest_hash: String,
    /// By file name, and `trace` for the trace.
    pub(crate) seals: BTreeMap<String, Seal>,
    /// Of `summary.json`, once the run has finished.
    pub(crate) summary_hash: Option<String>,
    /// `None` once the run has finished.
    pub(crate) progress: Option<Progress<'a>>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Progress<'a> {
    pub(crate) engine: Cow<'a, State>,
    pub(crate) monitor: Cow<'a, Memory>,
}

#[derive(Serialize, Deserialize)]
struct Envelope<'a> {
    hash: String,
    #[serde(borrow)]
    checkpoint: &'a RawValue,
}

impl Checkpoint<'_> {
    pub(crate) fn write(&self, path: &Path) -> io::Result<()> {
        let checkpoint = serde_json::value::to_raw_value(self)?;
        let envelope = Envelope {
            hash: json_hash(checkpoint.get()),
            checkpoint: &checkpoint,
        };
        write_atomically(path, &serde_json::to_vec(&envelope)?)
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
