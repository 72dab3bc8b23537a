//! Creates the folder of a new run, in an order that is safe against other processes and against
//! being killed.
//!
//! The lock is taken first, and keeps out other runs. The manifest is written next, and keeps out
//! studies, which take no lock. The scenario is written last; from then on, the run can be resumed.

use std::fs;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};

use super::trace_file::{open_trace, start_trace};
use super::waypoint_file::open_waypoints;
use super::{
    FORMAT_VERSION, MANIFEST, Manifest, ManifestHeader, RUN_FILES, RunFolder, SCENARIO, json_hash,
    read_text, text_hash,
};
use crate::error::{Result, write_failure};
use crate::options::TraceOptions;
use crate::placeholders::{FlatAnalysis, stored_step_sizes};
use crate::store::disk::{create_folder, resolve, write_atomically, write_new};
use crate::store::lock::FolderLock;
use crate::store::sink::{OpenedSink, Sink};
use crate::{Engine, Error, RunOptions, Simulation};

/// Opens a new run's folder, trace and waypoints. Nothing is replaced until all three have passed
/// their checks.
pub(crate) fn open_outputs(
    simulation: &Simulation,
    engine: Engine,
    options: &RunOptions,
) -> Result<(Option<RunFolder>, Option<Sink>, Option<OpenedSink>)> {
    simulation.plan.check_memory()?;
    let out = options.out.as_deref();
    let take = |path| LockedFolder::take(path, simulation, options.overwrite);
    let locked = out.map(take).transpose()?;
    let (trace, waypoints) = (open_trace(options)?, open_waypoints(options, out)?);
    let Some(locked) = locked else {
        let sink = trace.map(|trace| start_trace(trace, None)).transpose()?;
        return Ok((None, sink, waypoints));
    };
    // A path inside the folder is stored relative to it. A pipe is not stored at all.
    let stored_path = |opened: &Option<OpenedSink>| {
        let file = opened.as_ref()?.resolved_path()?;
        Some(PathBuf::from(
            file.strip_prefix(resolve(&locked.path)?).unwrap_or(&file),
        ))
    };
    let (alpha, tau) = stored_step_sizes(simulation);
    let manifest = Manifest {
        format_version: FORMAT_VERSION,
        kind: "run".into(),
        saddlesim_version: env!("CARGO_PKG_VERSION").into(),
        engine,
        scenario_hash: text_hash(locked.scenario.trim_end()),
        history_every: options.history_every.unwrap_or(NonZeroU64::MIN),
        trace: (options.trace.clone().zip(stored_path(&trace)))
            .map(|(trace, file)| TraceOptions { file, ..trace }),
        waypoints: stored_path(&waypoints),
        alpha,
        tau,
        analysis: FlatAnalysis::in_method_units(simulation),
        scenario_warnings: simulation.scenario.warnings.clone(),
    };
    let manifest_hash = locked.claim(&manifest)?;
    let folder = RunFolder {
        path: locked.path,
        manifest,
        manifest_hash,
        _lock: Some(locked.lock),
    };
    let sink = trace
        .map(|trace| start_trace(trace, Some(&folder)))
        .transpose()?;
    write_atomically(&folder.file(SCENARIO), locked.scenario.as_bytes()).map_err(Error::failed)?;
    Ok((Some(folder), sink, waypoints))
}

impl RunFolder {
    /// Fails if a new run may not replace what is at `path`. It takes no lock, so the run checks
    /// again.
    pub fn check_replaceable(path: &Path, overwrite: bool) -> Result<()> {
        files_to_replace(path, overwrite, |_| true).map(drop)
    }
}

/// A locked folder, in which nothing has been changed yet.
struct LockedFolder {
    path: PathBuf,
    lock: FolderLock,
    scenario: String,
    to_replace: Vec<&'static str>,
}

impl LockedFolder {
    fn take(path: &Path, simulation: &Simulation, overwrite: bool) -> Result<Self> {
        if saddlesim_scenario::has_custom_cost(&simulation.scenario) {
            return Err(Error::input(
                "a run folder cannot hold a cost that is supplied as code",
            ));
        }
        RunFolder::check_replaceable(path, overwrite)?;
        create_folder(path)?;
        let lock = FolderLock::take(path)?;
        let scenario = simulation.scenario.to_toml();
        let belongs_to_run =
            |file: &Path| fs::read(file).is_ok_and(|found| found == scenario.as_bytes());
        Ok(Self {
            to_replace: files_to_replace(path, overwrite, belongs_to_run)?,
            path: path.into(),
            lock,
            scenario,
        })
    }

    /// Clears the folder, writes the manifest and returns its hash.
    fn claim(&self, manifest: &Manifest) -> Result<String> {
        for name in self.to_replace.iter().filter(|name| **name != MANIFEST) {
            let file = self.path.join(name);
            fs::remove_file(&file).map_err(write_failure(&file))?;
        }
        let file = self.path.join(MANIFEST);
        let json = serde_json::to_string_pretty(manifest).map_err(Error::failed)? + "\n";
        if self.to_replace.contains(&MANIFEST) {
            write_atomically(&file, json.as_bytes()).map_err(Error::failed)?;
        } else if !write_new(&file, json.as_bytes())? {
            return Err(Error::input(format!(
                "{} already holds a {MANIFEST}; choose another folder",
                self.path.display()
            )));
        }
        Ok(json_hash(&json))
    }
}

/// The files that a new run must replace, or an error if it may not. A `scenario.toml` that
/// `belongs_to_run` is left out.
fn files_to_replace(
    path: &Path,
    overwrite: bool,
    belongs_to_run: impl Fn(&Path) -> bool,
) -> Result<Vec<&'static str>> {
    let shown = path.display();
    if path.exists() && !path.is_dir() {
        return Err(Error::input(format!("{shown} is a file, not a folder")));
    }
    let is_there = |name: &&str| path.join(name).is_file() || path.join(name).is_symlink();
    let mut found = Vec::from_iter(RUN_FILES.into_iter().filter(is_there));
    let was_stopped_as_it_began = found == [MANIFEST];
    found.retain(|&name| name != SCENARIO || !belongs_to_run(&path.join(name)));
    let Some(name) = found.last() else {
        return Ok(found);
    };
    // A study writes its manifest first, so its files are never taken for a run's.
    let manifest = path.join(MANIFEST);
    match read_text(&manifest).and_then(|text| ManifestHeader::parse(&manifest, &text)) {
        Ok(label) if label.kind != "run" => Err(Error::input(format!(
            "{shown} holds a {} study; choose another folder",
            label.kind
        ))),
        _ if overwrite => Ok(found),
        Ok(_) if was_stopped_as_it_began => Ok(found),
        Ok(_) => Err(Error::input(format!(
            "{shown} already holds a run; choose another folder, replace it with --force, or \
             continue it with `saddlesim resume`"
        ))),
        Err(_) => Err(Error::input(format!(
            "{shown} already holds a {name}; choose another folder, or replace it with --force"
        ))),
    }
}
