//! Locks that allow a file or folder only one writer, also across machines.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::Error;
use crate::error::{Result, write_failure};

/// The lock file. It exists while a process writes the folder, and after that process was killed.
pub(crate) const LOCK: &str = ".lock";

/// A locked file. It is open for writing, because NFS requires that for a lock.
pub(crate) struct Exclusive {
    pub(crate) file: File,
    /// False for a pipe or a device, and on a file system without locks.
    is_locked: bool,
}

impl Exclusive {
    /// Fails with [`ErrorKind::WouldBlock`] if another writer has the file. Readers are not kept
    /// out.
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

    /// Wraps a stream that cannot be locked, such as standard output.
    pub(crate) fn unlocked(file: File) -> Self {
        let is_locked = false;
        Self { file, is_locked }
    }

    #[cfg(unix)]
    fn is_still_at(&self, path: &Path) -> bool {
        use std::os::unix::fs::MetadataExt;
        let identity = |file: &File| file.metadata().ok().map(|file| (file.dev(), file.ino()));
        // Opening the path asks the NFS server, whereas `stat` may answer from a cache.
        File::open(path).is_ok_and(|named| identity(&named) == identity(&self.file))
    }

    /// On Windows, opening and locking are one step, so the file cannot have been replaced.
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

/// The lock on a run folder.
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
            // Without locks, the process that created the lock file owns the folder.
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
                Err(write_failure(&path)(error))
            }
            // Another process holds the lock, or held it until a moment ago.
            _ => Err(Error::input(busy)),
        }
    }
}

impl Drop for FolderLock {
    fn drop(&mut self) {
        // The file is removed while it is still locked. If that fails, the next process takes it
        // over.
        let _ = fs::remove_file(&self.path);
    }
}
