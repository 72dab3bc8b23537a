//! Decides which file a new or resumed run writes its waypoints to.

use std::path::{Path, PathBuf};

use super::trace_file::open_stream;
use super::{Checkpoint, RunFolder, WAYPOINTS_KEY};
use crate::error::Result;
use crate::store::disk::break_links;
use crate::store::sink::{Digest, OpenedSink, Sink};
use crate::{Error, RunOptions};

/// Opens and locks the file that the options name, without changing it yet.
pub(crate) fn open_waypoints(
    options: &RunOptions,
    out: Option<&Path>,
) -> Result<Option<OpenedSink>> {
    let open = |file: &PathBuf| {
        let names = ("--waypoints", "a file of waypoints");
        open_stream(file, out, names, r#"{"time":"#)
    };
    options.waypoints.as_ref().map(open).transpose()
}

impl RunFolder {
    /// Opens the file that the options name, or else the one in the manifest. If it matches the
    /// checkpoint's digest, it is continued. Otherwise it is started afresh if the options name it,
    /// and left alone with a warning if they do not.
    pub(crate) fn reopen_waypoints(
        &self,
        options: &RunOptions,
        checkpoint: Option<&Checkpoint>,
        warnings: &mut Vec<String>,
    ) -> Result<Option<OpenedSink>> {
        let stored = self.manifest.waypoints.as_ref().map(|file| self.file(file));
        let Some(file) = options.waypoints.as_ref().or(stored.as_ref()) else {
            return Ok(None);
        };
        let digest = Checkpoint::digest(checkpoint, WAYPOINTS_KEY);
        // Every file matches an empty digest, so that digest is trusted only inside the folder.
        let is_inside = self.holds(file);
        let belongs_to_run = |digest: &Digest| match digest.bytes {
            0 => is_inside && options.waypoints.is_none(),
            _ => file.is_file() && digest.check_prefix_of(file).is_ok(),
        };
        if let Some(digest) = digest.filter(belongs_to_run) {
            if is_inside {
                break_links(file).map_err(Error::failed)?;
            }
            return Sink::reopen(file, digest).map(Some);
        }
        if options.waypoints.is_none() {
            warnings.push(format!(
                "{} is not known to hold this run's waypoints so far, and was left as it is. \
                 `saddlesim replay --waypoints` writes them all.",
                file.display()
            ));
        }
        open_waypoints(options, Some(&self.path))
    }
}
