//! Decides which file a new or resumed run may write its trace to.
//!
//! A trace is locked while it is written. A copy of a run folder names the same trace if that lies
//! outside the folder. So such a trace has an owner file beside it until its run finishes.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{
    CHECKPOINT, Checkpoint, MANIFEST, RESUMED_TRACE, RUN_FILES, RunFolder, TRACE_KEY, read_json,
};
use crate::error::{Result, cannot_write};
use crate::options::TraceOptions;
use crate::store::disk::{PARTIAL, break_links, parent, resolve, write_atomically};
use crate::store::lock::LOCK;
use crate::store::sink::{Digest, OpenedSink, STANDARD_OUTPUT, Sink};
use crate::{Error, RunOptions};

/// The contents of an owner file: the unfinished run that a trace belongs to.
#[derive(PartialEq, Serialize, Deserialize)]
struct Owner {
    folder: PathBuf,
    manifest_hash: String,
}

impl Owner {
    fn of(folder: &RunFolder) -> Self {
        Self {
            folder: resolve(&folder.path).unwrap_or_default(),
            manifest_hash: folder.manifest_hash.clone(),
        }
    }

    fn file(trace: &Path) -> PathBuf {
        let name = trace.file_name().unwrap_or_default().to_string_lossy();
        trace.with_file_name(format!(".{name}.owner"))
    }

    fn read(trace: &Path) -> Option<Self> {
        read_json(&Self::file(trace)).ok()
    }

    /// A failure is ignored: a run without an owner file can be resumed in a copy of the trace.
    fn write(&self, trace: &Path) {
        if let Ok(json) = serde_json::to_vec(self) {
            let _ = write_atomically(&Self::file(trace), &*json);
        }
    }

    /// Whether it names this folder, or the place that this folder was moved from.
    fn names(&self, folder: &RunFolder) -> bool {
        let holds_the_run = |other: RunFolder| other.manifest_hash == self.manifest_hash;
        self.manifest_hash == folder.manifest_hash
            && (resolve(&self.folder) == resolve(&folder.path)
                || !RunFolder::open(&self.folder).is_ok_and(holds_the_run))
    }
}

/// Opens and locks the trace of a new run, without changing it yet.
pub(super) fn open_trace(options: &RunOptions) -> Result<Option<OpenedSink>> {
    let open = |trace: &TraceOptions| {
        let out = options.out.as_deref();
        open_stream(&trace.file, out, ("--trace", "a trace"), r#"{"tick":"#)
    };
    options.trace.as_ref().map(open).transpose()
}

/// Empties the trace of a new run, and replaces the owner file of the run that wrote it before.
pub(super) fn start_trace(opened: OpenedSink, folder: Option<&RunFolder>) -> Result<Sink> {
    if let Some(file) = opened.resolved_path() {
        let _ = fs::remove_file(Owner::file(&file));
        if let Some(folder) = folder.filter(|folder| !folder.holds(&file)) {
            Owner::of(folder).write(&file);
        }
    }
    opened.continue_writing()
}

/// Opens the file that a flag names. To protect other files, such as the scenario, it refuses a run
/// folder's own files and any file that does not begin with `expected`.
pub(super) fn open_stream(
    file: &Path,
    out: Option<&Path>,
    (flag, kind): (&str, &str),
    expected: &str,
) -> Result<OpenedSink> {
    if file == Path::new(STANDARD_OUTPUT) {
        return Sink::open(file);
    }
    check_outside_other_runs(file, out.and_then(resolve).as_deref())?;
    let mut opening = Vec::new();
    if file.is_file() {
        // A file that cannot be read is reported when it cannot be written either.
        let _ = File::open(file)
            .and_then(|file| file.take(expected.len() as u64).read_to_end(&mut opening));
    }
    if expected.as_bytes().starts_with(&opening) {
        return Sink::open(file);
    }
    Err(Error::input(format!(
        "{flag} would replace {}, which is not {kind}; remove it or choose another name",
        file.display()
    )))
}

/// Refuses the names of a run folder's own files, and the trace inside another run's folder.
fn check_outside_other_runs(given: &Path, out: Option<&Path>) -> Result<()> {
    let Some(file) = resolve(given) else {
        return Ok(());
    };
    let (shown, folder) = (given.display(), parent(&file));
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    let name = name.trim_end_matches(PARTIAL);
    if (name == LOCK || RUN_FILES.contains(&name))
        && (Some(folder) == out || folder.join(MANIFEST).exists())
    {
        return Err(Error::input(format!(
            "{shown} is one of the run folder's own files"
        )));
    }
    let others = folder.ancestors().filter(|&folder| Some(folder) != out);
    let mut others = others.filter_map(|folder| RunFolder::open(folder).ok());
    match others.find(|other| file.exists() && other.trace_file().as_ref() == Some(&file)) {
        Some(other) => Err(Error::input(format!(
            "{shown} is the trace of the run in {}; remove it or choose another name",
            other.path.display()
        ))),
        None => Ok(()),
    }
}

impl RunFolder {
    /// Whether a file's name is in this folder, wherever a link of that name leads.
    pub(super) fn holds(&self, file: &Path) -> bool {
        let places = resolve(parent(file)).zip(resolve(&self.path));
        places.is_some_and(|(place, folder)| place.starts_with(folder))
    }

    /// The current path of the run's trace.
    pub(super) fn trace_file(&self) -> Option<PathBuf> {
        let named = self.file(&self.manifest.trace.as_ref()?.file);
        let own = self.file(RESUMED_TRACE);
        Some(if own.exists() { own } else { named })
    }

    /// Opens the trace to continue it from the checkpoint. If another run may own it, it is copied
    /// into the folder and continued there.
    pub(crate) fn reopen_trace(
        &self,
        checkpoint: Option<&Checkpoint>,
    ) -> Result<Option<OpenedSink>> {
        let Some(file) = self.trace_file() else {
            return Ok(None);
        };
        let digest = Checkpoint::digest(checkpoint, TRACE_KEY).unwrap_or_else(Digest::empty);
        if self.holds(&file) {
            break_links(&file).map_err(Error::failed)?;
            return Sink::reopen(&file, digest).map(Some);
        }
        let start_over = |error| match digest.bytes {
            0 => error,
            _ => Error::input(format!(
                "{error}; put the trace back, or remove {} to start the run over",
                self.file(CHECKPOINT).display()
            )),
        };
        let belongs_to_run = || match Owner::read(&file) {
            Some(owner) => owner.names(self),
            // Earlier releases wrote no owner file. Accept the trace if its length matches the
            // checkpoint.
            None => fs::metadata(&file)
                .is_ok_and(|found| found.is_file() && found.len() == digest.bytes),
        };
        if belongs_to_run() {
            let opened = Sink::reopen(&file, digest).map_err(start_over)?;
            // Check again, now that the trace is locked.
            if belongs_to_run() {
                Owner::of(self).write(&file);
                return Ok(Some(opened));
            }
        }
        let own = self.file(RESUMED_TRACE);
        if digest.bytes > 0 {
            digest.check_prefix_of(&file).map_err(start_over)?;
            let source = File::open(&file).map_err(cannot_write(&own));
            let copied =
                source.and_then(|source| write_atomically(&own, source.take(digest.bytes)));
            copied.map_err(Error::failed)?;
        }
        Sink::reopen(&own, digest).map(Some)
    }

    /// A warning if the trace was continued in a copy.
    pub(crate) fn moved_trace_warning(&self) -> Option<String> {
        let named = self.file(&self.manifest.trace.as_ref()?.file);
        let file = self.trace_file().filter(|file| *file != named)?;
        Some(format!(
            "The trace is in {}. {} may belong to another run, and was left as it is.",
            file.display(),
            named.display()
        ))
    }

    /// Removes the owner file when the run has finished.
    pub(crate) fn release_trace(&self) {
        let is_owned = |file: &PathBuf| Owner::read(file) == Some(Owner::of(self));
        if let Some(file) = self.trace_file().filter(is_owned) {
            let _ = fs::remove_file(Owner::file(&file));
        }
    }
}
