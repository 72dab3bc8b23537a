//! The options that all studies share, and the range checks on their parameters.

use std::fmt;
use std::num::NonZeroUsize;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use saddlesim_engine::{MAX_DELAY, Pulse};
use saddlesim_model::cores;
use saddlesim_runs::Error;
use saddlesim_runs::error::Result;

/// The error that counts as accurate, unless a study says otherwise.
pub const DEFAULT_TARGET: f64 = 0.01;

/// How to run a study. No option changes its result.
#[derive(Clone, Default)]
#[must_use]
pub struct StudyOptions {
    pub(crate) threads: Option<NonZeroUsize>,
    pub(crate) out: Option<PathBuf>,
    pub(crate) interrupt: Arc<AtomicBool>,
    progress: Option<Arc<dyn Fn(u64, u64) + Send + Sync>>,
}

impl StudyOptions {
    /// Uses at most this many cores. The default is all of them.
    pub fn threads(self, threads: NonZeroUsize) -> Self {
        let threads = Some(threads);
        Self { threads, ..self }
    }

    /// Also writes a study folder. A sweep or comparison reuses the runs that the folder holds.
    pub fn out(self, folder: impl Into<PathBuf>) -> Self {
        let out = Some(folder.into());
        Self { out, ..self }
    }

    /// Ends the study with an error soon after this flag is set.
    pub fn interrupt(self, interrupt: Arc<AtomicBool>) -> Self {
        Self { interrupt, ..self }
    }

    /// Calls `report` periodically with the number of finished runs and the expected total.
    pub fn progress(mut self, report: impl Fn(u64, u64) + Send + Sync + 'static) -> Self {
        self.progress = Some(Arc::new(report));
        self
    }

    pub(crate) fn thread_count(&self) -> usize {
        self.threads
            .map_or_else(cores::available, NonZeroUsize::get)
    }

    pub(crate) fn report_progress(&self, done: u64, total: u64) {
        self.progress.iter().for_each(|report| report(done, total));
    }

    pub(crate) fn check_uninterrupted(&self) -> Result<()> {
        match self.pulse() {
            Pulse::Continue => Ok(()),
            _ => Err(Error::failed("the study was interrupted")),
        }
    }

    /// Tells the engine to suspend a run if the study was interrupted.
    pub(crate) fn pulse(&self) -> Pulse {
        match self.interrupt.load(Ordering::Relaxed) {
            true => Pulse::Suspend,
            false => Pulse::Continue,
        }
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
    check_range(
        name,
        count as u64,
        *range.start() as u64..=*range.end() as u64,
    )
}

pub(crate) fn check_delays((min, max): (u64, u64)) -> Result<()> {
    check_range("the longest round trip", max, min.max(1)..=MAX_DELAY)
}

fn check_range(name: &str, count: u64, range: RangeInclusive<u64>) -> Result<()> {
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
