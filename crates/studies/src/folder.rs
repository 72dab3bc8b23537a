//! Study folders. Several processes may write one at once, on different machines and without
//! locks: every file appears in one step, and whoever writes it writes the same bytes.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use saddlesim_runs::Error;
use saddlesim_runs::disk::{create_folder, replace_file, write_new};
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::{
    FORMAT_VERSION, MANIFEST, ManifestHeader, SCENARIO, SUMMARY, read_json, read_text, text_hash,
};
use saddlesim_scenario::Scenario;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// `manifest.json` of a study; a stored format.
#[derive(Serialize, Deserialize)]
struct Manifest {
    #[serde(flatten)]
    label: ManifestHeader,
    saddlesim_version: String,
    /// The hash of each resolved scenario in the folder.
    scenarios: BTreeMap<String, String>,
    /// What was asked.
    study: Value,
}

/// All that decides a study's results.
pub(super) struct Identity<'a, Q> {
    pub(super) kind: &'a str,
    pub(super) question: &'a Q,
    pub(super) base: &'a Scenario,
    /// Further resolved scenarios to keep, with their file names.
    pub(super) others: Vec<(String, String)>,
    /// The names of what it writes besides the scenarios and the summary.
    pub(super) outputs: &'a [&'a str],
}

pub(super) struct StudyFolder {
    pub(super) path: PathBuf,
    pub(super) manifest_hash: String,
    /// The release that began the study.
    pub(super) version: String,
}

impl StudyFolder {
    /// Makes the folder this study's, or confirms that it already is.
    pub(super) fn claim(path: &Path, identity: Identity<impl Serialize>) -> Result<Self> {
        if saddlesim_scenario::has_custom_cost(identity.base) {
            return Err(Error::input(
                "a study folder cannot hold a cost that is supplied as code",
            ));
        }
        let mut scenarios = identity.others;
        scenarios.push((SCENARIO.into(), identity.base.to_toml()));
        let hashed = |(name, text): &(String, String)| (name.clone(), text_hash(text));
        let ours = Manifest {
            label: ManifestHeader {
                format_version: FORMAT_VERSION,
                kind: identity.kind.into(),
            },
            saddlesim_version: env!("CARGO_PKG_VERSION").into(),
            scenarios: scenarios.iter().map(hashed).collect(),
            study: serde_json::to_value(identity.question).map_err(Error::failed)?,
        };
        let file = path.join(MANIFEST);
        let names = ours.scenarios.keys().map(|name| &**name);
        let mut names = names
            .chain(identity.outputs.iter().copied())
            .chain([SUMMARY]);
        // The manifest is written first and looked for last, so a study that another process has
        // just begun never passes for someone else's files.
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
        Ok(Self {
            path: path.into(),
            manifest_hash: text_hash(&text),
            version: found.saddlesim_version,
        })
    }

    pub(super) fn write(&self, name: &str, contents: &[u8]) -> Result<()> {
        replace_file(&self.path.join(name), contents)
    }

    /// Written last, it marks the study as finished.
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

/// The first part in which the stored study is not ours.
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
