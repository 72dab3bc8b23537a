//! Reads a trace line by line.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;

use super::Line;
use crate::{
    InputError,
    error::quote,
    text::{Wide, refuse_known_binary},
};

/// The limit on a line's bytes. It leaves room for the multipliers of some millions of constraints.
const LONGEST_LINE: u64 = 128 << 20;

/// An iterator over the lines of a trace. It ends after the first error.
pub struct Reader<'a> {
    source: Box<dyn BufRead + 'a>,
    buffer: Vec<u8>,
    line_number: usize,
    tick: u64,
    cut_line: Option<usize>,
    failed: bool,
}

impl<'a> Reader<'a> {
    /// Opens a trace in UTF-8, or in the UTF-16 that PowerShell's `>` writes.
    ///
    /// # Errors
    ///
    /// The source cannot be read, or is of a known binary format.
    pub fn new(mut source: impl Read + 'a) -> Result<Self, InputError> {
        let mut head = Vec::new();
        source
            .by_ref()
            .take(64)
            .read_to_end(&mut head)
            .map_err(unreadable)?;
        refuse_known_binary(&head)?;
        let wide = Wide::detect(&head);
        let whole = Cursor::new(head).chain(source);
        let source: Box<dyn BufRead> = match wide.map(Wide::utf16) {
            None => Box::new(BufReader::with_capacity(1 << 16, whole)),
            Some(Some(encoding)) => Box::new(BufReader::new(
                DecodeReaderBytesBuilder::new()
                    .encoding(Some(encoding))
                    .build(whole),
            )),
            Some(None) => {
                return Err(InputError::new("the trace is in UTF-32; save it as UTF-8"));
            }
        };
        Ok(Self {
            source,
            buffer: Vec::new(),
            line_number: 0,
            tick: 0,
            cut_line: None,
            failed: false,
        })
    }

    /// The number of the last line if it was cut short, as by a killed run, and so left out. This is
    /// known only once the iterator has ended.
    pub fn cut_line(&self) -> Option<usize> {
        self.cut_line
    }

    fn read_line(&mut self) -> Result<Option<Line>, InputError> {
        loop {
            self.buffer.clear();
            let length = (&mut self.source)
                .take(LONGEST_LINE)
                .read_until(b'\n', &mut self.buffer)
                .map_err(unreadable)?;
            if length == 0 {
                return Ok(None);
            }
            self.line_number += 1;
            let number = self.line_number;
            if length as u64 == LONGEST_LINE {
                return Err(InputError::at(
                    number,
                    format!("the line is longer than {} MiB", LONGEST_LINE >> 20),
                ));
            }
            let text = self
                .buffer
                .strip_prefix("\u{feff}".as_bytes())
                .unwrap_or(&self.buffer)
                .trim_ascii();
            // A crash can leave zero bytes where the last block should be.
            let text = &text[..text
                .iter()
                .rposition(|byte| !matches!(byte, 0 | 0x1a))
                .map_or(0, |last| last + 1)];
            if text.is_empty() {
                continue;
            }
            return match serde_json::from_slice::<Line>(text) {
                Ok(line) if line.tick < self.tick => Err(InputError::at(
                    number,
                    format!(
                        "tick {} follows tick {}; were two traces joined, or the lines sorted?",
                        line.tick, self.tick
                    ),
                )),
                Ok(line) => {
                    self.tick = line.tick;
                    Ok(Some(line))
                }
                Err(error)
                    if error.is_eof() && self.source.fill_buf().map_err(unreadable)?.is_empty() =>
                {
                    self.cut_line = Some(number);
                    Ok(None)
                }
                Err(error) => Err(InputError::at(number, explain(text, &error))),
            };
        }
    }
}

fn explain(text: &[u8], error: &serde_json::Error) -> String {
    let cause = error
        .to_string()
        .replace("at line 1 column", "at column")
        .replace(char::is_control, " ");
    let shown = quote(&String::from_utf8_lossy(text));
    format!(
        "{shown} is not a trace event ({cause}); a trace has one JSON object a line, as `run --trace` writes it"
    )
}

fn unreadable(error: io::Error) -> InputError {
    InputError::new(format!("cannot be read: {error}"))
}

impl Iterator for Reader<'_> {
    type Item = Result<Line, InputError>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.failed {
            return None;
        }
        let line = self.read_line();
        self.failed = line.is_err();
        line.transpose()
    }
}
