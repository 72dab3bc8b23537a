//! Run folders: everything needed to read, repeat or continue a run. See docs/reference/run-folders.md.

mod checkpoint;
mod delays;
mod history;
mod manifest;
mod recorder;
mod robot_paths;
mod snapshots;
mod table;
mod trace_file;
mod vacancy;
mod waypoint_file;

use std::fs;
use std::path::{Path, PathBuf};

use saddlesim_scenario::OtherMethod;
use saddlesim_theory::Steps;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::xxh3_64;

pub(crate) use self::checkpoint::{Checkpoint, Progress};
pub use self::delays::read_draws;
pub use self::history::HistoryRow;
pub use self::manifest::{FORMAT_VERSION, Manifest, ManifestHeader};
pub(crate) use self::recorder::Recorder;
pub use self::robot_paths::RECORDED_ROBOTS;
pub use self::snapshots::SNAPSHOT_WIDTH;
pub use self::table::read_rows;
pub(crate) use self::vacancy::begin;
pub(crate) use self::waypoint_file::open_waypoints;
use super::lock::FolderLock;
use super::sink::Seal;
use crate::accuracy::AccuracyMeter;
use crate::error::Result;
use crate::monitor::hexadecimal;
use crate::outcome::States;
use crate::{Error, Outcome, Simulation};

/// What kind of folder it is, and what it was started with.
pub const MANIFEST: &str = "manifest.json";
/// The resolved scenario.
pub const SCENARIO: &str = "scenario.toml";
/// The result.
pub const SUMMARY: &str = "summary.json";
pub(crate) const CHECKPOINT: &str = "checkpoint.json";
/// A row for each cycle.
pub const HISTORY: &str = "history.csv";
/// Every delay drawn and every fault.
pub const DELAYS: &str = "delays.csv";
/// States and multipliers at some cycles.
pub const SNAPSHOTS: &str = "snapshots.csv";
/// The robots at some control periods, if there are any.
pub const ROBOT_PATHS: &str = "robot-paths.csv";
/// The HTML report.
pub const REPORT: &str = "report.html";
/// The trace's key among a checkpoint's seals.
pub(crate) const TRACE_SEAL: &str = "trace";
/// That of the waypoints, in an unfinished run.
const WAYPOINT_SEAL: &str = "waypoints";

/// The trace, once the one outside the folder has turned out not to be this run's alone.
const RESUMED_TRACE: &str = "resumed-trace.jsonl";

/// The files that belong to a run. They are removed in this order, so that what a kill leaves of
/// them can still be resumed or started again.
const RUN_FILES: [&str; 10] = [
    REPORT,
    SUMMARY,
    CHECKPOINT,
    HISTORY,
    DELAYS,
    SNAPSHOTS,
    ROBOT_PATHS,
    RESUMED_TRACE,
    SCENARIO,
    MANIFEST,
];

/// A run folder whose manifest has been read.
pub struct RunFolder {
    path: PathBuf,
    pub(crate) manifest: Manifest,
    manifest_hash: String,
    /// Held by the one process that writes the folder.
    _lock: Option<FolderLock>,
}

/// A hash that survives a change of line endings.
pub fn text_hash(text: &str) -> String {
    hexadecimal(xxh3_64(text.replace('\r', "").as_bytes()))
}

/// A hash that survives a change of indentation too.
fn json_hash(json: &str) -> String {
    text_hash(&json.replace([' ', '\t', '\n'], ""))
}

/// A stored text file, however an editor has saved it since.
pub fn read_text(path: &Path) -> Result<String> {
    let bytes = fs::read(path)
        .map_err(|error| Error::input(format!("cannot read {}: {error}", path.display())))?;
    Ok(saddlesim_formats::text::decode(&bytes)
        .map_err(|error| Error::damaged(path, error))?
        .text)
}

/// A stored JSON file.
pub fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    serde_json::from_str(&read_text(path)?).map_err(|error| Error::damaged(path, error))
}

impl RunFolder {
    /// Opens a run folder for reading.
    pub fn open(path: &Path) -> Result<Self> {
        let file = path.join(MANIFEST);
        if !file.exists() {
            let reason = if path.exists() {
                format!(
                    "it has no {MANIFEST}; a run that was stopped as it began must be started again"
                )
            } else {
                "it does not exist".into()
            };
            return Err(Error::input(format!(
                "{} is not a run folder: {reason}",
                path.display()
            )));
        }
        let text = read_text(&file)?;
        let kind = ManifestHeader::parse(&file, &text)?.kind;
        if kind != "run" {
            return Err(Error::input(format!(
                "{} holds a {kind} study, not a run",
                path.display()
            )));
        }
        let manifest = serde_json::from_str(&text).map_err(|error| Error::damaged(&file, error))?;
        Ok(Self {
            path: path.into(),
            manifest,
            manifest_hash: json_hash(&text),
            _lock: None,
        })
    }

    /// Opens a run folder to continue it, with the checkpoint to go on from. One whose run has
    /// finished is not locked, so it may be read-only.
    pub(crate) fn open_to_continue(path: &Path) -> Result<(Self, Option<Checkpoint<'static>>)> {
        let unlocked = Self::open(path)?;
        if let Ok(finished @ Some(Checkpoint { progress: None, .. })) = unlocked.usable_checkpoint()
        {
            return Ok((unlocked, finished));
        }
        let folder = Self {
            _lock: Some(FolderLock::take(path)?),
            ..Self::open(path)?
        };
        if !folder.file(SCENARIO).exists() && !folder.file(HISTORY).exists() {
            return Err(Error::input(format!(
                "the run in {} was stopped as it began; start it again with `saddlesim run`",
                path.display()
            )));
        }
        let checkpoint = folder.usable_checkpoint()?;
        Ok((folder, checkpoint))
    }

    /// A finished run that has lost its summary is simply done again.
    fn usable_checkpoint(&self) -> Result<Option<Checkpoint<'static>>> {
        let is_usable =
            |found: &Checkpoint| found.progress.is_some() || self.file(SUMMARY).exists();
        Ok(self.checkpoint()?.filter(is_usable))
    }

    /// The path of one of its files.
    pub fn file(&self, name: impl AsRef<Path>) -> PathBuf {
        self.path.join(name)
    }

    pub(crate) fn scenario_is_edited(&self) -> Result<bool> {
        Ok(text_hash(read_text(&self.file(SCENARIO))?.trim_end()) != self.manifest.scenario_hash)
    }

    /// The simulation exactly as it was started.
    pub fn simulation(&self, other: OtherMethod) -> Result<Simulation> {
        if self.scenario_is_edited()? {
            return Err(Error::damaged(
                &self.file(SCENARIO),
                "it has changed since the run",
            ));
        }
        let mut scenario = saddlesim_scenario::load(&self.file(SCENARIO), &[], other)?;
        scenario
            .warnings
            .clone_from(&self.manifest.scenario_warnings);
        let Manifest {
            alpha,
            tau,
            analysis,
            ..
        } = &self.manifest;
        let (saddle, problem) = (&analysis.saddle, &scenario.problem);
        if saddle.x.len() != problem.dimension()
            || analysis.optimum.x.len() != problem.dimension()
            || saddle.mu.len() != problem.constraints().len()
        {
            return Err(Error::damaged(
                &self.file(MANIFEST),
                "its saddle point does not fit the scenario",
            ));
        }
        let analysis = analysis.clone().into_analysis(scenario.method.target);
        let steps = scenario.method.saddle_settings.map(|settings| Steps {
            nu: settings.nu,
            epsilon: settings.epsilon,
            alpha: *alpha,
            tau: *tau,
            dual_radius: analysis.constants.dual_radius,
        });
        Ok(Simulation::with_steps(&scenario, analysis.into(), steps))
    }

    /// `None` if the run was killed before it wrote one.
    pub(crate) fn checkpoint(&self) -> Result<Option<Checkpoint<'static>>> {
        let file = self.file(CHECKPOINT);
        if !file.exists() {
            return Ok(None);
        }
        let checkpoint = Checkpoint::parse(&file, &read_text(&file)?)?;
        if checkpoint.manifest_hash != self.manifest_hash {
            return Err(Error::damaged(
                &self.file(MANIFEST),
                format!("it is not the one that {CHECKPOINT} belongs to"),
            ));
        }
        Ok(Some(checkpoint))
    }

    /// The files that no longer are as a checkpoint sealed them. A table that is missing or has lost
    /// lines is an error.
    pub(crate) fn edited_files(&self, checkpoint: &Checkpoint) -> Result<Vec<PathBuf>> {
        let mut edited = Vec::new();
        for (name, sealed) in checkpoint
            .seals
            .iter()
            .filter(|(name, _)| ![TRACE_SEAL, WAYPOINT_SEAL].contains(&name.as_str()))
        {
            let file = self.file(name);
            let found = Seal::of_file(&file).map_err(|error| Error::damaged(&file, error))?;
            if found.lines < sealed.lines {
                return Err(Error::damaged(
                    &file,
                    format!("it has {} of its {} lines", found.lines, sealed.lines),
                ));
            }
            if found != *sealed {
                edited.push(file);
            }
        }
        if let Some(sealed) = &checkpoint.summary_hash
            && *sealed != json_hash(&read_text(&self.file(SUMMARY))?)
        {
            edited.push(self.file(SUMMARY));
        }
        Ok(edited)
    }

    /// Refuses a folder whose files are not all as the checkpoint left them.
    pub(crate) fn check_unedited(&self, checkpoint: &Checkpoint) -> Result<()> {
        match self.edited_files(checkpoint)?.first() {
            Some(file) => Err(Error::damaged(file, "it has changed since the run")),
            None => Ok(()),
        }
    }

    /// Refuses a folder that has been edited since its last checkpoint.
    pub fn verify(&self) -> Result<()> {
        let checkpoint = self.checkpoint()?;
        checkpoint.map_or(Ok(()), |checkpoint| self.check_unedited(&checkpoint))
    }

    /// A warning if the trace of a finished run is no longer the one it wrote.
    pub(crate) fn trace_warning(&self, checkpoint: &Checkpoint) -> Option<String> {
        let file = self.trace_file()?;
        let intact = Seal::of_file(&file).ok() == Some(*checkpoint.seals.get(TRACE_SEAL)?);
        (!intact).then(|| {
            format!(
                "The trace {} is missing or has changed since the run.",
                file.display()
            )
        })
    }

    /// The summary, with the accuracy and the states worked out if an earlier release stored it without.
    pub fn outcome(&self, simulation: &Simulation) -> Result<Outcome> {
        let mut outcome = self.summary()?;
        if outcome.accuracy().is_none()
            && outcome.x.len() == simulation.scenario.problem.dimension()
            && let Some(meter) = AccuracyMeter::if_solved(simulation)
        {
            let accuracy = meter.measure(&outcome.x);
            outcome.objective_gap = accuracy.objective_gap;
            outcome.relative_violation = accuracy.relative_violation;
            outcome.optimum_error = accuracy.optimum_error;
            outcome.states = States::of_agents(&simulation.scenario.problem, &outcome.x);
        }
        Ok(outcome)
    }

    /// The outcome of a run that has finished or was interrupted.
    pub fn summary(&self) -> Result<Outcome> {
        let file = self.file(SUMMARY);
        if !file.exists() {
            return Err(Error::input(format!(
                "{} is missing; if the run was killed, finish it with `saddlesim resume` first",
                file.display()
            )));
        }
        read_json(&file)
    }
}
