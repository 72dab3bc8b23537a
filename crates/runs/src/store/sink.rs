//! Streams to files that can be sealed, and continued from a seal.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use super::lock::Exclusive;
use crate::Error;
use crate::error::{Result, cannot_write};

/// The path that stands for standard output.
pub const STANDARD_OUTPUT: &str = "/dev/stdout";

/// What a file held at one moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Seal {
    pub(crate) bytes: u64,
    pub(crate) lines: u64,
    hash: u64,
}

impl Seal {
    /// That of a file with nothing in it.
    pub(crate) fn empty() -> Self {
        Sealing::new(()).seal()
    }

    /// Refuses a file that does not begin with what was sealed.
    pub(crate) fn check_begins(self, path: &Path) -> Result<()> {
        let file = File::open(path).map_err(|error| Error::damaged(path, error))?;
        self.read_from(&file, path).map(drop)
    }

    fn read_from(self, file: &File, path: &Path) -> Result<Sealing<io::Sink>> {
        let mut found = Sealing::new(io::sink());
        let read = io::copy(&mut file.take(self.bytes), &mut found);
        read.map_err(|error| Error::damaged(path, error))?;
        match found.seal() == self {
            true => Ok(found),
            false => Err(Error::damaged(
                path,
                "it is not as it was at the last checkpoint",
            )),
        }
    }

    /// The seal of a whole file as it is now, but for what editors and Git change unasked: line
    /// ends, a byte-order mark, and a missing last line end.
    pub(crate) fn of_file(path: &Path) -> io::Result<Self> {
        let (mut reader, mut line) = (BufReader::new(File::open(path)?), Vec::new());
        let mut sealed = Sealing::new(io::sink());
        while reader.read_until(b'\n', &mut line)? > 0 {
            let text = line
                .strip_prefix("\u{feff}".as_bytes())
                .unwrap_or(&line)
                .trim_ascii_end();
            if !text.is_empty() {
                sealed.write_all(text)?;
                sealed.write_all(b"\n")?;
            }
            line.clear();
        }
        Ok(sealed.seal())
    }
}

/// Keeps the seal of what passes through.
struct Sealing<W> {
    inner: W,
    bytes: u64,
    lines: u64,
    hash: Box<Xxh3>,
}

impl<W> Sealing<W> {
    fn new(inner: W) -> Self {
        Self {
            inner,
            bytes: 0,
            lines: 0,
            hash: Box::default(),
        }
    }

    fn seal(&self) -> Seal {
        Seal {
            bytes: self.bytes,
            lines: self.lines,
            hash: self.hash.digest(),
        }
    }
}

impl<W: Write> Write for Sealing<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = &bytes[..self.inner.write(bytes)?];
        self.bytes += written.len() as u64;
        self.lines += written.iter().filter(|&&byte| byte == b'\n').count() as u64;
        self.hash.update(written);
        Ok(written.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

impl Write for Exclusive {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// A buffered stream to a file that no other run writes. Its errors name the file.
pub(crate) struct Sink {
    path: PathBuf,
    writer: BufWriter<Sealing<Exclusive>>,
}

/// A file that begins as its seal says, and has not been changed by opening it.
pub(crate) struct Verified(Sink);

impl Sink {
    /// A file to be written from its start.
    pub(crate) fn open(path: &Path) -> Result<Verified> {
        let file = match path == Path::new(STANDARD_OUTPUT) {
            true => standard_output().map(Exclusive::unlocked),
            false => Exclusive::open(path, File::options().create(true)),
        };
        let file = file.map_err(|error| match error.kind() {
            io::ErrorKind::WouldBlock => Error::input(cannot_write(path)(error)),
            _ => Error::failed(cannot_write(path)(error)),
        })?;
        Ok(Verified::new(path, file, Sealing::new(io::sink())))
    }

    /// A file to be written on from a seal.
    pub(crate) fn verify(path: &Path, seal: Seal) -> Result<Verified> {
        if seal == Seal::empty() {
            return Self::open(path);
        }
        let file = Exclusive::open(path, File::options().read(true));
        let file = file.map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => Error::damaged(path, error),
            _ => Error::input(cannot_write(path)(error)),
        })?;
        let found = seal.read_from(&file.file, path)?;
        Ok(Verified::new(path, file, found))
    }

    fn file(&self) -> &File {
        &self.writer.get_ref().inner.file
    }

    /// Whether it goes to a file that can be continued, rather than to a pipe or a device.
    fn is_regular(&self) -> bool {
        let metadata = self.file().metadata();
        metadata.is_ok_and(|metadata| metadata.is_file()) && self.path != Path::new(STANDARD_OUTPUT)
    }

    /// Puts everything written so far on the disk.
    pub(crate) fn seal(&mut self) -> io::Result<Seal> {
        self.flush()?;
        if self.is_regular() {
            self.file().sync_data().map_err(cannot_write(&self.path))?;
        }
        Ok(self.writer.get_ref().seal())
    }
}

/// The stream itself: a socket cannot be opened again by name.
fn standard_output() -> io::Result<File> {
    #[cfg(unix)]
    let stream = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned();
    #[cfg(windows)]
    let stream = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned();
    stream.map(File::from)
}

impl Verified {
    fn new(path: &Path, inner: Exclusive, found: Sealing<io::Sink>) -> Self {
        let Sealing {
            bytes, lines, hash, ..
        } = found;
        let sealing = Sealing {
            inner,
            bytes,
            lines,
            hash,
        };
        Self(Sink {
            path: path.into(),
            writer: BufWriter::with_capacity(1 << 16, sealing),
        })
    }

    pub(crate) fn is_regular(&self) -> bool {
        self.0.is_regular()
    }

    /// Cuts off what was written after the seal, and goes on from there.
    pub(crate) fn continue_writing(self) -> io::Result<Sink> {
        if self.is_regular() {
            let cut = self.0.file().set_len(self.0.writer.get_ref().bytes);
            cut.map_err(cannot_write(&self.0.path))?;
        }
        Ok(self.0)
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
