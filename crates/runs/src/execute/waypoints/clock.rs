//! Holds a run to the wall clock.

use std::time::{Duration, Instant};

use crate::RunOptions;

/// The longest that a sleep goes without looking for an interruption.
const LONGEST_SLEEP: f64 = 0.05;

pub(super) struct Clock<'a> {
    options: &'a RunOptions,
    /// The first wait, and the run's time then. Every deadline counts from it, so errors do not add up.
    origin: Option<(Instant, f64)>,
    /// The seconds behind at which it next says so.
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

    /// Returns at this time of the run, or when it is interrupted.
    pub(super) fn wait_until(&mut self, seconds: f64) {
        let (began, first) = *self.origin.get_or_insert_with(|| (Instant::now(), seconds));
        while !self.options.is_interrupted() {
            let late = began.elapsed().as_secs_f64() - (seconds - first);
            if late > self.tolerated {
                self.tolerated = 2.0 * late;
                let told = self.options.realtime.iter();
                told.for_each(|tell| tell.0(Duration::from_secs_f64(late)));
            }
            if late >= 0.0 {
                return;
            }
            std::thread::sleep(Duration::from_secs_f64(LONGEST_SLEEP.min(-late)));
        }
    }
}
