//! Creates and checks study folders. Several processes may write to one folder at once, on
//! different machines and without locks, because every file is written atomically and all writers
//! produce the same bytes.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use saddlesim_runs::Error;
use saddlesim_runs::disk::{create_folder, replace_file, write_new};
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::{
    FORMAT_VERSION, MANIFEST, ManifestHeader, SCENARIO, SUMMARY, read_json, read_text, text_hash,
};
use saddlesim_scenario::{Scenario, has_custom_cost};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::options::StudyOptions;

/// The `manifest.json` of a study. Its field names are a stored format.
#[derive(Serialize, Deserialize)]
struct Manifest {
    #[serde(flatten)]
    label: ManifestHeader,
    saddlesim_version: String,
    /// The hash of each resolved scenario in the folder.
    scenarios: BTreeMap<String, String>,
    /// The study's parameters.
    study: Value,
}

/// Everything that determines a study's results. A folder belongs to one identity.
pub(super) struct Identity {
    pub(super) kind: &'static str,
    pub(super) parameters: Value,
    pub(super) base: Scenario,
    /// The file names and texts of further resolved scenarios to store.
    pub(super) others: Vec<(String, String)>,
    /// The files that the study writes besides the scenarios and the summary.
    pub(super) outputs: &'static [&'static str],
}

/// The resolved scenario under these overrides, if one of them may play a latency log. The log
/// affects the results, and the resolved text contains it, so it belongs to the [`Identity`].
pub(super) fn scenario_with_log(base: &Scenario, overrides: &[(String, String)]) -> Option<String> {
    overrides
        .iter()
        .find(|(_, value)| value.contains("trace"))?;
    Some(base.with_all(overrides).ok()?.to_toml())
}

pub(super) struct StudyFolder {
    pub(super) path: PathBuf,
    pub(super) manifest_hash: String,
    /// The release that began the study.
    pub(super) version: String,
}

impl StudyFolder {
    /// Creates the folder that the options name, or checks that it already holds the same study.
    /// Returns `None` if they name no folder.
    pub(super) fn claim(
        options: &StudyOptions,
        identity: &dyn Fn() -> Identity,
    ) -> Result<Option<Self>> {
        let Some(path) = &options.out else {
            return Ok(None);
        };
        let identity = identity();
        if has_custom_cost(&identity.base) {
            return Err(Error::input(
                "a study folder cannot hold a cost that is supplied as code",
            ));
        }
        let mut scenarios = identity.others;
        scenarios.push((SCENARIO.into(), identity.base.to_toml()));
        let mut hashes = BTreeMap::new();
        hashes.extend(
            scenarios
                .iter()
                .map(|(name, text)| (name.clone(), text_hash(text))),
        );
        let ours = Manifest {
            label: ManifestHeader {
                format_version: FORMAT_VERSION,
                kind: identity.kind.into(),
            },
            saddlesim_version: env!("CARGO_PKG_VERSION").into(),
            scenarios: hashes,
            study: identity.parameters,
        };
        let file = path.join(MANIFEST);
        let names = ours.scenarios.keys().map(|name| &**name);
        let mut names = names
            .chain(identity.outputs.iter().copied())
            .chain([SUMMARY]);
        // The manifest is written first and checked last. So if another process has just begun the
        // same study, its files are not mistaken for unrelated ones.
        let taken = names.find(|name| path.join(name).exists());
        if !file.exists() {
            match taken {
                Some(name) => return Err(refusal(path, &format!("a {name}"))),
                None if path.is_file() => {
                    let message = format!("{} is a file, not a folder", path.display());
                    return Err(Error::input(message));
                }
                None => create_folder(path)?,
            }
            write_new(&file, json(&ours)?.as_bytes())?;
        }

        let text = read_text(&file)?;
        match &*ManifestHeader::parse(&file, &text)?.kind {
            "run" => return Err(refusal(path, "a run")),
            kind if kind != identity.kind => return Err(refusal(path, &format!("a {kind} study"))),
            _ => {}
        }
        let found = serde_json::from_str(&text).map_err(|error| Error::damaged(&file, error))?;
        if let Some(part) = difference(path, &found, &ours) {
            return Err(refusal(
                path,
                &format!("a different study, which differs in its {part}"),
            ));
        }
        for (name, text) in &scenarios {
            let file = path.join(name);
            if !file.exists() {
                write_new(&file, text.as_bytes())?;
            } else if text_hash(&read_text(&file)?) != found.scenarios[name] {
                let reason =
                    "it has changed since the study began; remove it to have it written again";
                return Err(Error::damaged(&file, reason));
            }
        }
        Ok(Some(Self {
            path: path.into(),
            manifest_hash: text_hash(&text),
            version: found.saddlesim_version,
        }))
    }

    pub(super) fn write(&self, name: &str, contents: &[u8]) -> Result<()> {
        replace_file(&self.path.join(name), contents)
    }

    /// Writes `summary.json`. Call this last, because the file marks the study as finished.
    pub(super) fn write_summary(&self, summary: &impl Serialize) -> Result<()> {
        self.write(SUMMARY, json(summary)?.as_bytes())
    }
}

fn refusal(path: &Path, holds: &str) -> Error {
    Error::input(format!(
        "{} already holds {holds}; choose another folder",
        path.display()
    ))
}

/// Names the first part in which the stored manifest differs from ours.
fn difference(path: &Path, found: &Manifest, ours: &Manifest) -> Option<String> {
    let mut parts = [ours, found]
        .into_iter()
        .filter_map(|manifest| manifest.study.as_object())
        .flatten();
    if let Some((name, _)) = parts.find(|(name, _)| found.study.get(name) != ours.study.get(name)) {
        return Some(format!("`{name}`"));
    }
    // An earlier release may have written the same scenario with fewer defaults.
    let rewritten = |name: &str| {
        let stored = read_text(&path.join(name)).ok()?;
        let is_intact = text_hash(&stored) == found.scenarios[name];
        let scenario = Scenario::from_toml(&stored).ok().filter(|_| is_intact)?;
        Some(text_hash(&scenario.to_toml()))
    };
    let same = found.scenarios.keys().eq(ours.scenarios.keys())
        && ours.scenarios.iter().all(|(name, hash)| {
            found.scenarios[name] == *hash || rewritten(name).as_ref() == Some(hash)
        });
    (!same).then(|| "scenario or latency logs".into())
}

fn json(value: &impl Serialize) -> Result<String> {
    Ok(serde_json::to_string_pretty(value).map_err(Error::failed)? + "\n")
}

pub(super) fn read_summary<T: DeserializeOwned>(folder: &Path) -> Result<T> {
    let file = folder.join(SUMMARY);
    if !file.exists() {
        return Err(Error::input(format!(
            "the study in {} is not finished; the command that began it continues it",
            folder.display()
        )));
    }
    read_json(&file)
}
