//! Writes a run into its folder as it goes.

use std::collections::BTreeMap;
use std::io::{self, Write};

use saddlesim_engine::{CycleEnd, Draw};
use saddlesim_robots::Period;
use serde::Serialize;

use super::checkpoint::{Checkpoint, Progress};
use super::delays::DrawRow;
use super::{
    CHECKPOINT, DELAYS, HISTORY, HistoryRow, ROBOT_PATHS, RunFolder, SNAPSHOTS, SUMMARY,
    TRACE_SEAL, WAYPOINT_SEAL, delays, history, json_hash, robot_paths, snapshots,
};
use crate::error::{Result, cannot_write};
use crate::monitor::Monitor;
use crate::store::disk::{unshare, write_atomically};
use crate::store::sink::{Seal, Sink, Verified};
use crate::{Error, Outcome, Simulation};

/// A run without robots lacks the last.
const TABLES: [&str; 4] = [HISTORY, DELAYS, SNAPSHOTS, ROBOT_PATHS];

pub(crate) struct Recorder<'a> {
    folder: &'a RunFolder,
    simulation: &'a Simulation,
    /// In the order of [`TABLES`].
    tables: Vec<Table>,
    summary_hash: Option<String>,
}

/// `None` only while its sink is being sealed.
struct Table(Option<csv::Writer<Sink>>);

impl Table {
    fn new(sink: Sink) -> Self {
        Self(Some(
            csv::WriterBuilder::new()
                .has_headers(false)
                .from_writer(sink),
        ))
    }

    fn write(&mut self, row: impl Serialize) -> io::Result<()> {
        let writer = self.0.as_mut().ok_or(io::ErrorKind::BrokenPipe)?;
        writer.serialize(row).map_err(io::Error::other)
    }

    fn seal(&mut self) -> io::Result<Seal> {
        let writer = self.0.take().ok_or(io::ErrorKind::BrokenPipe)?;
        let mut sink = writer
            .into_inner()
            .map_err(csv::IntoInnerError::into_error)?;
        let seal = sink.seal()?;
        *self = Self::new(sink);
        Ok(seal)
    }
}

/// Cuts each table back to its seal, once all are found to begin as sealed.
fn open_tables(
    folder: &RunFolder,
    simulation: &Simulation,
    seal: impl Fn(&str) -> Result<Seal>,
) -> Result<Vec<Sink>> {
    let verify = |name: &str| {
        unshare(&folder.file(name)).map_err(Error::failed)?;
        Sink::verify(&folder.file(name), seal(name)?)
    };
    let count = TABLES.len() - usize::from(simulation.scenario.robots.is_none());
    let verified = TABLES
        .into_iter()
        .take(count)
        .map(verify)
        .collect::<Result<Vec<_>>>()?;
    // The summary of an interrupted run would no longer describe the tables.
    let summary = folder.file(SUMMARY);
    if summary.exists() {
        let removed = std::fs::remove_file(&summary).map_err(cannot_write(&summary));
        removed.map_err(Error::failed)?;
    }
    let sinks = verified.into_iter().map(Verified::continue_writing);
    sinks.collect::<io::Result<_>>().map_err(Error::failed)
}

impl<'a> Recorder<'a> {
    /// Starts the tables afresh.
    pub(crate) fn start(folder: &'a RunFolder, simulation: &'a Simulation) -> Result<Self> {
        let headers = [
            history::HEADER,
            delays::HEADER,
            &snapshots::header(&simulation.plan.problem),
            &robot_paths::header(&simulation.plan.problem),
        ];
        let mut sinks = open_tables(folder, simulation, |_| Ok(Seal::empty()))?;
        for (sink, header) in sinks.iter_mut().zip(headers) {
            writeln!(sink, "{header}").map_err(Error::failed)?;
        }
        Ok(Self::new(folder, simulation, sinks))
    }

    /// Goes on from a checkpoint. Nothing is cut unless every table is as it was then.
    pub(crate) fn resume(
        folder: &'a RunFolder,
        simulation: &'a Simulation,
        checkpoint: &Checkpoint,
    ) -> Result<Self> {
        let sinks = open_tables(folder, simulation, |name| {
            checkpoint.seals.get(name).copied().ok_or_else(|| {
                let reason = format!("it has no entry for {name}");
                Error::damaged(&folder.file(CHECKPOINT), reason)
            })
        })?;
        Ok(Self::new(folder, simulation, sinks))
    }

    fn new(folder: &'a RunFolder, simulation: &'a Simulation, sinks: Vec<Sink>) -> Self {
        Self {
            folder,
            simulation,
            tables: sinks.into_iter().map(Table::new).collect(),
            summary_hash: None,
        }
    }

    pub(crate) fn cycle(&mut self, monitor: &mut Monitor, end: &CycleEnd) -> io::Result<()> {
        if end.cycle % self.folder.manifest.history_every == 0 {
            self.tables[0].write(HistoryRow::measure(self.simulation, monitor, end))?;
        }
        if snapshots::is_due(end.cycle) {
            self.tables[2].write((
                end.cycle,
                end.tick,
                snapshots::leading(&self.simulation.in_user_units(end.x)),
                snapshots::leading(&self.simulation.multipliers_in_user_units(end.mu)),
            ))?;
        }
        Ok(())
    }

    pub(crate) fn period(&mut self, period: &Period) -> io::Result<()> {
        match snapshots::is_due(period.index) {
            true => self.tables[3].write(robot_paths::row(period)),
            false => Ok(()),
        }
    }

    pub(crate) fn draw(&mut self, draw: &Draw) -> io::Result<()> {
        self.tables[1].write(DrawRow::new(draw, &self.simulation.plan.problem))
    }

    /// Puts the tables, the trace and the waypoints on the disk, and then a checkpoint that vouches for them.
    pub fn checkpoint(
        &mut self,
        progress: Option<Progress>,
        trace: Option<&mut Sink>,
        waypoints: Option<&mut Sink>,
    ) -> io::Result<()> {
        let mut seals = BTreeMap::new();
        for (name, table) in TABLES.iter().zip(&mut self.tables) {
            seals.insert(name.to_string(), table.seal()?);
        }
        for (name, sink) in [(TRACE_SEAL, trace), (WAYPOINT_SEAL, waypoints)] {
            if let Some(sink) = sink {
                seals.insert(name.into(), sink.seal()?);
            }
        }
        let is_finished = progress.is_none();
        let manifest_hash = self.folder.manifest_hash.clone();
        Checkpoint {
            manifest_hash,
            summary_hash: self.summary_hash.clone(),
            seals,
            progress,
        }
        .write(&self.folder.file(CHECKPOINT))?;
        if is_finished {
            self.folder.release_trace();
        }
        Ok(())
    }

    pub fn summary(&mut self, outcome: &Outcome) -> io::Result<()> {
        let json = serde_json::to_string_pretty(outcome)? + "\n";
        self.summary_hash = Some(json_hash(&json));
        write_atomically(&self.folder.file(SUMMARY), json.as_bytes())
    }
}
