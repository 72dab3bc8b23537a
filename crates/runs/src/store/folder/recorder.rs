//! Writes a run into its folder as it goes.

use std::collections::BTreeMap;
use std::io::{self, Write};

use csv::WriterBuilder;
use saddlesim_engine::{CycleEnd, Draw};
use saddlesim_robots::Period;
use serde::Serialize;

use super::checkpoint::{Checkpoint, Progress};
use super::delays::DrawRow;
use super::{
    CHECKPOINT, DELAYS, HISTORY, HistoryRow, ROBOT_PATHS, RunFolder, SNAPSHOTS, SUMMARY, TRACE_KEY,
    WAYPOINTS_KEY, delays, history, json_hash, robot_paths, snapshots,
};
use crate::error::{Result, write_failure};
use crate::monitor::Monitor;
use crate::store::disk::{break_links, write_atomically};
use crate::store::sink::Sink;
use crate::{Error, Outcome, Simulation};

/// A run without robots has no `ROBOT_PATHS`.
const TABLES: [&str; 4] = [HISTORY, DELAYS, SNAPSHOTS, ROBOT_PATHS];

pub(crate) struct Recorder<'a> {
    folder: &'a RunFolder,
    simulation: &'a Simulation,
    /// In the order of [`TABLES`].
    tables: Vec<csv::Writer<Sink>>,
    summary_hash: Option<String>,
}

impl<'a> Recorder<'a> {
    /// Continues the tables from a checkpoint, or starts them afresh. No table is truncated unless
    /// all of them match the checkpoint.
    pub(crate) fn new(
        folder: &'a RunFolder,
        simulation: &'a Simulation,
        checkpoint: Option<&Checkpoint>,
    ) -> Result<Self> {
        let reopen = |name: &&str| {
            break_links(&folder.file(name)).map_err(Error::failed)?;
            let digest = Checkpoint::digest(checkpoint, name).ok_or_else(|| {
                let reason = format!("it has no entry for {name}");
                Error::damaged(&folder.file(CHECKPOINT), reason)
            })?;
            Sink::reopen(&folder.file(name), digest)
        };
        let count = TABLES.len() - usize::from(simulation.scenario.robots.is_none());
        let files: Vec<_> = TABLES[..count].iter().map(reopen).collect::<Result<_>>()?;
        // The summary of an interrupted run would no longer describe the tables.
        let summary = folder.file(SUMMARY);
        if summary.exists() {
            std::fs::remove_file(&summary).map_err(write_failure(&summary))?;
        }
        let headers = [
            history::HEADER,
            delays::HEADER,
            &snapshots::header(&simulation.plan.problem),
            &robot_paths::header(&simulation.plan.problem),
        ];
        let mut tables = Vec::new();
        for (file, header) in files.into_iter().zip(headers) {
            let mut sink = file.continue_writing()?;
            if checkpoint.is_none() {
                writeln!(sink, "{header}").map_err(Error::failed)?;
            }
            tables.push(WriterBuilder::new().has_headers(false).from_writer(sink));
        }
        Ok(Self {
            folder,
            simulation,
            tables,
            summary_hash: None,
        })
    }

    fn write(&mut self, table: usize, row: impl Serialize) -> io::Result<()> {
        self.tables[table].serialize(row).map_err(io::Error::other)
    }

    pub(crate) fn cycle(&mut self, monitor: &mut Monitor, end: &CycleEnd) -> io::Result<()> {
        if end.cycle % self.folder.manifest.history_every == 0 {
            self.write(0, HistoryRow::measure(self.simulation, monitor, end))?;
        }
        if snapshots::is_due(end.cycle) {
            let x = self.simulation.in_user_units(end.x);
            let mu = self.simulation.multipliers_in_user_units(end.mu);
            let (x, mu) = (snapshots::leading(&x), snapshots::leading(&mu));
            self.write(2, (end.cycle, end.tick, x, mu))?;
        }
        Ok(())
    }

    pub(crate) fn period(&mut self, period: &Period) -> io::Result<()> {
        match snapshots::is_due(period.index) {
            true => self.write(3, robot_paths::row(period)),
            false => Ok(()),
        }
    }

    pub(crate) fn draw(&mut self, draw: &Draw) -> io::Result<()> {
        self.write(1, DrawRow::new(draw, &self.simulation.plan.problem))
    }

    /// Syncs the tables, the trace and the waypoints, and then writes a checkpoint with their
    /// digests.
    pub fn checkpoint(
        &mut self,
        progress: Option<Progress>,
        trace: Option<&mut Sink>,
        waypoints: Option<&mut Sink>,
    ) -> io::Result<()> {
        let mut digests = BTreeMap::new();
        for (name, table) in TABLES.iter().zip(&mut self.tables) {
            table.flush()?;
            digests.insert(name.to_string(), table.get_ref().sync()?);
        }
        for (name, sink) in [(TRACE_KEY, trace), (WAYPOINTS_KEY, waypoints)] {
            if let Some(sink) = sink {
                sink.flush()?;
                digests.insert(name.into(), sink.sync()?);
            }
        }
        let is_finished = progress.is_none();
        let manifest_hash = self.folder.manifest_hash.clone();
        Checkpoint {
            manifest_hash,
            summary_hash: self.summary_hash.clone(),
            digests,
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
