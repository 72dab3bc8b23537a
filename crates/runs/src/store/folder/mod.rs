//! Run folders: everything needed to read, repeat or continue a run. See docs/reference/run-folders.md.

mod checkpoint;
mod create;
mod delays;
mod history;
mod manifest;
mod recorder;
mod robot_paths;
mod snapshots;
mod table;
mod trace_file;
mod waypoint_file;

use std::fs;
use std::path::{Path, PathBuf};

use saddlesim_scenario::{OtherMethod, load};
use saddlesim_theory::Steps;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::xxh3_64;

pub(crate) use self::checkpoint::{Checkpoint, Progress};
pub(crate) use self::create::open_outputs;
pub use self::delays::read_draws;
pub use self::history::HistoryRow;
pub use self::manifest::{FORMAT_VERSION, Manifest, ManifestHeader};
pub(crate) use self::recorder::Recorder;
pub use self::robot_paths::RECORDED_ROBOTS;
pub use self::snapshots::SNAPSHOT_WIDTH;
pub use self::table::read_rows;
pub(crate) use self::waypoint_file::open_waypoints;
use super::lock::FolderLock;
use super::sink::Digest;
use crate::accuracy::AccuracyMeter;
use crate::error::Result;
use crate::monitor::hexadecimal;
use crate::outcome::States;
use crate::{Error, Outcome, Simulation};

/// The kind of folder, and the settings that it was started with.
pub const MANIFEST: &str = "manifest.json";
/// The resolved scenario.
pub const SCENARIO: &str = "scenario.toml";
/// The result.
pub const SUMMARY: &str = "summary.json";
const CHECKPOINT: &str = "checkpoint.json";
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
/// The keys of the trace and of the waypoints among a checkpoint's digests.
const TRACE_KEY: &str = "trace";
const WAYPOINTS_KEY: &str = "waypoints";

/// The copy in which a resumed run continues a trace outside its folder that another run may own.
const RESUMED_TRACE: &str = "resumed-trace.jsonl";

/// The files of a run, in the order in which they are removed. If that is cut short, the remaining
/// files can still be resumed or replaced.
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

const EDITED: &str = "it has changed since the run";

/// A run folder whose manifest has been read.
pub struct RunFolder {
    path: PathBuf,
    pub(crate) manifest: Manifest,
    manifest_hash: String,
    /// The lock, if this process writes the folder.
    _lock: Option<FolderLock>,
}

/// A hash of a text that ignores line endings.
pub fn text_hash(text: &str) -> String {
    hexadecimal(xxh3_64(text.replace('\r', "").as_bytes()))
}

/// A hash of JSON that ignores all white space.
fn json_hash(json: &str) -> String {
    text_hash(&json.replace([' ', '\t', '\n'], ""))
}

/// Reads a stored text file, in whatever encoding an editor has saved it.
pub fn read_text(path: &Path) -> Result<String> {
    let bytes = fs::read(path)
        .map_err(|error| Error::input(format!("cannot read {}: {error}", path.display())))?;
    let decoded = saddlesim_formats::text::decode(&bytes);
    Ok(decoded.map_err(|error| Error::damaged(path, error))?.text)
}

/// Reads a stored JSON file.
pub fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    serde_json::from_str(&read_text(path)?).map_err(|error| Error::damaged(path, error))
}

impl RunFolder {
    /// Opens a run folder for reading.
    pub fn open(path: &Path) -> Result<Self> {
        let file = path.join(MANIFEST);
        if !file.exists() {
            let reason = match path.exists() {
                true => &format!(
                    "it has no {MANIFEST}; a run that was stopped as it began must be started again"
                ),
                false => "it does not exist",
            };
            let message = format!("{} is not a run folder: {reason}", path.display());
            return Err(Error::input(message));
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

    /// Opens a run folder to resume it, and returns its checkpoint. A finished run's folder is not
    /// locked, so it may be read-only.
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

    /// The checkpoint to resume from. A finished run without its summary has none, and so runs
    /// again.
    fn usable_checkpoint(&self) -> Result<Option<Checkpoint<'static>>> {
        let is_usable =
            |found: &Checkpoint| found.progress.is_some() || self.file(SUMMARY).exists();
        Ok(self.checkpoint()?.filter(is_usable))
    }

    /// The path of one of its files.
    pub fn file(&self, name: impl AsRef<Path>) -> PathBuf {
        self.path.join(name)
    }

    fn damaged(&self, name: &str, reason: &str) -> Error {
        Error::damaged(&self.file(name), reason)
    }

    pub(crate) fn scenario_is_edited(&self) -> Result<bool> {
        Ok(text_hash(read_text(&self.file(SCENARIO))?.trim_end()) != self.manifest.scenario_hash)
    }

    /// The simulation exactly as it was started.
    pub fn simulation(&self, other: OtherMethod) -> Result<Simulation> {
        if self.scenario_is_edited()? {
            return Err(self.damaged(SCENARIO, EDITED));
        }
        let mut scenario = load(&self.file(SCENARIO), &[], other)?;
        scenario
            .warnings
            .clone_from(&self.manifest.scenario_warnings);
        let analysis = &self.manifest.analysis;
        let (saddle, problem) = (&analysis.saddle, &scenario.problem);
        if saddle.x.len() != problem.dimension()
            || analysis.optimum.x.len() != problem.dimension()
            || saddle.mu.len() != problem.constraints().len()
        {
            return Err(self.damaged(MANIFEST, "its saddle point does not fit the scenario"));
        }
        let analysis = analysis.clone().into_analysis(scenario.method.target);
        let steps = scenario.method.saddle_settings.map(|settings| Steps {
            nu: settings.nu,
            epsilon: settings.epsilon,
            alpha: self.manifest.alpha,
            tau: self.manifest.tau,
            dual_radius: analysis.constants.dual_radius,
        });
        Ok(Simulation::with_steps(&scenario, analysis.into(), steps))
    }

    /// Reads the checkpoint. Returns `None` if the run was killed before it wrote one.
    pub(crate) fn checkpoint(&self) -> Result<Option<Checkpoint<'static>>> {
        let file = self.file(CHECKPOINT);
        if !file.exists() {
            return Ok(None);
        }
        let checkpoint = Checkpoint::parse(&file, &read_text(&file)?)?;
        if checkpoint.manifest_hash != self.manifest_hash {
            let reason = format!("it is not the one that {CHECKPOINT} belongs to");
            return Err(self.damaged(MANIFEST, &reason));
        }
        Ok(Some(checkpoint))
    }

    /// The files that differ from their digests in the checkpoint. A table that is missing or has
    /// lost lines is an error.
    pub(crate) fn edited_files(&self) -> Result<Vec<PathBuf>> {
        let mut edited = Vec::new();
        let Some(checkpoint) = self.checkpoint()? else {
            return Ok(edited);
        };
        let is_table = |(name, _): &(&String, _)| *name != TRACE_KEY && *name != WAYPOINTS_KEY;
        for (name, stored) in checkpoint.digests.iter().filter(is_table) {
            let file = self.file(name);
            let found = Digest::of_file(&file).map_err(|error| Error::damaged(&file, error))?;
            if found.lines < stored.lines {
                let reason = format!("it has {} of its {} lines", found.lines, stored.lines);
                return Err(Error::damaged(&file, reason));
            }
            if found != *stored {
                edited.push(file);
            }
        }
        if let Some(stored) = &checkpoint.summary_hash
            && *stored != json_hash(&read_text(&self.file(SUMMARY))?)
        {
            edited.push(self.file(SUMMARY));
        }
        Ok(edited)
    }

    /// Fails if the folder has been edited since its last checkpoint.
    pub fn verify(&self) -> Result<()> {
        match self.edited_files()?.first() {
            Some(file) => Err(Error::damaged(file, EDITED)),
            None => Ok(()),
        }
    }

    /// A warning if the trace of a finished run is no longer the one it wrote.
    pub(crate) fn trace_warning(&self, checkpoint: &Checkpoint) -> Option<String> {
        let file = self.trace_file()?;
        let intact = Digest::of_file(&file).ok() == Some(*checkpoint.digests.get(TRACE_KEY)?);
        let file = file.display();
        (!intact).then(|| format!("The trace {file} is missing or has changed since the run."))
    }

    /// The summary. If an earlier release stored it without the accuracy and the named states, they
    /// are computed.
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
