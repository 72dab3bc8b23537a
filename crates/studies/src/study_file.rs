//! Study files: the flags of a sweep or a comparison, written down.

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
    /// The algorithms that it compares.
    pub algorithms: Vec<String>,
    /// The accuracy that they are to reach.
    pub accuracy: Option<f64>,
    /// The pilot ticks of each tuning.
    pub budget: Option<u64>,
    /// When they are tuned.
    pub tuning: Option<Tuning>,
    /// The regimes that it names.
    pub regimes: Vec<NamedRegime>,
    /// The keys that it changes in every cell.
    pub set: Vec<(String, String)>,
    /// The keys that it varies.
    pub vary: Vec<Axis>,
    /// A warning, if the encoding was guessed.
    pub note: Option<String>,
    source: Source,
    /// How each override begins, and where its key stands.
    places: Vec<(String, Range<usize>)>,
}

#[derive(Default)]
struct Source {
    name: String,
    text: String,
}

impl StudyFile {
    /// The sweep in this file. Anything else is a scenario, of which nothing is asked yet.
    pub fn open(path: &Path) -> Result<Self> {
        Self::with_keys(path, SWEEP_KEYS)
    }

    /// The same for a comparison.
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

    /// Adds the line of this file to an error about a key that it sets or varies.
    pub fn locate(&self, error: Error) -> Error {
        let message = error.to_string();
        let mut places = self.places.iter();
        match places.find(|(start, _)| message.contains(&format!("--set {start}"))) {
            Some((_, place)) => self.source.error(place.clone(), message),
            None => error,
        }
    }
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

/// Whether it has a `scenario` above all tables, or a table that only a study has.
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
                        study.vary.push(self.axis(&path, item)?);
                        study.places.push((format!("{path}="), key.span()));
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

    /// A table's keys and values. The study learns where each stands.
    fn overrides(&self, table: &DeTable, study: &mut StudyFile) -> Vec<(String, String)> {
        let mut overrides = Vec::new();
        for (path, key, item) in leaves("", table) {
            let value = self.spelling(item);
            study.places.push((format!("{path}={value}"), key.span()));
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
