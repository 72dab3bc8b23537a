//! The error that every reader of this crate gives.

use std::fmt;

/// Why a file cannot be read, and where. The caller adds the file's name.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct InputError {
    /// The line at fault, from 1, if there is one.
    pub line: Option<usize>,
    /// The cause and, where there is one, the fix.
    pub message: String,
}

impl InputError {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self {
            line: None,
            message: message.into(),
        }
    }

    pub(crate) fn at(line: usize, message: impl Into<String>) -> Self {
        Self {
            line: Some(line),
            message: message.into(),
        }
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for InputError {}

pub(crate) type Result<T, E = InputError> = std::result::Result<T, E>;

/// Returns an [`InputError`] without a line. It takes the arguments of `format!`.
macro_rules! bail {
    ($($message:tt)+) => { return Err($crate::InputError::new(format!($($message)+))) };
}

/// Returns an [`InputError`] on a line. It takes the line, and then the arguments of `format!`.
macro_rules! bail_at {
    ($line:expr, $($message:tt)+) => { return Err($crate::InputError::at($line, format!($($message)+))) };
}

pub(crate) use {bail, bail_at};

/// A user's text for a message: quoted, short and without control characters.
pub(crate) fn quote(text: &str) -> String {
    const LONGEST: usize = 48;
    let shown: String = printable(text).take(LONGEST).collect();
    let more = if text.chars().nth(LONGEST).is_some() {
        "…"
    } else {
        ""
    };
    format!("`{shown}{more}`")
}

/// The characters of `text`, with control characters replaced by spaces so that none reaches a terminal.
pub(crate) fn printable(text: &str) -> impl Iterator<Item = char> {
    text.chars().map(|c| if c.is_control() { ' ' } else { c })
}
