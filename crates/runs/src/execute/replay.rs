//! Runs a folder's run again from its recorded delays and faults, and compares.

use std::io;
use std::iter::Peekable;
use std::path::{Path, PathBuf};

use saddlesim_engine::{CycleEnd, Failure, Flow, Job, Observer, Pulse};
use saddlesim_model::cores;

use super::session::{drive, is_interrupted};
use super::waypoints::Feed;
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
    let mut edited = folder.checkpoint()?.map_or(Ok(Vec::new()), |checkpoint| {
        folder.edited_files(&checkpoint)
    })?;
    let mut simulation = if folder.scenario_is_edited()? {
        edited.push(folder.file(SCENARIO));
        Simulation::new(&saddlesim_scenario::load(
            &folder.file(SCENARIO),
            &[],
            options.other_method()?,
        )?)?
    } else {
        folder.simulation(options.other_method()?)?
    };
    simulation.plan.ticks = stored.ticks;
    let engine = options.engine.unwrap_or(Engine::Fast);
    Feed::check(&simulation, options)?;
    let mut comparer = Comparer {
        monitor: Monitor::new(&simulation),
        history: read_rows(&folder.file(HISTORY))?.peekable(),
        feed: Feed::new(&simulation, options, open_waypoints(options, None)?)?,
        options,
        ticks: stored.ticks,
        unconfirmed: 0,
        difference: None,
        interrupted: false,
    };
    let recorded = Some(read_draws(&folder.file(DELAYS), &simulation.plan.problem)?);
    let ending = drive(
        Job {
            recorded,
            ..Job::new(&simulation.plan, &mut comparer)
        },
        engine,
        options,
    );
    let Comparer {
        monitor,
        mut feed,
        unconfirmed,
        difference,
        interrupted,
        ..
    } = comparer;
    let differs = |place: String| mismatch(&place, &edited);
    let ending = match (ending, difference) {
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
    feed.wait_for(ending.ticks);
    let mut outcome = monitor.conclude(ending, engine)?;
    if interrupted {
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
    // As JSON, in which an error that is not known equals itself.
    let robots = |run: &Outcome| serde_json::to_value(&run.robots).ok();
    if robots(&outcome) != robots(&stored) {
        return Err(differs(format!("in the robots of {SUMMARY}")));
    }
    outcome.warnings.extend(
        edited
            .iter()
            .map(|file| format!("{} has changed since the run.", file.display())),
    );
    Ok(outcome)
}

fn mismatch(place: &str, edited: &[PathBuf]) -> Error {
    let hints = edited
        .iter()
        .map(|file| format!("; {} has changed since the run", file.display()));
    Error::failed(format!(
        "the replay first differs from the stored run {place}{}",
        hints.collect::<String>()
    ))
}

struct Comparer<'a, Rows: Iterator> {
    monitor: Monitor<'a>,
    history: Peekable<Rows>,
    feed: Feed<'a>,
    options: &'a RunOptions,
    ticks: u64,
    /// The first cycle that no row has confirmed.
    unconfirmed: u64,
    /// The first cycle whose row differs.
    difference: Option<u64>,
    interrupted: bool,
}

impl<Rows: Iterator<Item = io::Result<HistoryRow>> + Send> Observer for Comparer<'_, Rows> {
    fn first_sample(&self) -> Option<u64> {
        self.monitor.first_sample()
    }

    fn is_paced(&self) -> bool {
        self.feed.is_paced()
    }

    fn sample(&mut self, tick: u64, x: &[f64]) -> io::Result<u64> {
        self.monitor
            .steer_robots(tick, x, |period| self.feed.period(period))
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
        self.feed.wait_for(tick);
        self.interrupted = is_interrupted(self.options, tick, self.ticks) || self.feed.is_closed;
        if self.interrupted {
            Pulse::Suspend
        } else {
            Pulse::Continue
        }
    }
}
