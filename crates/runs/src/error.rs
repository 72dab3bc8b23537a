//! The error type of everything that follows the reading of a scenario.

use std::fmt::{self, Display};
use std::io;
use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::Arc;

use saddlesim_engine::Failure;
use saddlesim_methods::StepError;
use saddlesim_scenario::ScenarioError;

/// Whether the input was wrong or the work failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A scenario, an option or a stored file is wrong. The command exits with status 2.
    Input,
    /// The work failed: a non-finite value, a panic, I/O, or a replay that differs. Status 1.
    Failed,
}

/// What went wrong. Its text is a whole message that names the cause and the place.
///
/// If a method's code returned an error, that error is its [source](std::error::Error::source).
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    /// The source is only ever read, so a panic cannot leave it half changed.
    source: Option<Arc<AssertUnwindSafe<StepError>>>,
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&*self.source.as_ref()?.0)
    }
}

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// Whether the input was wrong or the work failed.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    #[doc(hidden)]
    pub fn input(message: impl Display) -> Self {
        Self {
            kind: ErrorKind::Input,
            message: message.to_string(),
            source: None,
        }
    }

    #[doc(hidden)]
    pub fn failed(message: impl Display) -> Self {
        Self {
            kind: ErrorKind::Failed,
            message: message.to_string(),
            source: None,
        }
    }

    /// The error for a stored file that cannot be used.
    #[doc(hidden)]
    pub fn damaged(path: &Path, reason: impl Display) -> Self {
        Self::input(format!("{} is damaged: {reason}", path.display()))
    }
}

/// Adds the file's name to an error in writing it.
pub fn cannot_write(path: &Path) -> impl Fn(io::Error) -> io::Error {
    move |error| {
        let message = format!("cannot write {}: {error}", path.display());
        io::Error::new(error.kind(), message)
    }
}

/// Like [`cannot_write`], but gives an [`Error`].
pub(crate) fn write_failure(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| Error::failed(cannot_write(path)(error))
}

impl From<ScenarioError> for Error {
    fn from(error: ScenarioError) -> Self {
        Self::input(error)
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        let message = failure.to_string();
        match failure {
            Failure::TooManyThreads { .. } => Self::failed(format!(
                "{message}; `--engine fast` gives the same result with few"
            )),
            Failure::OutOfMemory { tick: 0, .. } => Self::input(message),
            Failure::Io { source, .. } if source.kind() == io::ErrorKind::InvalidData => {
                Self::input(source)
            }
            Failure::Refused { source, .. } => Self {
                source: Some(Arc::new(AssertUnwindSafe(source))),
                ..Self::failed(message)
            },
            _ => Self::failed(message),
        }
    }
}
