//! The arguments that the studies share.

use std::num::NonZeroUsize;
use std::path::Path;

use clap::Args;
use saddlesim_engine::MAX_DELAY;
use saddlesim_studies::StudyOptions;

use crate::cli::interrupt;
use crate::cli::print::numbers::parse_count;

#[derive(Args)]
pub(crate) struct WorkerArguments {
    /// The most cores to use; it changes no result [default: all]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
}

impl WorkerArguments {
    pub(crate) fn options(&self, out: Option<&Path>) -> StudyOptions {
        study_options(self.threads, out)
    }
}

pub(crate) fn study_options(threads: Option<NonZeroUsize>, out: Option<&Path>) -> StudyOptions {
    let options = StudyOptions::default().interrupt(interrupt::flag());
    let options = threads.into_iter().fold(options, StudyOptions::threads);
    out.into_iter().fold(options, StudyOptions::out)
}

pub(crate) fn parse_delays(text: &str) -> Result<(u64, u64), String> {
    let (min, max) = text
        .split_once("..")
        .ok_or("expected MIN..MAX, as in 10..100")?;
    match (parse_count(min)?, parse_count(max)?) {
        (min, max) if min > max => Err(format!("{min} is more than {max}")),
        (min, max @ 1..=MAX_DELAY) => Ok((min, max)),
        _ => Err(format!("MAX must be from 1 to {MAX_DELAY}")),
    }
}

/// A whole number from `LEAST` to `MOST`.
pub(crate) fn parse_within<const LEAST: u64, const MOST: u64>(text: &str) -> Result<usize, String> {
    match parse_count(text) {
        Ok(count) if (LEAST..=MOST).contains(&count) => Ok(count as usize),
        _ => Err(format!("expected a whole number from {LEAST} to {MOST}")),
    }
}

pub(crate) fn parse_positive(text: &str) -> Result<f64, String> {
    let number = text.trim().parse().ok();
    let number = number.filter(|number: &f64| number.is_finite() && *number > 0.0);
    number.ok_or_else(|| "expected a number above 0".into())
}
