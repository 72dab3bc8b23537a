//! Output files that keep a running digest, so that a resumed run can check a file against its
//! checkpoint and continue it from there.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use super::disk::resolve;
use super::lock::Exclusive;
use crate::Error;
use crate::error::{Result, cannot_write, write_failure};

/// The path that stands for standard output.
pub const STANDARD_OUTPUT: &str = "/dev/stdout";

/// The length and hash of a file's contents at one moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Digest {
    pub(crate) bytes: u64,
    pub(crate) lines: u64,
    hash: u64,
}

impl Digest {
    pub(crate) fn empty() -> Self {
        Hasher::default().digest()
    }

    /// Fails unless the file begins with the contents that this digest describes.
    pub(crate) fn check_prefix_of(self, path: &Path) -> Result<()> {
        let file = File::open(path).map_err(|error| Error::damaged(path, error))?;
        self.read_prefix(&file, path).map(drop)
    }

    /// Reads and checks the first `self.bytes` bytes, and returns the hasher that has seen them.
    fn read_prefix(self, file: &File, path: &Path) -> Result<Hasher> {
        let mut found = Hasher::default();
        let read = io::copy(&mut file.take(self.bytes), &mut found);
        read.map_err(|error| Error::damaged(path, error))?;
        if found.digest() != self {
            let reason = "it is not as it was at the last checkpoint";
            return Err(Error::damaged(path, reason));
        }
        Ok(found)
    }

    /// The digest of a whole file. It ignores what editors and Git may change: line endings, a
    /// byte-order mark, and a missing last newline.
    pub(crate) fn of_file(path: &Path) -> io::Result<Self> {
        let mut hasher = Hasher::default();
        for line in BufReader::new(File::open(path)?).split(b'\n') {
            let line = line?;
            let text = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line);
            if let text @ [_, ..] = text.trim_ascii_end() {
                hasher.write_all(text)?;
                hasher.write_all(b"\n")?;
            }
        }
        Ok(hasher.digest())
    }
}

/// Computes the digest of the bytes written to it, and passes them on to its file if it has one.
#[derive(Default)]
struct Hasher {
    file: Option<Exclusive>,
    bytes: u64,
    lines: u64,
    hash: Box<Xxh3>,
}

impl Hasher {
    fn digest(&self) -> Digest {
        Digest {
            bytes: self.bytes,
            lines: self.lines,
            hash: self.hash.digest(),
        }
    }
}

impl Write for Hasher {
    fn write(&mut self, mut bytes: &[u8]) -> io::Result<usize> {
        if let Some(locked) = &mut self.file {
            bytes = &bytes[..locked.file.write(bytes)?];
        }
        self.bytes += bytes.len() as u64;
        self.lines += bytes.iter().filter(|&&byte| byte == b'\n').count() as u64;
        self.hash.update(bytes);
        Ok(bytes.len())
    }

    /// A `File` has no buffer.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A buffered stream to a file that no other run writes. Its errors name the file.
pub(crate) struct Sink {
    path: PathBuf,
    writer: BufWriter<Hasher>,
}

/// A file that is open and locked, but not changed yet.
pub(crate) struct OpenedSink(Sink);

impl Sink {
    /// Opens a file that is to be written from its start.
    pub(crate) fn open(path: &Path) -> Result<OpenedSink> {
        let file = match path == Path::new(STANDARD_OUTPUT) {
            true => standard_output().map(Exclusive::unlocked),
            false => Exclusive::open(path, File::options().create(true)),
        };
        let file = file.map_err(|error| match error.kind() {
            io::ErrorKind::WouldBlock => Error::input(cannot_write(path)(error)),
            _ => Error::failed(cannot_write(path)(error)),
        })?;
        Ok(OpenedSink::new(path, file, Hasher::default()))
    }

    /// Opens a file that is to be continued, and checks that it begins as `digest` says.
    pub(crate) fn reopen(path: &Path, digest: Digest) -> Result<OpenedSink> {
        if digest == Digest::empty() {
            return Self::open(path);
        }
        let file = Exclusive::open(path, File::options().read(true));
        let file = file.map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => Error::damaged(path, error),
            _ => Error::input(cannot_write(path)(error)),
        })?;
        let hasher = digest.read_prefix(&file.file, path)?;
        Ok(OpenedSink::new(path, file, hasher))
    }

    /// The file, unless it is standard output, a pipe or a device, which cannot be continued.
    fn regular_file(&self) -> Option<&File> {
        let file = &self.writer.get_ref().file.as_ref()?.file;
        (file.metadata().ok()?.is_file() && self.path != Path::new(STANDARD_OUTPUT)).then_some(file)
    }

    /// Syncs what has been flushed to the disk, and returns its digest.
    pub(crate) fn sync(&self) -> io::Result<Digest> {
        if let Some(file) = self.regular_file() {
            file.sync_data().map_err(cannot_write(&self.path))?;
        }
        Ok(self.writer.get_ref().digest())
    }
}

/// A duplicate of the handle of standard output. If that is a socket, it cannot be opened by name.
fn standard_output() -> io::Result<File> {
    #[cfg(unix)]
    let stream = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned();
    #[cfg(windows)]
    let stream = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned();
    stream.map(File::from)
}

impl OpenedSink {
    fn new(path: &Path, file: Exclusive, mut hasher: Hasher) -> Self {
        hasher.file = Some(file);
        Self(Sink {
            path: path.into(),
            writer: BufWriter::with_capacity(1 << 16, hasher),
        })
    }

    /// The canonical path, if it is a regular file.
    pub(crate) fn resolved_path(&self) -> Option<PathBuf> {
        self.0.regular_file().and(resolve(&self.0.path))
    }

    /// Truncates the file to the part that was checked, so that writing continues from there.
    pub(crate) fn continue_writing(self) -> Result<Sink> {
        let Self(sink) = self;
        if let Some(file) = sink.regular_file() {
            let cut = file.set_len(sink.writer.get_ref().bytes);
            cut.map_err(write_failure(&sink.path))?;
        }
        Ok(sink)
    }
}

impl Write for Sink {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes).map_err(cannot_write(&self.path))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(cannot_write(&self.path))
    }
}
