//! `[params]`, and which parts of a scenario depend on them.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use saddlesim_model::lang::{self, Constant, Params, Scope, did_you_mean, quoted};

use super::document::{Entry, Item, Value};
use super::error::Mistake;

pub(super) struct ParamTable {
    pub values: Params,
    table: Item,
    /// What parameters read of each other.
    reads: Reads,
    /// The parameters of plain numbers, which can be large and need no second reading.
    literals: HashMap<Box<str>, (Item, Constant)>,
}

impl ParamTable {
    pub fn read(document: &Item, earlier: Option<&Arc<Self>>) -> Result<Arc<Self>, Mistake> {
        let table = document.at("params");
        if let Some(earlier) = earlier.filter(|earlier| earlier.table.is_same(table)) {
            return Ok(Arc::clone(earlier));
        }
        table.check_table("[params]")?;
        let none = Params::default();
        let mut scope = Scope::new(&none);
        let mut literals = HashMap::new();
        for entry in table
            .entries()
            .iter()
            .filter(|entry| entry.item.is_present())
        {
            let known = earlier.and_then(|earlier| earlier.literals.get(&entry.key));
            let known = known.filter(|(item, _)| item.is_same(&entry.item));
            let value = match known {
                Some((_, value)) => value.clone(),
                None => constant(&entry.item, &mut scope)?,
            };
            if known.is_some() || !holds_expression(&entry.item) {
                literals.insert(entry.key.clone(), (entry.item.clone(), value.clone()));
            }
            scope.add_param(&entry.key, value).map_err(|error| {
                Mistake::new(&entry.key_origin, error.message)
                    .with_help(error.help.unwrap_or_default())
            })?;
        }
        Ok(Arc::new(Self {
            reads: Reads::of(&scope),
            values: scope.into_params(),
            table: table.clone(),
            literals,
        }))
    }

    /// Refuses a parameter that an override added and nothing reads: it is a misspelling.
    pub fn refuse_idle_additions(
        &self,
        original: &Item,
        others: [&Reads; 3],
    ) -> Result<(), Mistake> {
        let original = original.at("params");
        if original.is_same(&self.table) {
            return Ok(());
        }
        let is_idle = |entry: &&Entry| {
            let mut readers = others.into_iter().chain([&self.reads]);
            original.get(&entry.key).is_none() && !readers.any(|reads| reads.includes(&entry.key))
        };
        let mut added = self.table.entries().iter().skip(original.entries().len());
        let Some(idle) = added.find(is_idle) else {
            return Ok(());
        };
        let known = original.entries().iter().map(|entry| &*entry.key);
        let help = did_you_mean(&idle.key, known)
            .unwrap_or_else(|| "it is not in [params], and no expression reads it".to_owned());
        let message = format!("unknown parameter {}", quoted(&idle.key));
        Err(Mistake::new(&idle.key_origin, message).with_help(help))
    }
}

fn holds_expression(item: &Item) -> bool {
    match &item.value {
        Value::Array(items) => items.iter().any(holds_expression),
        value => matches!(value, Value::Text(_)),
    }
}

fn constant(item: &Item, scope: &mut Scope) -> Result<Constant, Mistake> {
    let is_row = |row: &Item| matches!(row.value, Value::Array(_));
    let constant = if item.as_text().is_some() {
        Some(item.expression(|text| scope.constant(&lang::parse(text)?))?)
    } else if item.list().iter().any(is_row) {
        let mut rows: Vec<Vec<f64>> = Vec::new();
        for row in item.list() {
            rows.push(row.numbers(scope)?);
            let (first, this) = (rows[0].len(), rows[rows.len() - 1].len());
            if this != first {
                return Err(row.mistake(format!(
                    "this row has length {this}, but the first has {first}"
                )));
            }
        }
        Constant::matrix(&rows)
    } else {
        Constant::vector(&item.numbers(scope)?)
    };
    constant.ok_or_else(|| item.mistake("a parameter cannot be empty"))
}

/// The parameters that a part of the scenario read, with the values they had. `None` stands for
/// the built-in `pi`, which a new parameter would shadow.
#[derive(Clone)]
pub(super) struct Reads(BTreeMap<String, Option<Constant>>);

impl Reads {
    pub fn of(scope: &Scope) -> Self {
        let used = scope.used_params();
        Self(
            used.map(|(name, value)| (name.to_owned(), value.cloned()))
                .collect(),
        )
    }

    fn includes(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// Whether reading the part again would meet the same values.
    pub fn hold_in(&self, params: &Params) -> bool {
        self.0
            .iter()
            .all(|(name, value)| params.get(name) == value.as_ref())
    }
}
