//! Carries out a simulation: from tick 0, from a checkpoint, or as the replay of a stored run.

mod misread_tables;
mod replay;
mod session;
mod waypoints;

pub use self::replay::replay;
pub use self::session::{continue_run, resume};
use saddlesim_model::cores;

use crate::error::Result;
use crate::{Outcome, RunObserver, RunOptions, Simulation};

impl Simulation {
    /// Runs with the default engine, and writes no file.
    ///
    /// # Errors
    ///
    /// If a value turns non-finite, or a cost supplied as code panics.
    pub fn run(&self) -> Result<Outcome> {
        self.run_with(&RunOptions::default())
    }

    /// Runs with a chosen engine, run folder or trace.
    ///
    /// # Errors
    ///
    /// As [`Simulation::run`], and if a file cannot be written or holds an earlier run.
    pub fn run_with(&self, options: &RunOptions) -> Result<Outcome> {
        cores::with_limit(options.threads, || session::start(self, options, None))
    }

    /// Runs as [`Simulation::run_with`] does, and tells an observer of each cycle and message.
    ///
    /// # Errors
    ///
    /// As [`Simulation::run_with`].
    pub fn observe(&self, options: &RunOptions, observer: &mut dyn RunObserver) -> Result<Outcome> {
        cores::with_limit(options.threads, || {
            session::start(self, options, Some(observer))
        })
    }
}
