//! Which file a run may write its trace to, when it begins and when it is resumed.
//!
//! A trace is locked while it is written. One that lies outside its run's folder has a mark beside
//! it until the run finishes, because a copy of the folder names the same file.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{CHECKPOINT, MANIFEST, RESUMED_TRACE, RUN_FILES, RunFolder, read_json};
use crate::Error;
use crate::error::{Result, cannot_write};
use crate::options::TraceOptions;
use crate::store::disk::{PARTIAL, copy_atomically, parent, resolve, unshare, write_atomically};
use crate::store::lock::LOCK;
use crate::store::sink::{STANDARD_OUTPUT, Seal, Sink, Verified};

/// Names the unfinished run that a trace belongs to.
#[derive(PartialEq, Serialize, Deserialize)]
struct Mark {
    folder: PathBuf,
    manifest_hash: String,
}

impl Mark {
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

    /// A run that cannot leave its mark loses nothing: it is resumed with a copy of the trace.
    fn write(&self, trace: &Path) {
        if let Ok(json) = serde_json::to_vec(self) {
            let _ = write_atomically(&Self::file(trace), &json);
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

/// A new run's trace, locked and still as it was found.
pub(super) struct NewTrace<'a> {
    options: &'a TraceOptions,
    out: Option<PathBuf>,
    opened: Verified,
}

impl<'a> NewTrace<'a> {
    pub(super) fn open(options: &'a TraceOptions, out: Option<&Path>) -> Result<Self> {
        check_stream(&options.file, out, ("--trace", "a trace"), r#"{"tick":"#)?;
        let (opened, out) = (Sink::open(&options.file)?, out.and_then(resolve));
        Ok(Self {
            options,
            out,
            opened,
        })
    }

    /// What the manifest says of it. A pipe cannot be continued.
    pub(super) fn resumable(&self) -> Option<TraceOptions> {
        let file = self.file()?;
        let file = file.strip_prefix(self.out.as_ref()?).unwrap_or(&file);
        Some(TraceOptions {
            file: file.into(),
            ..self.options.clone()
        })
    }

    fn file(&self) -> Option<PathBuf> {
        resolve(&self.options.file).filter(|_| self.opened.is_regular())
    }

    /// Takes it from the run that wrote it before, and empties it.
    pub(super) fn start(self, folder: Option<&RunFolder>) -> Result<Sink> {
        if let Some(file) = self.file() {
            let _ = fs::remove_file(Mark::file(&file));
            if let Some(folder) = folder.filter(|folder| !folder.holds(&file)) {
                Mark::of(folder).write(&file);
            }
        }
        self.opened.continue_writing().map_err(Error::failed)
    }
}

/// Refuses to let a flag replace a run's file, or one that does not begin as its `kind` of file does,
/// such as the scenario or a latency log.
pub(super) fn check_stream(
    file: &Path,
    out: Option<&Path>,
    (flag, kind): (&str, &str),
    expected: &str,
) -> Result<()> {
    if file == Path::new(STANDARD_OUTPUT) {
        return Ok(());
    }
    check_outside_other_runs(file, out.and_then(resolve).as_deref())?;
    let mut opening = Vec::new();
    if file.is_file() {
        // A file that cannot be read is reported when it cannot be written either.
        let _ = File::open(file)
            .and_then(|file| file.take(expected.len() as u64).read_to_end(&mut opening));
    }
    if expected.as_bytes().starts_with(&opening) {
        return Ok(());
    }
    Err(Error::input(format!(
        "{flag} would replace {}, which is not {kind}; remove it or choose another name",
        file.display()
    )))
}

/// Refuses the names that a folder needs for itself, and the trace that another run's folder holds.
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

    /// Where its trace is now.
    pub(super) fn trace_file(&self) -> Option<PathBuf> {
        let named = self.file(&self.manifest.trace.as_ref()?.file);
        let own = self.file(RESUMED_TRACE);
        Some(if own.exists() { own } else { named })
    }

    /// The file to go on in, after `seal`. A trace that is not this folder's own is only read.
    pub(crate) fn reopen_trace(&self, seal: Seal) -> Result<Option<Verified>> {
        let Some(file) = self.trace_file() else {
            return Ok(None);
        };
        if self.holds(&file) {
            unshare(&file).map_err(Error::failed)?;
            return Sink::verify(&file, seal).map(Some);
        }
        let start_over = |error| match seal.bytes {
            0 => error,
            _ => Error::input(format!(
                "{error}; put the trace back, or remove {} to start the run over",
                self.file(CHECKPOINT).display()
            )),
        };
        let is_ours = || match Mark::read(&file) {
            Some(mark) => mark.names(self),
            // Earlier releases left no mark. It will do that nothing has to be cut off.
            None => {
                fs::metadata(&file).is_ok_and(|found| found.is_file() && found.len() == seal.bytes)
            }
        };
        if is_ours() {
            let verified = Sink::verify(&file, seal).map_err(start_over)?;
            // Again, now that it is locked.
            if is_ours() {
                Mark::of(self).write(&file);
                return Ok(Some(verified));
            }
        }
        let own = self.file(RESUMED_TRACE);
        if seal.bytes > 0 {
            seal.check_begins(&file).map_err(start_over)?;
            let source = File::open(&file).map_err(cannot_write(&own));
            let copied = source.and_then(|source| copy_atomically(&own, source.take(seal.bytes)));
            copied.map_err(Error::failed)?;
        }
        Sink::verify(&own, seal).map(Some)
    }

    /// Says so if the trace is not where the run was told to write it.
    pub(crate) fn moved_trace_warning(&self) -> Option<String> {
        let named = self.file(&self.manifest.trace.as_ref()?.file);
        let file = self.trace_file().filter(|file| *file != named)?;
        Some(format!(
            "The trace is in {}. {} may belong to another run, and was left as it is.",
            file.display(),
            named.display()
        ))
    }

    /// Removes the mark of a run that has finished.
    pub(crate) fn release_trace(&self) {
        let is_marked = |file: &PathBuf| Mark::read(file) == Some(Mark::of(self));
        if let Some(file) = self.trace_file().filter(is_marked) {
            let _ = fs::remove_file(Mark::file(&file));
        }
    }
}
