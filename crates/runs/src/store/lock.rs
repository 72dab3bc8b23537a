//! Keeps every writer but one from a file or a folder, on this machine or another.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::Error;
use crate::error::{Result, cannot_write};

/// In a run folder while a process writes it, and after that process was killed.
pub(crate) const LOCK: &str = ".lock";

/// A file that is open for writing, which NFS demands of one that is to be locked.
pub(crate) struct Exclusive {
    pub(crate) file: File,
    /// False for a pipe or a device, and on a file system without locks.
    is_locked: bool,
}

impl Exclusive {
    /// Fails with [`ErrorKind::WouldBlock`] if another has the file. Readers are not kept out.
    pub(crate) fn open(path: &Path, options: &mut OpenOptions) -> io::Result<Self> {
        let taken = || io::Error::new(ErrorKind::WouldBlock, "another process is writing it");
        // A lock would keep out readers on Windows, so there the file is opened unshared instead.
        #[cfg(windows)]
        {
            const SHARE_READ_AND_DELETE: u32 = 0b101;
            std::os::windows::fs::OpenOptionsExt::share_mode(options, SHARE_READ_AND_DELETE);
        }
        const SHARING_VIOLATION: i32 = 32;
        let file = options.write(true).open(path).map_err(|error| {
            match cfg!(windows) && error.raw_os_error() == Some(SHARING_VIOLATION) {
                true => taken(),
                false => error,
            }
        })?;
        let is_locked = cfg!(windows)
            || file.metadata()?.is_file()
                && match file.try_lock() {
                    Err(TryLockError::WouldBlock) => return Err(taken()),
                    tried => tried.is_ok(),
                };
        Ok(Self { file, is_locked })
    }

    /// A stream that is no file of ours to lock.
    pub(crate) fn unlocked(file: File) -> Self {
        let is_locked = false;
        Self { file, is_locked }
    }

    #[cfg(unix)]
    fn is_still_at(&self, path: &Path) -> bool {
        use std::os::unix::fs::MetadataExt;
        let identity = |file: &File| file.metadata().ok().map(|file| (file.dev(), file.ino()));
        // Opening it asks an NFS server, where `stat` may answer from a cache.
        File::open(path).is_ok_and(|named| identity(&named) == identity(&self.file))
    }

    /// Opening and locking were one step.
    #[cfg(not(unix))]
    fn is_still_at(&self, _: &Path) -> bool {
        true
    }
}

impl Drop for Exclusive {
    fn drop(&mut self) {
        // Closing is not enough while a process that was forked meanwhile has the file too.
        if self.is_locked {
            let _ = self.file.unlock();
        }
    }
}

/// The right to write a run folder.
pub(crate) struct FolderLock {
    path: PathBuf,
    _held: Exclusive,
}

impl FolderLock {
    pub(crate) fn take(folder: &Path) -> Result<Self> {
        let path = folder.join(LOCK);
        let busy = format!("another process is writing the run in {}", folder.display());
        let (opened, is_new) = match Exclusive::open(&path, File::options().create_new(true)) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                (Exclusive::open(&path, &mut File::options()), false)
            }
            opened => (opened, true),
        };
        match opened {
            // Without locks, whoever made the file has the folder.
            Ok(held) if !held.is_locked && !is_new => Err(Error::input(format!(
                "{busy}, or was killed; this file system has no locks to tell which. If that \
                 process is gone, remove {}",
                path.display()
            ))),
            Ok(held) if held.is_still_at(&path) => Ok(Self { path, _held: held }),
            Err(error)
                if error.kind() != ErrorKind::WouldBlock
                    && (is_new || error.kind() != ErrorKind::NotFound) =>
            {
                Err(Error::failed(cannot_write(&path)(error)))
            }
            // It is held, or was until a moment ago.
            _ => Err(Error::input(busy)),
        }
    }
}

impl Drop for FolderLock {
    fn drop(&mut self) {
        // While it is still locked. One that stays is taken over, as after a kill.
        let _ = fs::remove_file(&self.path);
    }
}
