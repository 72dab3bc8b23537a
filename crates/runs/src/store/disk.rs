//! Creates folders, and writes whole files atomically and durably.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Result, cannot_write, write_failure};

/// The suffix of a file that is still being written.
pub(crate) const PARTIAL: &str = ".partial";

/// Makes a folder and its parents.
pub fn create_folder(path: &Path) -> Result<()> {
    let is_missing = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.exists();
    let missing = Vec::from_iter(path.ancestors().take_while(is_missing));
    let created =
        fs::create_dir_all(path).and_then(|()| missing.into_iter().try_for_each(sync_parent));
    created.map_err(write_failure(path))
}

/// The folder that holds a file.
pub(crate) fn parent(path: &Path) -> &Path {
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty());
    folder.unwrap_or(Path::new("."))
}

/// The canonical path, even if the file itself does not exist yet.
pub(crate) fn resolve(path: &Path) -> Option<PathBuf> {
    let by_folder = || Some(parent(path).canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(by_folder)
}

/// Syncs a file's directory entry. Syncing the file itself covers only its contents.
fn sync_parent(path: &Path) -> io::Result<()> {
    let synced = File::open(parent(path)).and_then(|folder| folder.sync_all());
    synced.or_else(|error| match error.kind() {
        // Windows and some network file systems sync no folders.
        ErrorKind::PermissionDenied | ErrorKind::InvalidInput | ErrorKind::Unsupported => Ok(()),
        _ => Err(error),
    })
}

/// Writes a temporary file with a unique name beside `path`. It has the permissions of any new
/// file.
pub fn stage(path: &Path, contents: &[u8]) -> io::Result<NamedTempFile> {
    let mut file = tempfile::Builder::new()
        .suffix(PARTIAL)
        .make_in(parent(path), |name| File::create_new(name))?;
    file.as_file_mut().write_all(contents)?;
    Ok(file)
}

/// Replaces a file atomically, even while other processes do the same.
pub fn replace_file(path: &Path, contents: &[u8]) -> Result<()> {
    let write = || {
        let file = stage(path, contents)?;
        file.as_file().sync_data()?;
        file.persist(path)?;
        sync_parent(path)
    };
    write().map_err(write_failure(path))
}

/// Creates a file atomically. Returns `false` if it exists, or another process creates it first.
pub fn write_new(path: &Path, contents: &[u8]) -> Result<bool> {
    let write = || {
        let file = stage(path, contents)?;
        file.as_file().sync_data()?;
        match file.persist_noclobber(path) {
            Ok(_) => {}
            Err(refused) if refused.error.kind() == ErrorKind::AlreadyExists || path.exists() => {
                return Ok(false);
            }
            // A file system without hard links may also lack a rename that refuses to replace.
            Err(refused) => drop(refused.file.persist(path)?),
        }
        sync_parent(path).map(|()| true)
    };
    write().map_err(write_failure(path))
}

/// Replaces a file so that a crash leaves the old one or the new one, never a part.
///
/// The file must have a single writer. Unlike [`replace_file`], this uses a fixed temporary name,
/// so repeated kills do not leave many partial files.
pub(crate) fn write_atomically(path: &Path, mut contents: impl io::Read) -> io::Result<()> {
    let mut partial = path.as_os_str().to_owned();
    partial.push(PARTIAL);
    let mut write = || {
        // A partial file that a killed process left may since have become a link.
        let _ = fs::remove_file(&partial);
        let mut file = File::create_new(&partial)?;
        io::copy(&mut contents, &mut file)?;
        file.sync_data()?;
        fs::rename(&partial, path)?;
        sync_parent(path)
    };
    write()
        .map_err(cannot_write(path))
        .inspect_err(|_| drop(fs::remove_file(&partial)))
}

/// Replaces a hard or symbolic link, as `cp -l` or `cp -s` makes, by a copy, so that writing it
/// changes no other folder.
pub(crate) fn break_links(path: &Path) -> io::Result<()> {
    #[cfg(unix)]
    let names = |file: &fs::Metadata| std::os::unix::fs::MetadataExt::nlink(file);
    #[cfg(not(unix))]
    let names = |_: &fs::Metadata| 1;
    match fs::metadata(path) {
        Ok(file) if file.is_file() && (names(&file) > 1 || path.is_symlink()) => {
            write_atomically(path, File::open(path).map_err(cannot_write(path))?)
        }
        _ => Ok(()),
    }
}
