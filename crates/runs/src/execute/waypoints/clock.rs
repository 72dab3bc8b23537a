//! Paces a run by the wall clock, for `--realtime`.

use std::time::{Duration, Instant};

use crate::RunOptions;

/// The longest sleep, in seconds, between checks for an interruption.
const LONGEST_SLEEP: f64 = 0.05;

pub(super) struct Clock<'a> {
    options: &'a RunOptions,
    /// The wall time and the simulated time of the first wait. Every deadline counts from them, so
    /// errors do not accumulate.
    origin: Option<(Instant, f64)>,
    /// The lag in seconds above which the caller is next told that the run is behind.
    tolerated: f64,
}

impl<'a> Clock<'a> {
    pub(super) fn new(options: &'a RunOptions, tolerated: f64) -> Self {
        Self {
            options,
            origin: None,
            tolerated,
        }
    }

    /// Sleeps until this simulated time is due, or the run is interrupted.
    pub(super) fn wait_until(&mut self, seconds: f64) {
        let (began, first) = *self.origin.get_or_insert_with(|| (Instant::now(), seconds));
        while !self.options.is_interrupted() {
            let late = began.elapsed().as_secs_f64() - (seconds - first);
            if late > self.tolerated {
                self.tolerated = 2.0 * late;
                let callbacks = self.options.realtime.iter();
                callbacks.for_each(|report| report.0(Duration::from_secs_f64(late)));
            }
            if late >= 0.0 {
                return;
            }
            std::thread::sleep(Duration::from_secs_f64(LONGEST_SLEEP.min(-late)));
        }
    }
}
