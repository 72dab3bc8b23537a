//! Repeats a stored run with its recorded delays and faults, and compares it with the stored one.

use std::io;
use std::iter::Peekable;
use std::path::{Path, PathBuf};

use saddlesim_engine::{CycleEnd, Failure, Flow, Job, Observer, Pulse};
use saddlesim_model::cores;
use saddlesim_scenario::load;

use super::session::run_engine;
use super::waypoints::WaypointStream;
use crate::error::Result;
use crate::monitor::{Monitor, hexadecimal};
use crate::store::folder::{
    DELAYS, HISTORY, HistoryRow, RunFolder, SCENARIO, SUMMARY, open_waypoints, read_draws,
    read_rows,
};
use crate::{Engine, Error, Outcome, RunOptions, Simulation};

/// Runs the run in a folder again, with its recorded delays and faults instead of the seed's, and
/// confirms its fingerprint. The folder is not written. The engine is `fast` unless `options` says
/// otherwise. An outcome that was interrupted by `options` confirms nothing.
///
/// # Errors
///
/// [`ErrorKind::Failed`](crate::ErrorKind::Failed), naming the first cycle that differs, or
/// [`ErrorKind::Input`](crate::ErrorKind::Input) if the folder is damaged.
pub fn replay(folder: impl AsRef<Path>, options: &RunOptions) -> Result<Outcome> {
    cores::with_limit(options.threads, || replay_folder(folder.as_ref(), options))
}

fn replay_folder(folder: &Path, options: &RunOptions) -> Result<Outcome> {
    let folder = RunFolder::open(folder)?;
    let stored = folder.summary()?;
    let mut edited = folder.edited_files()?;
    let mut simulation = if folder.scenario_is_edited()? {
        edited.push(folder.file(SCENARIO));
        Simulation::new(&load(&folder.file(SCENARIO), &[], options.other_method()?)?)?
    } else {
        folder.simulation(options.other_method()?)?
    };
    simulation.plan.ticks = stored.ticks;
    let engine = options.engine.unwrap_or(Engine::Fast);
    WaypointStream::check(&simulation, options)?;
    let mut checker = ReplayChecker {
        monitor: Monitor::new(&simulation),
        history: read_rows(&folder.file(HISTORY))?.peekable(),
        waypoints: WaypointStream::new(&simulation, options, open_waypoints(options, None)?)?,
        options,
        ticks: stored.ticks,
        unconfirmed: 0,
        difference: None,
        interrupted: false,
    };
    let mut job = Job::new(&simulation.plan, &mut checker);
    job.recorded = Some(read_draws(&folder.file(DELAYS), &simulation.plan.problem)?);
    let ending = run_engine(job, engine, options);
    let unconfirmed = checker.unconfirmed;
    let changed = |file: &PathBuf| format!("{} has changed since the run", file.display());
    let differs = |place: String| {
        let hints = String::from_iter(edited.iter().map(|file| format!("; {}", changed(file))));
        Error::failed(format!(
            "the replay first differs from the stored run {place}{hints}"
        ))
    };
    let ending = match (ending, checker.difference) {
        (_, Some(cycle)) if cycle == unconfirmed => {
            return Err(differs(format!("in cycle {cycle}")));
        }
        (_, Some(cycle)) => {
            return Err(differs(format!(
                "between cycles {unconfirmed} and {cycle}, as the history is thinned"
            )));
        }
        (Err(Failure::DrawMissing { cycle, tick }), _) => {
            return Err(differs(format!(
                "in cycle {cycle}: {DELAYS} lacks a draw that tick {tick} needs"
            )));
        }
        (ending, None) => ending?,
    };
    checker.waypoints.wait_for(ending.ticks);
    let mut outcome = checker.monitor.conclude(ending, engine)?;
    if checker.interrupted {
        return Ok(outcome);
    }
    if outcome.fingerprint != stored.fingerprint {
        return Err(differs(format!(
            "in cycle {unconfirmed} or later: it ends with fingerprint {}, and not as {SUMMARY} says with {}",
            outcome.fingerprint, stored.fingerprint
        )));
    }
    if (&outcome.x, &outcome.mu) != (&stored.x, &stored.mu) {
        return Err(differs(format!("in the final x or mu of {SUMMARY}")));
    }
    // The figures are compared as JSON, because an unknown error is NaN, and NaN ≠ NaN.
    let robots = |run: &Outcome| serde_json::to_value(&run.robots).ok();
    if robots(&outcome) != robots(&stored) {
        return Err(differs(format!("in the robots of {SUMMARY}")));
    }
    let warnings = edited.iter().map(|file| changed(file) + ".");
    outcome.warnings.extend(warnings);
    Ok(outcome)
}

/// Compares each cycle of a replay with its row in `history.csv`, if it has one.
struct ReplayChecker<'a, Rows: Iterator> {
    monitor: Monitor<'a>,
    history: Peekable<Rows>,
    waypoints: WaypointStream<'a>,
    options: &'a RunOptions,
    ticks: u64,
    /// The first cycle that no row has confirmed.
    unconfirmed: u64,
    /// The first cycle whose row differs.
    difference: Option<u64>,
    interrupted: bool,
}

impl<Rows: Iterator<Item = io::Result<HistoryRow>> + Send> Observer for ReplayChecker<'_, Rows> {
    fn first_sample(&self) -> Option<u64> {
        self.monitor.first_sample()
    }

    fn is_paced(&self) -> bool {
        self.waypoints.is_paced()
    }

    fn sample(&mut self, tick: u64, x: &[f64]) -> io::Result<u64> {
        self.monitor
            .control_robots(tick, x, |period| self.waypoints.period(period))
    }

    fn cycle(&mut self, end: &CycleEnd) -> io::Result<Flow> {
        let is_due =
            |row: &io::Result<HistoryRow>| row.as_ref().map_or(true, |row| row.cycle <= end.cycle);
        if let Some(row) = self.history.next_if(is_due).transpose()? {
            let measured = (end.tick, end.p, end.q, end.r, hexadecimal(end.fingerprint));
            if (row.tick, row.p, row.q, row.r, row.fingerprint) != measured {
                self.difference = Some(end.cycle);
                return Ok(Flow::Stop);
            }
            self.unconfirmed = end.cycle + 1;
        }
        self.monitor.cycle(end)
    }

    fn pulse(&mut self, tick: u64) -> Pulse {
        self.waypoints.wait_for(tick);
        self.options.report_progress(tick, self.ticks);
        self.interrupted = self.options.is_interrupted() || self.waypoints.is_closed;
        match self.interrupted {
            true => Pulse::Suspend,
            false => Pulse::Continue,
        }
    }
}
