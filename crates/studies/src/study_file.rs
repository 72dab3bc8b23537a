//! Reads study files, which hold the flags of a sweep or a comparison as TOML.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use saddlesim_formats::text::{Decoded, decode};
use saddlesim_model::lang::{did_you_mean, quoted};
use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use saddlesim_scenario::{point_at, syntax_help};
use toml::Spanned;
use toml::de::{DeString, DeTable, DeValue};

use crate::compare::{NamedRegime, Tuning};
use crate::sweep::{Axis, split_list};
use crate::{Measure, numbers};

const SWEEP_KEYS: &[&str] = &["scenario", "seeds", "target", "measure", "set", "vary"];
const COMPARE_KEYS: &[&str] = &[
    "scenario",
    "algorithms",
    "seeds",
    "accuracy",
    "budget",
    "tuning",
    "set",
    "vary",
    "regimes",
];
/// A larger file is assumed to be a scenario, and is not read here.
const MAX_BYTES: u64 = 4_000_000;

/// A key that a study file sets or varies, one of its values, and the key's position in the file.
type Place = (String, String, Range<usize>);
type Key<'a> = Spanned<DeString<'a>>;
type Item<'a> = Spanned<DeValue<'a>>;

/// What a study file says, or the defaults if the file is a scenario.
#[derive(Default)]
pub struct StudyFile {
    /// The path of the scenario that the study varies.
    pub scenario: PathBuf,
    /// The number of runs for each setting.
    pub seeds: Option<u64>,
    /// The error that counts as accurate.
    pub target: Option<f64>,
    /// The error measure by which a sweep ranks its settings.
    pub measure: Option<Measure>,
    /// The algorithms to compare.
    pub algorithms: Vec<String>,
    /// The accuracy that the algorithms must reach.
    pub accuracy: Option<f64>,
    /// The ticks of pilot runs that each tuning may spend.
    pub budget: Option<u64>,
    /// When the algorithms are tuned.
    pub tuning: Option<Tuning>,
    /// The regimes in `[regimes]`.
    pub regimes: Vec<NamedRegime>,
    /// The overrides in `[set]`, which hold in every run.
    pub set: Vec<(String, String)>,
    /// The keys in `[vary]`, with their values.
    pub vary: Vec<Axis>,
    /// A warning, if the encoding was guessed.
    pub note: Option<String>,
    source: Source,
    places: Vec<Place>,
}

#[derive(Default)]
struct Source {
    name: String,
    text: String,
}

impl StudyFile {
    /// Reads the sweep in this file. If the file is not a study, it becomes the scenario of a study
    /// with default settings.
    pub fn open(path: &Path) -> Result<Self> {
        Self::with_keys(path, SWEEP_KEYS)
    }

    /// Like [`Self::open`], for a comparison.
    pub fn open_comparison(path: &Path) -> Result<Self> {
        Self::with_keys(path, COMPARE_KEYS)
    }

    fn with_keys(path: &Path, keys: &[&str]) -> Result<Self> {
        let Some(decoded) = small_text(path).filter(|decoded| is_study(&decoded.text)) else {
            return Ok(Self {
                scenario: path.into(),
                ..Self::default()
            });
        };
        let name = path.display().to_string();
        let note = decoded.note().map(|note| format!("{name}: {note}"));
        let text = decoded.text;
        let source = Source { name, text };
        let study = source.read(keys)?;
        Ok(Self {
            scenario: path.with_file_name("").join(&study.scenario),
            note,
            source,
            ..study
        })
    }

    /// Makes an error about a key of this file point at its line. The scenario receives these keys
    /// as overrides, and so blames `--set`.
    pub fn locate(&self, error: Error) -> Error {
        let message = error.to_string();
        let point =
            |(_, _, place): &Place| point_at(&self.source.name, &self.source.text, place.clone());
        let relocated = message.lines().map(|line| {
            let shown = line.strip_prefix(" --> --set ");
            let is_shown =
                |(key, value, _): &&Place| shown.is_some_and(|shown| shows(shown, key, value));
            self.places
                .iter()
                .find(is_shown)
                .map_or(line.to_owned(), point)
        });
        let mut located = Vec::from_iter(relocated).join("\n");
        // An error about the key itself has no place yet.
        if !message.contains(" --> ")
            && let Some(place) = self
                .places
                .iter()
                .find(|place| message.contains(&quoted(&place.0)))
        {
            located = format!("{located}\n{}", point(place));
        }
        if located == message {
            error
        } else {
            Error::input(located)
        }
    }
}

/// Whether `shown` is the override `key=value` as a message shows it, which may be cut short.
fn shows(shown: &str, key: &str, value: &str) -> bool {
    // A comparison passes `method.ALGORITHM.KEY` to that algorithm as `method.KEY`.
    let own = key
        .strip_prefix("method.")
        .and_then(|rest| rest.split_once('.'));
    let mut keys = [key.to_owned()]
        .into_iter()
        .chain(own.map(|(_, key)| format!("method.{key}")));
    keys.any(|key| {
        let setting = format!("{key}={value}").replace(char::is_control, " ");
        setting == shown
            || shown
                .strip_suffix('…')
                .is_some_and(|start| setting.starts_with(start))
    })
}

fn small_text(path: &Path) -> Option<Decoded> {
    let file = fs::metadata(path).ok();
    file.filter(|file| file.is_file() && file.len() <= MAX_BYTES)?;
    decode(&fs::read(path).ok()?).ok()
}

/// The keys of a scenario file's `[method]`, as overrides, even if the scenario is invalid.
pub fn method_keys(path: &Path) -> Option<Vec<(String, String)>> {
    let source = Source {
        name: String::new(),
        text: small_text(path)?.text,
    };
    let document = DeTable::parse(&source.text).ok()?;
    let table = document.get_ref().get("method")?.get_ref().as_table()?;
    let spelled = |(path, _, item)| (path, source.spelling(item).into());
    Some(leaves("method.", table).into_iter().map(spelled).collect())
}

/// Whether the text has a `scenario` above all tables, or a table that only a study has.
fn is_study(text: &str) -> bool {
    let lines = || text.lines().map(str::trim);
    let names = |line: &str| line.split('=').next().map(str::trim) == Some("scenario");
    lines().take_while(|line| !line.starts_with('[')).any(names)
        || lines().any(|line| {
            ["[vary]", "[set]", "[regimes"]
                .iter()
                .any(|table| line.starts_with(table))
        })
}

impl Source {
    fn error(&self, place: Range<usize>, message: impl std::fmt::Display) -> Error {
        Error::input(format!(
            "{message}\n{}",
            point_at(&self.name, &self.text, place)
        ))
    }

    fn read(&self, keys: &[&str]) -> Result<StudyFile> {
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
            let positive = || number().ok_or_else(|| expected("a number above 0"));
            let whole = || {
                let whole = number().filter(|number| number.fract() == 0.0);
                whole.ok_or_else(|| expected("a whole number above 0"))
            };
            match (&**key.get_ref(), item.get_ref()) {
                (name, _) if !keys.contains(&name) => return Err(self.unknown(key, keys)),
                ("scenario", DeValue::String(path)) => study.scenario = (**path).into(),
                ("scenario", _) => return Err(expected("the path of a scenario, in quotes")),
                ("seeds", _) => study.seeds = Some(whole()? as u64),
                ("budget", _) => study.budget = Some(whole()? as u64),
                ("target", _) => study.target = Some(positive()?),
                ("accuracy", _) => study.accuracy = Some(positive()?),
                ("tuning", _) => {
                    let tuning = self.spelling(item).parse();
                    study.tuning = Some(tuning.map_err(|cause| self.error(item.span(), cause))?);
                }
                ("algorithms", value) => {
                    let name = |item: &Item| item.get_ref().as_str().map(String::from);
                    let names = value
                        .as_array()
                        .and_then(|items| items.iter().map(name).collect());
                    study.algorithms =
                        names.ok_or_else(|| expected("a list of names in quotes"))?;
                }
                ("regimes", DeValue::Table(table)) => {
                    let mut regimes = Vec::from_iter(table);
                    regimes.sort_by_key(|(name, _)| name.span().start);
                    for (name, item) in regimes {
                        let Some(table) = item.get_ref().as_table() else {
                            return Err(
                                self.error(item.span(), "expected a table of scenario keys")
                            );
                        };
                        let (name, set) = (
                            name.get_ref().to_string(),
                            self.overrides(table, &mut study),
                        );
                        study.regimes.push(NamedRegime { name, set });
                    }
                }
                ("regimes", _) => {
                    return Err(expected("a table for each regime, as in [regimes.lossy]"));
                }
                ("measure", _) => {
                    study.measure = Some(match self.spelling(item) {
                        "optimum_error" => Measure::OptimumError,
                        "primal_error" => Measure::PrimalError,
                        _ => return Err(expected("\"optimum_error\" or \"primal_error\"")),
                    });
                }
                ("set", DeValue::Table(table)) => study.set = self.overrides(table, &mut study),
                ("vary", DeValue::Table(table)) => {
                    for (path, key, item) in leaves("", table) {
                        let axis = self.axis(&path, item)?;
                        let place = |value: &String| (path.clone(), value.clone(), key.span());
                        study.places.extend(axis.values.iter().map(place));
                        study.vary.push(axis);
                    }
                }
                _ => return Err(expected("a table of scenario keys")),
            }
        }
        if study.scenario.as_os_str().is_empty() {
            return Err(self.error(0..0, "a study starts with `scenario = \"FILE\"`"));
        }
        Ok(study)
    }

    fn unknown(&self, key: &Key, keys: &[&str]) -> Error {
        let name = &**key.get_ref();
        let help = match (SWEEP_KEYS.contains(&name), COMPARE_KEYS.contains(&name)) {
            (true, _) => "it is a key of `saddlesim sweep`".into(),
            (_, true) => "it is a key of `saddlesim compare`".into(),
            _ => did_you_mean(name, keys.iter().copied())
                .unwrap_or_else(|| format!("the keys of a study are {}", keys.join(", "))),
        };
        let error = self.error(key.span(), format!("unknown key {}", quoted(name)));
        Error::input(format!("{error}\nhelp: {help}"))
    }

    /// A table's dotted keys and their values. Their positions are added to `study.places`.
    fn overrides(&self, table: &DeTable, study: &mut StudyFile) -> Vec<(String, String)> {
        let mut overrides = Vec::new();
        for (path, key, item) in leaves("", table) {
            let value = self.spelling(item);
            study.places.push((path.clone(), value.into(), key.span()));
            overrides.push((path, value.into()));
        }
        overrides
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

/// The values in a table and the tables within it, with their dotted keys, in the file's order.
fn leaves<'a>(prefix: &str, table: &'a DeTable<'a>) -> Vec<(String, &'a Key<'a>, &'a Item<'a>)> {
    let below = |(key, item): (&'a Key, &'a Item)| {
        let path = format!("{prefix}{}", key.get_ref());
        match item.get_ref() {
            DeValue::Table(table) if !table.is_empty() => leaves(&(path + "."), table),
            _ => vec![(path, key, item)],
        }
    };
    let mut leaves = Vec::from_iter(table.iter().flat_map(below));
    leaves.sort_by_key(|(_, key, _)| key.span().start);
    leaves
}
