//! Standard output and standard error. Colors show only on a terminal, and not with `NO_COLOR`.

use std::fmt::Display;
use std::io::{self, BufWriter, StdoutLock, Write};

use anstyle::{AnsiColor, Style};
use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use serde::Serialize;

pub(crate) const BOLD: Style = Style::new().bold();
pub(crate) const DIM: Style = Style::new().dimmed();
pub(crate) const GOOD: Style = AnsiColor::Green.on_default().bold();
pub(crate) const DOUBTFUL: Style = AnsiColor::Yellow.on_default().bold();
pub(crate) const BAD: Style = AnsiColor::Red.on_default().bold();

pub(crate) struct Output {
    pub(crate) json: bool,
}

impl Output {
    /// Prints a command's result: `value` with `--json`, and otherwise the text.
    pub(crate) fn result(
        &self,
        value: &impl Serialize,
        text: impl FnOnce() -> String,
    ) -> Result<()> {
        if !self.json {
            return printed(anstream::stdout().write_all(text().as_bytes()));
        }
        self.stream(|out| {
            serde_json::to_writer(&mut *out, value)?;
            writeln!(out)
        })
    }

    /// Prints whatever `write` writes, as it is.
    pub(crate) fn stream(
        &self,
        write: impl FnOnce(&mut BufWriter<StdoutLock>) -> io::Result<()>,
    ) -> Result<()> {
        let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
        printed(write(&mut out).and_then(|()| out.flush()))
    }
}

/// Converts the result of a write. A closed pipe is not an error, since a reader such as `head` may
/// stop early.
pub(crate) fn printed(written: io::Result<()>) -> Result<()> {
    written.or_else(|error| match error.kind() {
        io::ErrorKind::BrokenPipe | io::ErrorKind::ConnectionReset => Ok(()),
        _ => Err(closed(error)),
    })
}

pub(crate) fn closed(error: io::Error) -> Error {
    Error::failed(format!("cannot write to standard output: {error}"))
}

pub(crate) fn note(message: impl Display) {
    print_labeled(BOLD, "note", message);
}

pub(crate) fn warn(message: impl Display) {
    print_labeled(DOUBTFUL, "warning", message);
}

pub(crate) fn report_error(error: &Error) {
    print_labeled(BAD, "error", error);
}

fn print_labeled(style: Style, label: &str, message: impl Display) {
    // If standard error is closed, the message is dropped. The exit status still reports an error.
    let _ = writeln!(anstream::stderr(), "{style}{label}:{style:#} {message}");
}
