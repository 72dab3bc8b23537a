//! Study files: a sweep's flags, written down.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use saddlesim_model::lang::{did_you_mean, quoted};
use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use saddlesim_scenario::{point_at, syntax_help};
use toml::Spanned;
use toml::de::{DeString, DeTable, DeValue};

use super::axis::{Axis, split_list};
use crate::{Measure, numbers};

const KEYS: [&str; 6] = ["scenario", "seeds", "target", "measure", "set", "vary"];
/// A larger file is taken for a scenario without a look.
const MAX_BYTES: u64 = 4_000_000;

type Key<'a> = Spanned<DeString<'a>>;
type Item<'a> = Spanned<DeValue<'a>>;

/// What a study file says, or the defaults if the file is a scenario.
#[derive(Default)]
pub struct StudyFile {
    /// The scenario that it varies.
    pub scenario: PathBuf,
    /// The runs of each setting.
    pub seeds: Option<u64>,
    /// The error that counts as accurate.
    pub target: Option<f64>,
    /// The distance that it ranks by and follows.
    pub measure: Option<Measure>,
    /// The keys that it changes in every cell.
    pub set: Vec<(String, String)>,
    /// The keys that it varies.
    pub vary: Vec<Axis>,
    /// A warning, if the encoding was guessed.
    pub note: Option<String>,
    source: Source,
    /// Where each scenario key stands.
    places: Vec<(String, Range<usize>)>,
}

#[derive(Default)]
struct Source {
    name: String,
    text: String,
}

impl StudyFile {
    /// The study in this file. Anything else is a scenario, of which nothing is asked yet.
    pub fn open(path: &Path) -> Result<Self> {
        let is_small = |file: fs::Metadata| file.is_file() && file.len() <= MAX_BYTES;
        let bytes = fs::metadata(path)
            .is_ok_and(is_small)
            .then(|| fs::read(path).ok());
        let decoded = bytes
            .flatten()
            .and_then(|bytes| saddlesim_formats::text::decode(&bytes).ok());
        let Some(decoded) = decoded.filter(|decoded| is_study(&decoded.text)) else {
            return Ok(Self {
                scenario: path.into(),
                ..Self::default()
            });
        };
        let name = path.display().to_string();
        let note = decoded.note().map(|note| format!("{name}: {note}"));
        let text = decoded.text;
        let source = Source { name, text };
        let study = source.read()?;
        Ok(Self {
            scenario: path.with_file_name("").join(&study.scenario),
            note,
            source,
            ..study
        })
    }

    /// Adds the line of this file to an error about a key that it sets or varies.
    pub fn locate(&self, error: Error) -> Error {
        let message = error.to_string();
        let mut places = self.places.iter();
        match places.find(|(key, _)| message.contains(&format!("--set {key}="))) {
            Some((_, place)) => self.source.error(place.clone(), message),
            None => error,
        }
    }
}

/// Whether it has a `scenario` above all tables, or a table that only a study has.
fn is_study(text: &str) -> bool {
    let lines = || text.lines().map(str::trim);
    let names = |line: &str| line.split('=').next().map(str::trim) == Some("scenario");
    lines().take_while(|line| !line.starts_with('[')).any(names)
        || lines().any(|line| line.starts_with("[vary]") || line.starts_with("[set]"))
}

impl Source {
    fn error(&self, place: Range<usize>, message: impl std::fmt::Display) -> Error {
        Error::input(format!(
            "{message}\n{}",
            point_at(&self.name, &self.text, place)
        ))
    }

    fn read(&self) -> Result<StudyFile> {
        let table = DeTable::parse(&self.text).map_err(|error| {
            let message = format!("this is not valid TOML: {}", error.message().trim_end());
            let place = error.span().unwrap_or_default();
            let help = syntax_help(&self.text, place.start).map(|help| format!("\nhelp: {help}"));
            let error = self.error(place, message);
            Error::input(format!("{error}{}", help.unwrap_or_default()))
        })?;
        let mut study = StudyFile::default();
        for (key, item) in table.get_ref() {
            let expected = |what| self.error(item.span(), format!("expected {what}"));
            let number = || numbers::parse(self.spelling(item)).filter(|&number| number > 0.0);
            match (&**key.get_ref(), item.get_ref()) {
                ("scenario", DeValue::String(path)) => study.scenario = (**path).into(),
                ("scenario", _) => return Err(expected("the path of a scenario, in quotes")),
                ("seeds", _) => {
                    let seeds = number().filter(|number| number.fract() == 0.0);
                    study.seeds =
                        Some(seeds.ok_or_else(|| expected("a whole number above 0"))? as u64);
                }
                ("target", _) => {
                    study.target = Some(number().ok_or_else(|| expected("a number above 0"))?)
                }
                ("measure", _) => {
                    study.measure = Some(match self.spelling(item) {
                        "optimum_error" => Measure::OptimumError,
                        "primal_error" => Measure::PrimalError,
                        _ => return Err(expected("\"optimum_error\" or \"primal_error\"")),
                    });
                }
                (name @ ("set" | "vary"), DeValue::Table(table)) => {
                    let mut leaves = leaves("", table);
                    leaves.sort_by_key(|(_, key, _)| key.span().start);
                    for (path, key, item) in leaves {
                        match name {
                            "set" => study.set.push((path.clone(), self.spelling(item).into())),
                            _ => study.vary.push(self.axis(&path, item)?),
                        }
                        study.places.push((path, key.span()));
                    }
                }
                ("set" | "vary", _) => return Err(expected("a table of scenario keys")),
                (name, _) => {
                    let help = did_you_mean(name, KEYS)
                        .unwrap_or_else(|| format!("the keys of a study are {}", KEYS.join(", ")));
                    let error = self.error(key.span(), format!("unknown key {}", quoted(name)));
                    return Err(Error::input(format!("{error}\nhelp: {help}")));
                }
            }
        }
        if study.scenario.as_os_str().is_empty() {
            return Err(self.error(0..0, "a study starts with `scenario = \"FILE\"`"));
        }
        Ok(study)
    }

    /// A value as `--set` would take it.
    fn spelling<'a>(&'a self, item: &'a Item) -> &'a str {
        item.get_ref().as_str().unwrap_or(&self.text[item.span()])
    }

    fn axis(&self, key: &str, item: &Item) -> Result<Axis> {
        let items = match item.get_ref() {
            DeValue::Array(items) => Ok(items.iter().map(|item| self.spelling(item)).collect()),
            _ => split_list(self.spelling(item)),
        };
        let axis = items.and_then(|items| Axis::new(key, items));
        axis.map_err(|message| self.error(item.span(), message))
    }
}

/// The values in a table and the tables within it, with their dotted keys.
fn leaves<'a>(prefix: &str, table: &'a DeTable<'a>) -> Vec<(String, &'a Key<'a>, &'a Item<'a>)> {
    let below = |(key, item): (&'a Key, &'a Item)| {
        let path = format!("{prefix}{}", key.get_ref());
        match item.get_ref() {
            DeValue::Table(table) if !table.is_empty() => leaves(&(path + "."), table),
            _ => vec![(path, key, item)],
        }
    };
    table.iter().flat_map(below).collect()
}
