//! From a part of the problem, or a key, back to where it is written.

use saddlesim_model::Place;
use saddlesim_model::lang::quoted;

use super::document::{Item, Value};
use super::error::Fault;
use super::overrides::{position_in, split_key};
use super::{Scenario, ScenarioError};

/// The items that a problem was read from.
#[derive(Clone)]
pub(super) struct Texts {
    pub agents: Item,
    shared_cost: Item,
    constraints: Item,
    /// The index of each comparison's first constraint, and last the number of constraints.
    pub first_rows: Vec<usize>,
}

impl Texts {
    pub fn of(document: &Item) -> Self {
        Self {
            agents: document.at("agents").clone(),
            shared_cost: document.at("problem").at("shared_cost").clone(),
            constraints: document.at("problem").at("constraints").clone(),
            first_rows: Vec::new(),
        }
    }

    pub fn are_in(&self, document: &Item) -> bool {
        let other = Self::of(document);
        self.agents.is_same(&other.agents)
            && self.shared_cost.is_same(&other.shared_cost)
            && self.constraints.is_same(&other.constraints)
    }

    pub fn item(&self, place: Place) -> &Item {
        let agent = |index: usize| &self.agents.list()[index];
        match place {
            Place::Set(index) => agent(index).at("set"),
            Place::Cost(index) => agent(index).get("cost").unwrap_or(agent(index).at("name")),
            Place::SharedCost => &self.shared_cost,
            Place::Constraint(row) => &self.constraints.list()[self.comparison(row)],
        }
    }

    fn comparison(&self, row: usize) -> usize {
        self.first_rows.partition_point(|&first| first <= row) - 1
    }
}

impl Scenario {
    /// An error that points at parts of the problem.
    pub(crate) fn error_at(&self, places: &[Place], message: impl Into<String>) -> ScenarioError {
        let texts = &self.parts.model.texts;
        let origins = places.iter().map(|&place| &texts.item(place).origin);
        let fault = origins.fold(Fault::unplaced(message), Fault::also_at);
        fault.render(&self.parts.source)
    }

    /// An error that points at a dotted key, or at the file if the key is not written there.
    pub(crate) fn error_at_key(&self, key: &str, message: impl Into<String>) -> ScenarioError {
        let mut parts = split_key(key).into_iter();
        let found = parts.try_fold(&self.parts.document, |item, part| match &item.value {
            Value::Array(items) => items.get(position_in(items, part)?),
            _ => item.get(part),
        });
        let fault = match found {
            Some(item) => item.fault(message),
            None => Fault::unplaced(message),
        };
        fault.render(&self.parts.source)
    }

    /// A part of the problem in words. Constraints are numbered as their multipliers, from 1.
    pub(crate) fn describe(&self, place: Place) -> String {
        let name = |agent: usize| quoted(&self.problem.agents()[agent].name);
        let row = match place {
            Place::Set(agent) => return format!("the set of {}", name(agent)),
            Place::Cost(agent) => return format!("the cost of {}", name(agent)),
            Place::SharedCost => return "the shared cost".to_owned(),
            Place::Constraint(row) => row,
        };
        let texts = &self.parts.model.texts;
        let words = texts.item(place).as_text().unwrap_or_default();
        let text = quoted(&Vec::from_iter(words.split_whitespace().take(40)).join(" "));
        let rows = &texts.first_rows[texts.comparison(row)..];
        match rows[1] - rows[0] {
            1 => format!("constraint {} ({text})", row + 1),
            _ => format!(
                "constraint {} (entry {} of {text})",
                row + 1,
                row - rows[0] + 1
            ),
        }
    }
}
