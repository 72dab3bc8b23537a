//! Makes folders, and writes whole files in one step that outlasts a power cut.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::Error;
use crate::error::{Result, cannot_write};

/// Ends the name of a file that is not whole yet.
pub(crate) const PARTIAL: &str = ".partial";

/// Makes a folder and its parents.
pub fn create_folder(path: &Path) -> Result<()> {
    let is_missing = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.exists();
    let missing = Vec::from_iter(path.ancestors().take_while(is_missing));
    let created =
        fs::create_dir_all(path).and_then(|()| missing.into_iter().try_for_each(sync_name));
    created.map_err(cannot_write(path)).map_err(Error::failed)
}

/// The folder that holds a file.
pub(crate) fn parent(path: &Path) -> &Path {
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty());
    folder.unwrap_or(Path::new("."))
}

/// The path without links and dots, even if the file itself does not exist yet.
pub(crate) fn resolve(path: &Path) -> Option<PathBuf> {
    let by_folder = || Some(parent(path).canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(by_folder)
}

/// Puts a file's name on the disk. Syncing the file does that for its contents only.
fn sync_name(path: &Path) -> io::Result<()> {
    let synced = File::open(parent(path)).and_then(|folder| folder.sync_all());
    synced.or_else(|error| match error.kind() {
        // Windows and some network file systems sync no folders.
        ErrorKind::PermissionDenied | ErrorKind::InvalidInput | ErrorKind::Unsupported => Ok(()),
        _ => Err(error),
    })
}

/// A file beside `path` that no other process writes, with the permissions of any new file.
pub fn stage(path: &Path, contents: &[u8]) -> io::Result<NamedTempFile> {
    let mut file = tempfile::Builder::new()
        .suffix(PARTIAL)
        .make_in(parent(path), |name| File::create_new(name))?;
    file.as_file_mut().write_all(contents)?;
    Ok(file)
}

/// Writes a file in one step, even while other processes do the same.
pub fn replace_file(path: &Path, contents: &[u8]) -> Result<()> {
    let write = || {
        let file = stage(path, contents)?;
        file.as_file().sync_data()?;
        file.persist(path)?;
        sync_name(path)
    };
    write().map_err(cannot_write(path)).map_err(Error::failed)
}

/// Writes a file and gives `true`, unless one of that name exists or another process is quicker.
pub fn write_new(path: &Path, contents: &[u8]) -> Result<bool> {
    let write = || {
        let file = stage(path, contents)?;
        file.as_file().sync_data()?;
        match file.persist_noclobber(path) {
            Ok(_) => {}
            Err(refused) if refused.error.kind() == ErrorKind::AlreadyExists || path.exists() => {
                return Ok(false);
            }
            // A file system without links may have no rename that refuses to replace, either.
            Err(refused) => drop(refused.file.persist(path)?),
        }
        sync_name(path).map(|()| true)
    };
    write().map_err(cannot_write(path)).map_err(Error::failed)
}

/// Replaces a file so that a crash leaves the old one or the new one, never a part.
///
/// For a file with one writer. Unlike [`replace_file`] it stages under a fixed name, so that
/// kills during checkpoints do not pile up partial files.
pub(crate) fn write_atomically(path: &Path, contents: &[u8]) -> io::Result<()> {
    copy_atomically(path, contents)
}

/// As [`write_atomically`], from a stream.
pub(crate) fn copy_atomically(path: &Path, mut contents: impl io::Read) -> io::Result<()> {
    let mut partial = path.as_os_str().to_owned();
    partial.push(PARTIAL);
    let mut write = || {
        // One that a kill left behind may be a link by now.
        let _ = fs::remove_file(&partial);
        let mut file = File::create_new(&partial)?;
        io::copy(&mut contents, &mut file)?;
        file.sync_data()?;
        fs::rename(&partial, path)?;
        sync_name(path)
    };
    write()
        .map_err(cannot_write(path))
        .inspect_err(|_| drop(fs::remove_file(&partial)))
}

/// Gives a name data of its own, if it shares them with another, as after `cp -l` or `cp -s`.
pub(crate) fn unshare(path: &Path) -> io::Result<()> {
    #[cfg(unix)]
    let names = |file: &fs::Metadata| std::os::unix::fs::MetadataExt::nlink(file);
    #[cfg(not(unix))]
    let names = |_: &fs::Metadata| 1;
    match fs::metadata(path) {
        Ok(file) if file.is_file() && (names(&file) > 1 || path.is_symlink()) => {
            copy_atomically(path, File::open(path).map_err(cannot_write(path))?)
        }
        _ => Ok(()),
    }
}
