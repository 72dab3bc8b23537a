//! How a program has a study carried out, and the checks on what it asks.

use std::fmt;
use std::num::NonZeroUsize;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use saddlesim_model::cores;
use saddlesim_runs::Error;
use saddlesim_runs::error::Result;

use crate::workers::Workers;

/// The error that counts as accurate, unless a study says otherwise.
pub const DEFAULT_TARGET: f64 = 0.01;

/// How to carry out a study. No option changes its result.
#[derive(Clone, Default)]
#[must_use]
pub struct StudyOptions {
    threads: Option<NonZeroUsize>,
    pub(crate) out: Option<PathBuf>,
    interrupt: Arc<AtomicBool>,
    progress: Option<Arc<dyn Fn(u64, u64) + Send + Sync>>,
}

impl StudyOptions {
    /// Uses at most this many cores, and not all.
    pub fn threads(self, threads: NonZeroUsize) -> Self {
        let threads = Some(threads);
        Self { threads, ..self }
    }

    /// Writes a study folder too. A sweep goes on from the runs that it already holds.
    pub fn out(self, folder: impl Into<PathBuf>) -> Self {
        let out = Some(folder.into());
        Self { out, ..self }
    }

    /// Ends the study with an error soon after this flag is set.
    pub fn interrupt(self, interrupt: Arc<AtomicBool>) -> Self {
        Self { interrupt, ..self }
    }

    /// Calls this now and then, with the runs done and the runs expected.
    pub fn progress(mut self, report: impl Fn(u64, u64) + Send + Sync + 'static) -> Self {
        self.progress = Some(Arc::new(report));
        self
    }

    pub(crate) fn carry_out<T>(&self, study: impl FnOnce(&Workers) -> T) -> T {
        let cores = NonZeroUsize::new(cores::available());
        let workers = Workers {
            threads: self.threads.or(cores).unwrap_or(NonZeroUsize::MIN),
            interrupt: &self.interrupt,
            progress: &|done, runs| self.progress.iter().for_each(|report| report(done, runs)),
        };
        cores::with_limit(self.threads, || study(&workers))
    }
}

impl fmt::Debug for StudyOptions {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("StudyOptions")
            .field("threads", &self.threads)
            .field("out", &self.out)
            .finish_non_exhaustive()
    }
}

pub(crate) fn check_count(name: &str, count: usize, range: RangeInclusive<usize>) -> Result<()> {
    let (least, most) = (range.start(), range.end());
    let refusal = || {
        Error::input(format!(
            "{name} is {count}, but must be from {least} to {most}"
        ))
    };
    range.contains(&count).then_some(()).ok_or_else(refusal)
}

pub(crate) fn check_positive(name: &str, value: f64) -> Result<()> {
    let refusal = || Error::input(format!("{name} is {value}, but must be a number above 0"));
    (value.is_finite() && value > 0.0)
        .then_some(())
        .ok_or_else(refusal)
}
