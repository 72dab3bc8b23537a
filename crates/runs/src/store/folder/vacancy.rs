//! Takes a folder for a new run, in an order that a rival or a kill cannot turn into damage.
//!
//! The lock comes first, and keeps out other runs. The manifest comes next, and keeps out studies,
//! which take no lock. The scenario comes last: with it, the run can be resumed.

use std::fs;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};

use super::trace_file::NewTrace;
use super::waypoint_file::{self, open_waypoints};
use super::{
    FORMAT_VERSION, MANIFEST, Manifest, ManifestHeader, RUN_FILES, RunFolder, SCENARIO, json_hash,
    read_text, text_hash,
};
use crate::error::{Result, cannot_write};
use crate::placeholders::{FlatAnalysis, stored_step_sizes};
use crate::store::disk::{create_folder, write_atomically, write_new};
use crate::store::lock::FolderLock;
use crate::store::sink::{Sink, Verified};
use crate::{Engine, Error, RunOptions, Simulation};

/// Opens a new run's folder, trace and waypoints. Nothing is replaced until all are known to be its own.
pub(crate) fn begin(
    simulation: &Simulation,
    engine: Engine,
    options: &RunOptions,
) -> Result<(Option<RunFolder>, Option<Sink>, Option<Verified>)> {
    simulation.plan.check_memory()?;
    let out = options.out.as_deref();
    let take = |path| Vacancy::take(path, simulation, options.overwrite);
    let vacancy = out.map(take).transpose()?;
    let trace = options.trace.as_ref();
    let trace = trace.map(|trace| NewTrace::open(trace, out)).transpose()?;
    let waypoints = open_waypoints(options, out)?;
    let Some(vacancy) = vacancy else {
        return Ok((
            None,
            trace.map(|trace| trace.start(None)).transpose()?,
            waypoints,
        ));
    };
    let (alpha, tau) = stored_step_sizes(simulation);
    let manifest = Manifest {
        format_version: FORMAT_VERSION,
        kind: "run".into(),
        saddlesim_version: env!("CARGO_PKG_VERSION").into(),
        engine,
        scenario_hash: text_hash(vacancy.scenario.trim_end()),
        history_every: options.history_every.unwrap_or(NonZeroU64::MIN),
        trace: trace.as_ref().and_then(NewTrace::resumable),
        waypoints: (options.waypoints.as_ref())
            .filter(|_| waypoints.as_ref().is_some_and(Verified::is_regular))
            .and_then(|file| waypoint_file::resumable(file, &vacancy.path)),
        alpha,
        tau,
        analysis: FlatAnalysis::in_method_units(simulation),
        scenario_warnings: simulation.scenario.warnings.clone(),
    };
    let manifest_hash = vacancy.claim(&manifest)?;
    let folder = RunFolder {
        path: vacancy.path,
        manifest,
        manifest_hash,
        _lock: Some(vacancy.lock),
    };
    let sink = trace.map(|trace| trace.start(Some(&folder))).transpose()?;
    write_atomically(&folder.file(SCENARIO), vacancy.scenario.as_bytes()).map_err(Error::failed)?;
    Ok((Some(folder), sink, waypoints))
}

impl RunFolder {
    /// Refuses early most places where a run would replace something unasked.
    pub fn check_replaceable(path: &Path, overwrite: bool) -> Result<()> {
        files_to_replace(path, overwrite, |_| true).map(drop)
    }
}

/// A locked folder, in which nothing has been changed yet.
struct Vacancy {
    path: PathBuf,
    lock: FolderLock,
    scenario: String,
    to_replace: Vec<&'static str>,
}

impl Vacancy {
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
        let is_ours = |file: &Path| fs::read(file).is_ok_and(|found| found == scenario.as_bytes());
        Ok(Self {
            to_replace: files_to_replace(path, overwrite, is_ours)?,
            path: path.into(),
            lock,
            scenario,
        })
    }

    /// Clears the folder, writes the manifest and gives its hash.
    fn claim(&self, manifest: &Manifest) -> Result<String> {
        for name in self.to_replace.iter().filter(|name| **name != MANIFEST) {
            let file = self.path.join(name);
            let removed = fs::remove_file(&file).map_err(cannot_write(&file));
            removed.map_err(Error::failed)?;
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

/// The files that a new run must replace, if it may. A scenario that `is_ours` is in nobody's way.
fn files_to_replace(
    path: &Path,
    overwrite: bool,
    is_ours: impl Fn(&Path) -> bool,
) -> Result<Vec<&'static str>> {
    let shown = path.display();
    if path.exists() && !path.is_dir() {
        return Err(Error::input(format!("{shown} is a file, not a folder")));
    }
    let is_there = |name: &&str| path.join(name).is_file() || path.join(name).is_symlink();
    let mut found = Vec::from_iter(RUN_FILES.into_iter().filter(is_there));
    let was_stopped_as_it_began = found == [MANIFEST];
    found.retain(|&name| name != SCENARIO || !is_ours(&path.join(name)));
    let Some(name) = found.last() else {
        return Ok(found);
    };
    // A study's manifest is written first and read last, so its files never pass for a run's.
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
