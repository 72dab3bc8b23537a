//! The arguments that the studies share.

use std::num::NonZeroUsize;

use clap::Args;
use saddlesim_studies::Workers;

use crate::cli::interrupt;
use crate::cli::print::numbers::parse_count;
use crate::cli::print::progress::Bar;

#[derive(Args)]
pub(crate) struct WorkerArguments {
    /// The most cores to use; it changes no result [default: all]
    #[arg(long, value_name = "N")]
    pub(crate) threads: Option<NonZeroUsize>,
}

impl WorkerArguments {
    /// Carries out a study behind a progress bar. `under_way` is called with each report.
    pub(crate) fn carry_out<T>(&self, under_way: fn(), study: impl FnOnce(&Workers) -> T) -> T {
        self.carry_out_in("runs", under_way, study)
    }

    /// The same for a study whose progress is in another unit.
    pub(crate) fn carry_out_in<T>(
        &self,
        unit: &str,
        under_way: fn(),
        study: impl FnOnce(&Workers) -> T,
    ) -> T {
        let bar = Bar::new(unit);
        let report = bar.reporter();
        let cores = std::thread::available_parallelism().ok();
        study(&Workers {
            threads: self.threads.or(cores).unwrap_or(NonZeroUsize::MIN),
            interrupt: &interrupt::flag(),
            progress: &|done, runs| {
                under_way();
                report(done, runs);
            },
        })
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
