//! Writes the resolved scenario: TOML with all overrides, defaults and data files.

mod printing;

use std::collections::{BTreeMap, BTreeSet};

use saddlesim_engine::Regime;
use saddlesim_methods::SettingKind;
use saddlesim_model::lang::file_names;
use toml_writer::{ToTomlKey, ToTomlValue, TomlStringBuilder};
use xxhash_rust::xxh3::xxh3_64;

use crate::Scenario;
use crate::document::keys::{self, LEGS};
use crate::document::{Entry, Item, Origin, Value};
use crate::method::{ALL, AUTO};
use crate::network::file_trace::inline;
use crate::settings::robots;

impl Scenario {
    /// The scenario as TOML, with overrides applied and defaults written out.
    ///
    /// The text is self-contained: data files and latency logs are written into it, and it reads
    /// back as the same scenario. Only a cost from [`with_cost`](Self::with_cost) is left out, with
    /// a comment that says so.
    pub fn to_toml(&self) -> String {
        self.toml_without(&[])
    }

    /// A hash of [`to_toml`](Self::to_toml) without the seed and `[published]`, as 16 hexadecimal
    /// digits. Users store it as `published.experiment`, so it must not change between releases.
    #[doc(hidden)]
    pub fn experiment_hash(&self) -> String {
        let text = self.toml_without(&["seed", "published"]);
        format!("{:016x}", xxh3_64(text.as_bytes()))
    }

    /// Whether `[published]` names this very experiment, so that at most the seed differs.
    #[doc(hidden)]
    pub fn is_published_experiment(&self) -> bool {
        let stated = self
            .publication
            .as_ref()
            .and_then(|table| table.experiment.as_ref());
        stated.is_some_and(|hash| *hash == self.experiment_hash())
    }

    /// The resolved scenario without these top-level keys.
    fn toml_without(&self, omitted: &[&str]) -> String {
        let mut writer = Writer {
            scenario: self,
            text: String::new(),
        };
        for cost in &self.parts.model.supplied {
            let agent = &cost.agent;
            writer.text +=
                &format!("# `{agent}` has a further cost in Rust code, not shown here.\n");
        }
        let document = self.with_defaults();
        let mut sections = document.entries().to_vec();
        sections.sort_by_key(|entry| keys::ROOT.names().position(|name| name == &*entry.key));
        sections.retain(|entry| &*entry.key != "data" && !omitted.contains(&&*entry.key));
        writer.table("", &sections);
        writer.data();
        writer.text
    }

    /// The document with its defaults filled in. An agent's `start` is left out, so that it still
    /// follows a set that is overridden later.
    fn with_defaults(&self) -> Item {
        let mut document = self.parts.document.clone();
        let mut fill = |path: &[&str], value: Value| {
            let descend = |item, key: &&str| Item::get_or_insert(item, key, &Origin::Nowhere);
            let item = path.iter().fold(&mut document, descend);
            if !item.is_present() {
                item.value = value;
            }
        };
        let text = |text: &str| Value::Text(text.into());
        fill(&["seed"], Value::Whole(self.seed));
        fill(&["problem", "shared_cost"], text("0"));
        fill(&["problem", "constraints"], Value::Array(Vec::new().into()));
        fill(&["problem", "allow_nonconvex"], Value::Bool(false));
        if let Some(settings) = self.method.saddle_settings {
            fill(&["method", "nu"], Value::Number(settings.nu));
            fill(&["method", "epsilon"], Value::Number(settings.epsilon));
            fill(&["method", "alpha"], text("auto"));
            fill(&["method", "tau"], text("auto"));
        }
        for setting in self.method.method.settings() {
            let default = match (setting.rule, setting.kind) {
                (Some(_), _) => text(AUTO),
                (_, SettingKind::Agents) => text(ALL),
                _ => Value::Number(setting.default),
            };
            fill(&["method", &setting.name], default);
        }
        fill(&["method", "dual_start"], Value::Whole(0));
        let network = self.parts.document.at("network");
        if LEGS.iter().any(|leg| network.get(leg).is_some()) {
            for leg in LEGS {
                fill(&["network", leg], Value::Whole(0));
            }
        } else {
            fill(&["network", "round_trip"], text("uniform(10, 100)"));
        }
        fill(
            &["network", "timeout"],
            Value::Whole(Regime::default().timeout),
        );
        for key in [
            "uplink_loss",
            "downlink_loss",
            "duplicate",
            "neighbor_delay",
            "neighbor_loss",
            "skip",
        ] {
            fill(&["network", key], Value::Whole(0));
        }
        fill(&["network", "downlink_per_agent"], Value::Bool(false));
        fill(&["stop", "ticks"], Value::Whole(self.ticks));
        if self.robots.is_some() {
            fill(&["robots", "model"], text(robots::MODEL));
            for (key, preset, _) in robots::NUMBERS {
                fill(&["robots", key], Value::Number(preset));
            }
        }
        fill(&["units", "cost"], text(""));
        fill(&["units", "cost_scale"], Value::Whole(1));
        fill(&["units", "state"], text(""));
        fill(&["units", "state_scale"], Value::Whole(1));
        document
    }
}

/// The same scenario, but [`Scenario::to_toml`] also writes the data files that it would read under
/// each of these lists of overrides, such as the files of further members of a family.
pub fn with_data_files_for(
    base: &Scenario,
    variants: impl Iterator<Item = Vec<(String, String)>>,
) -> Scenario {
    let names_pattern = |text: &str| file_names(text).iter().any(|file| file.name.contains('{'));
    let has_pattern = base.parts.document.any_text(&names_pattern);
    let may_read_more = |(key, value): &(String, String)| {
        let tables = ["params", "agents", "problem"];
        value.contains("csv") || has_pattern && tables.iter().any(|table| key.starts_with(table))
    };
    let relevant = |overrides: Vec<_>| Vec::from_iter(overrides.into_iter().filter(may_read_more));
    let mut scenario = base.clone();
    for overrides in BTreeSet::from_iter(variants.map(relevant)) {
        if let Ok(variant) = base.with_all(&overrides) {
            scenario.parts.data_files.extend(variant.parts.data_files);
        }
    }
    scenario
}

struct Writer<'a> {
    scenario: &'a Scenario,
    text: String,
}

impl Writer<'_> {
    fn table(&mut self, prefix: &str, entries: &[Entry]) {
        let present = || entries.iter().filter(|entry| entry.item.is_present());
        for entry in present().filter(|entry| !has_header(&entry.item)) {
            self.text += &entry.key.to_toml_key();
            self.text += " = ";
            self.value(&entry.item);
            self.text += "\n";
        }
        for entry in present().filter(|entry| has_header(&entry.item)) {
            let name = format!("{prefix}{}", entry.key.to_toml_key());
            let header = match entry.item.value {
                Value::Array(_) => format!("\n[[{name}]]\n"),
                _ => format!("\n[{name}]\n"),
            };
            let prefix = name + ".";
            for table in entry.item.list() {
                self.text += &header;
                self.table(&prefix, table.entries());
            }
        }
    }

    /// Writes `[data]`: the files that were read, and any others that `[data]` held for an override
    /// to read.
    fn data(&mut self) {
        let parts = &self.scenario.parts;
        let held = parts.document.at("data").present_entries();
        let held = held.filter_map(|entry| Some((&*entry.key, entry.item.as_text()?.into())));
        let read = parts
            .data_files
            .iter()
            .map(|file| (&**file, parts.params.files.text(file)));
        for (index, (file, text)) in BTreeMap::from_iter(held.chain(read)).iter().enumerate() {
            self.text += if index == 0 { "\n[data]\n" } else { "" };
            self.text += &format!("{} = {}\n", file.to_toml_key(), (**text).to_toml_value());
        }
    }

    fn value(&mut self, item: &Item) {
        match &item.value {
            Value::Bool(flag) => self.text += &flag.to_string(),
            Value::Whole(_) | Value::Number(_) => self.text.extend(number_literal(&item.value)),
            Value::Text(text) => match self.scenario.parts.network.traces.get(&**text) {
                Some(traces) => self.string(&inline(text, traces)),
                None => self.string(text),
            },
            Value::Array(items) => self.array(items),
            Value::Table(_) | Value::Removed => unreachable!("a checked list holds neither"),
        }
    }

    fn array(&mut self, items: &[Item]) {
        let is_number = |item: &Item| matches!(item.value, Value::Whole(_) | Value::Number(_));
        let (opening, separator, closing) = match items.iter().all(is_number) {
            true => ("[", ", ", "]"),
            false => ("[\n  ", ",\n  ", ",\n]"),
        };
        self.text += opening;
        for (index, item) in items.iter().enumerate() {
            self.text += if index == 0 { "" } else { separator };
            self.value(item);
        }
        self.text += closing;
    }

    fn string(&mut self, text: &str) {
        self.text += &TomlStringBuilder::new(text).as_basic().to_toml_value();
    }
}

pub(super) fn number_literal(value: &Value) -> Option<String> {
    Some(match value {
        // TOML's integers end at 2^63, and other tools may read this file.
        Value::Whole(whole) if i64::try_from(*whole).is_err() => format!("\"{whole}\""),
        Value::Whole(whole) => whole.to_string(),
        Value::Number(number) if number.fract() == 0.0 && (-1e15..0.0).contains(number) => {
            number.to_string()
        }
        Value::Number(number) => format!("{number:?}"),
        _ => return None,
    })
}

fn has_header(item: &Item) -> bool {
    let first = item.list().first();
    first.is_some_and(|first| matches!(first.value, Value::Table(_)))
}
