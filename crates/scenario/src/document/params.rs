//! `[params]`, and which parts of a scenario depend on them.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;
use std::sync::Arc;

use saddlesim_model::lang::{Constant, Params, Scope, UsedFile, did_you_mean, quoted};

use super::data_files::DataFiles;
use super::error::Mistake;
use super::formula::StatedConstant;
use super::{Entry, Item};

pub(crate) struct ParamTable {
    pub values: Params,
    pub files: Arc<DataFiles>,
    table: Item,
    /// The parameters and files that the parameters' own expressions read.
    reads: Reads,
    /// The values of the parameters that hold no expression. They can be large, so an override
    /// reuses them.
    literals: HashMap<Box<str>, (Item, Constant)>,
}

impl ParamTable {
    pub fn read(
        document: &Item,
        folder: &Path,
        earlier: Option<&Arc<Self>>,
    ) -> Result<Arc<Self>, Mistake> {
        let table = document.at("params");
        if let Some(earlier) = earlier.filter(|earlier| earlier.table.is_same(table)) {
            return Ok(Arc::clone(earlier));
        }
        table.check_table("[params]")?;
        let files = match earlier {
            Some(earlier) => Arc::clone(&earlier.files),
            None => Arc::new(DataFiles::new(folder, document.at("data"))?),
        };
        let none = Params::with_files(files.clone());
        let mut scope = Scope::new(&none);
        let mut literals = HashMap::new();
        for entry in table.present_entries() {
            let known = earlier.and_then(|earlier| earlier.literals.get(&entry.key));
            let known = known.filter(|(item, _)| item.is_same(&entry.item));
            let value = match known {
                Some((_, value)) => value.clone(),
                None => StatedConstant::new(&entry.item)?.value(&mut scope)?,
            };
            if known.is_some() || !entry.item.any_text(&|_| true) {
                literals.insert(entry.key.clone(), (entry.item.clone(), value.clone()));
            }
            let added = scope.add_param(&entry.key, value);
            added.map_err(|error| Mistake::in_key(entry, error))?;
        }
        Ok(Arc::new(Self {
            reads: Reads::of(&scope),
            values: scope.into_params(),
            files,
            table: table.clone(),
            literals,
        }))
    }

    /// The data files that the parameters and these other parts read.
    pub fn files_read(&self, others: [&Reads; 3]) -> BTreeSet<UsedFile> {
        let readers = others.into_iter().chain([&self.reads]);
        readers.flat_map(|reads| &reads.files).cloned().collect()
    }

    /// Refuses a parameter that an override added and nothing reads: it is a misspelling.
    pub fn refuse_unused_additions(
        &self,
        original: &Item,
        others: [&Reads; 3],
    ) -> Result<(), Mistake> {
        let original = original.at("params");
        if original.is_same(&self.table) {
            return Ok(());
        }
        let is_unused = |entry: &&Entry| {
            let mut readers = others.into_iter().chain([&self.reads]);
            original.get(&entry.key).is_none() && !readers.any(|reads| reads.includes(&entry.key))
        };
        let mut added = self.table.entries().iter().skip(original.entries().len());
        let Some(unused) = added.find(is_unused) else {
            return Ok(());
        };
        let known = original.entries().iter().map(|entry| &*entry.key);
        let help = did_you_mean(&unused.key, known)
            .unwrap_or_else(|| "it is not in [params], and no expression reads it".to_owned());
        let message = format!("unknown parameter {}", quoted(&unused.key));
        Err(Mistake::new(&unused.key_origin, message).with_help(help))
    }
}

/// The parameters and data files that a part of the scenario read.
#[derive(Clone)]
pub(crate) struct Reads {
    /// Each parameter with the value that it had. `None` stands for a built-in such as `pi`, which
    /// a new parameter would shadow.
    params: BTreeMap<String, Option<Constant>>,
    files: BTreeSet<UsedFile>,
}

impl Reads {
    pub fn of(scope: &Scope) -> Self {
        let used = scope.used_params();
        Self {
            params: used
                .map(|(name, value)| (name.to_owned(), value.cloned()))
                .collect(),
            files: scope.used_files().clone(),
        }
    }

    fn includes(&self, name: &str) -> bool {
        self.params.contains_key(name)
    }

    /// Whether every parameter that was read still has the same value.
    pub fn are_unchanged_in(&self, params: &Params) -> bool {
        self.params
            .iter()
            .all(|(name, value)| params.get(name) == value.as_ref())
    }
}
