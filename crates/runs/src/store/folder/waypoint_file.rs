//! Which file a run writes its waypoints to, when it begins and when it is resumed.

use std::path::{Path, PathBuf};

use super::trace_file::check_stream;
use super::{Checkpoint, RunFolder, WAYPOINT_SEAL};
use crate::error::Result;
use crate::store::disk::{resolve, unshare};
use crate::store::sink::{Seal, Sink, Verified};
use crate::{Error, RunOptions};

/// The file that the options name, locked and still as it was found.
pub(crate) fn open_waypoints(options: &RunOptions, out: Option<&Path>) -> Result<Option<Verified>> {
    let open = |file: &PathBuf| {
        check_stream(
            file,
            out,
            ("--waypoints", "a file of waypoints"),
            r#"{"time":"#,
        )?;
        Sink::open(file)
    };
    options.waypoints.as_ref().map(open).transpose()
}

/// What the manifest says of it: relative to the folder if it lies inside.
pub(super) fn resumable(file: &Path, out: &Path) -> Option<PathBuf> {
    let file = resolve(file)?;
    Some(file.strip_prefix(resolve(out)?).unwrap_or(&file).into())
}

impl RunFolder {
    /// The file that the options name, or else the one that the run began with. One that begins with
    /// the lines sealed at the checkpoint is this run's, and goes on from there. Any other is started
    /// afresh if it was asked for, and otherwise left alone with a warning.
    pub(crate) fn reopen_waypoints(
        &self,
        options: &RunOptions,
        checkpoint: Option<&Checkpoint>,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Verified>> {
        let stored = self.manifest.waypoints.as_ref().map(|file| self.file(file));
        let Some(file) = options.waypoints.as_ref().or(stored.as_ref()) else {
            return Ok(None);
        };
        let seal = match checkpoint {
            Some(checkpoint) => checkpoint.seals.get(WAYPOINT_SEAL).copied(),
            None => Some(Seal::empty()),
        };
        // Every file begins with an empty seal, so that vouches only for one in the folder.
        let is_inside = self.holds(file);
        let is_ours = |seal: &Seal| match seal.bytes {
            0 => is_inside && options.waypoints.is_none(),
            _ => file.is_file() && seal.check_begins(file).is_ok(),
        };
        if let Some(seal) = seal.filter(is_ours) {
            if is_inside {
                unshare(file).map_err(Error::failed)?;
            }
            return Sink::verify(file, seal).map(Some);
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
