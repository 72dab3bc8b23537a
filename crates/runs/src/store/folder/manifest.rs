//! `manifest.json`: what kind of folder this is, and what its run was started with.

use std::num::NonZeroU64;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::options::TraceOptions;
use crate::placeholders::FlatAnalysis;
use crate::{Engine, Error};

/// The format of the run folders that this release writes.
pub const FORMAT_VERSION: u32 = 1;

/// The fields that every manifest has, whatever its version or kind of folder.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ManifestHeader {
    /// The version of the stored format.
    pub format_version: u32,
    /// `run`, or a kind of study.
    pub kind: String,
}

impl ManifestHeader {
    /// Reads a manifest, and refuses a format that this release does not know.
    pub fn parse(path: &Path, text: &str) -> Result<Self> {
        let label: Self =
            serde_json::from_str(text).map_err(|error| Error::damaged(path, error))?;
        if !(1..=FORMAT_VERSION).contains(&label.format_version) {
            return Err(Error::input(format!(
                "{} has format version {}, and this release reads up to {FORMAT_VERSION}; \
                 use the release that wrote it, or a later one",
                path.display(),
                label.format_version
            )));
        }
        Ok(label)
    }
}

/// The manifest of a run folder.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Manifest {
    pub(crate) format_version: u32,
    pub(crate) kind: String,
    pub(crate) saddlesim_version: String,
    pub(crate) engine: Engine,
    /// The hash of `scenario.toml`.
    pub(crate) scenario_hash: String,
    pub(crate) history_every: NonZeroU64,
    /// The trace's path is relative to the folder if it lies inside. A trace to a pipe is not
    /// stored.
    pub(crate) trace: Option<TraceOptions>,
    /// The path of the waypoints, stored like that of the trace.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) waypoints: Option<PathBuf>,
    /// The step sizes and analysis are stored, so that a later release that derives them
    /// differently still repeats this run.
    pub(crate) alpha: f64,
    pub(crate) tau: f64,
    pub(crate) analysis: FlatAnalysis,
    /// The warnings about the original input files. Reading the resolved scenario does not repeat
    /// them.
    pub(crate) scenario_warnings: Vec<String>,
}
