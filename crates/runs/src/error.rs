//! The error of every fallible operation past reading a scenario.

use std::fmt::Display;
use std::io;
use std::path::Path;

use saddlesim_engine::Failure;
use saddlesim_scenario::ScenarioError;

/// Whose fault an error is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A scenario, an option or a stored file is wrong. The command exits with status 2.
    Input,
    /// The work failed: a non-finite value, a panic, I/O, or a replay that differs. Status 1.
    Failed,
}

/// What went wrong. Its text is a whole message that names the cause and the place.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// The result of any work past reading a scenario.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// Whose fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    #[doc(hidden)]
    pub fn input(message: impl Display) -> Self {
        Self {
            kind: ErrorKind::Input,
            message: message.to_string(),
        }
    }

    #[doc(hidden)]
    pub fn failed(message: impl Display) -> Self {
        Self {
            kind: ErrorKind::Failed,
            message: message.to_string(),
        }
    }

    /// A stored file that cannot be used.
    #[doc(hidden)]
    pub fn damaged(path: &Path, reason: impl Display) -> Self {
        Self::input(format!("{} is damaged: {reason}", path.display()))
    }
}

/// Adds the file's name to an error in writing it.
pub fn cannot_write(path: &Path) -> impl Fn(io::Error) -> io::Error {
    move |error| {
        io::Error::new(
            error.kind(),
            format!("cannot write {}: {error}", path.display()),
        )
    }
}

impl From<ScenarioError> for Error {
    fn from(error: ScenarioError) -> Self {
        Self::input(error)
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match &failure {
            Failure::TooManyThreads { .. } => Self::failed(format!(
                "{failure}; `--engine fast` gives the same result with few"
            )),
            Failure::OutOfMemory { tick: 0, .. } => Self::input(failure),
            Failure::Io { source, .. } if source.kind() == io::ErrorKind::InvalidData => {
                Self::input(source)
            }
            _ => Self::failed(failure),
        }
    }
}
