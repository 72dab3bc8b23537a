//! Makes folders, and writes whole files in one step.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use tempfile::NamedTempFile;

use crate::Error;
use crate::error::{Result, cannot_write};

/// Makes a folder and its parents.
pub fn create_folder(path: &Path) -> Result<()> {
    let created = fs::create_dir_all(path).map_err(cannot_write(path));
    created.map_err(Error::failed)
}

/// A file beside `path` that no other process writes, with the permissions of any new file.
pub fn stage(path: &Path, contents: &[u8]) -> io::Result<NamedTempFile> {
    let folder = path.parent().unwrap_or(Path::new(""));
    let mut file = tempfile::Builder::new()
        .suffix(".partial")
        .make_in(folder, |name| File::create_new(name))?;
    file.as_file_mut().write_all(contents)?;
    Ok(file)
}

/// Writes a file in one step, even while other processes do the same.
pub fn replace_file(path: &Path, contents: &[u8]) -> Result<()> {
    let write = || {
        let file = stage(path, contents)?;
        file.as_file().sync_data()?;
        file.persist(path).map(drop).map_err(io::Error::from)
    };
    write().map_err(cannot_write(path)).map_err(Error::failed)
}

/// Writes a file, unless one of that name exists or another process is quicker.
pub fn write_new(path: &Path, contents: &[u8]) -> Result<()> {
    let write = || {
        let file = stage(path, contents)?;
        file.as_file().sync_data()?;
        match file.persist_noclobber(path).map_err(io::Error::from) {
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => Err(error),
            _ => Ok(()),
        }
    };
    write().map_err(cannot_write(path)).map_err(Error::failed)
}

/// Replaces a file so that a crash leaves the old one or the new one, never a part.
///
/// For a folder with one writer. Unlike [`replace_file`] it stages under a fixed name, so that
/// kills during checkpoints do not pile up partial files.
pub(crate) fn write_atomically(path: &Path, contents: &[u8]) -> io::Result<()> {
    let mut partial = path.as_os_str().to_owned();
    partial.push(".partial");
    let write = || {
        let mut file = File::create(&partial)?;
        file.write_all(contents)?;
        file.sync_data()?;
        fs::rename(&partial, path)
    };
    write()
        .map_err(cannot_write(path))
        .inspect_err(|_| drop(fs::remove_file(&partial)))
}
