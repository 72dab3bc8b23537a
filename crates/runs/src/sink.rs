//! Streams to files that can be sealed, and continued from a seal.

use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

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

/// A buffered stream to a file. Its errors name the file.
pub(crate) struct Sink {
    path: PathBuf,
    writer: BufWriter<Sealing<File>>,
}

/// A file that begins as its seal says, and has not been changed by opening it.
pub(crate) struct Verified(Sink);

impl Sink {
    fn new(path: &Path, sealing: Sealing<File>) -> Self {
        Self {
            path: path.into(),
            writer: BufWriter::with_capacity(1 << 16, sealing),
        }
    }

    pub(crate) fn create(path: &Path) -> io::Result<Self> {
        // Standard output may be a file that the shell opened for appending.
        let file = match path == Path::new(STANDARD_OUTPUT) {
            true => OpenOptions::new().append(true).open(path),
            false => File::create(path),
        };
        Ok(Self::new(
            path,
            Sealing::new(file.map_err(cannot_write(path))?),
        ))
    }

    pub(crate) fn verify(path: &Path, seal: Seal) -> Result<Verified> {
        let unreadable = |error| Error::damaged(path, error);
        let file = OpenOptions::new()
            .read(true)
            .write(true)
            .open(path)
            .map_err(unreadable)?;
        let mut found = Sealing::new(io::sink());
        io::copy(&mut (&file).take(seal.bytes), &mut found).map_err(unreadable)?;
        if found.seal() != seal {
            return Err(Error::damaged(
                path,
                "it is not as it was at the last checkpoint",
            ));
        }
        let Sealing {
            bytes, lines, hash, ..
        } = found;
        Ok(Verified(Self::new(
            path,
            Sealing {
                inner: file,
                bytes,
                lines,
                hash,
            },
        )))
    }

    /// Whether it goes to a file that can be continued, rather than to a pipe or a device.
    pub(crate) fn is_regular(&self) -> bool {
        let metadata = self.writer.get_ref().inner.metadata();
        metadata.is_ok_and(|metadata| metadata.is_file()) && self.path != Path::new(STANDARD_OUTPUT)
    }

    /// Puts everything written so far on the disk.
    pub(crate) fn seal(&mut self) -> io::Result<Seal> {
        self.flush()?;
        if self.is_regular() {
            self.writer
                .get_ref()
                .inner
                .sync_data()
                .map_err(cannot_write(&self.path))?;
        }
        Ok(self.writer.get_ref().seal())
    }
}

impl Verified {
    /// Cuts off what was written after the seal, and goes on from there.
    pub(crate) fn continue_writing(self) -> io::Result<Sink> {
        let sealing = self.0.writer.get_ref();
        sealing
            .inner
            .set_len(sealing.bytes)
            .map_err(cannot_write(&self.0.path))?;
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
