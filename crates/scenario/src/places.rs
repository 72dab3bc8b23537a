//! From a part of the problem back to where it is written.

use saddlesim_model::Place;

use super::document::Item;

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
