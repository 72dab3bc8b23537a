//! Maps a part of the problem back to the item of the document that states it.

use std::sync::Arc;

use saddlesim_model::Place;

use super::agent_tables::AgentTables;
use crate::document::Item;

/// The items that a problem was read from.
#[derive(Clone)]
pub(crate) struct ProblemItems {
    pub agent_tables: Arc<AgentTables>,
    agents: Item,
    shared_cost: Item,
    constraints: Item,
    /// The index of each comparison's first constraint, and last the number of constraints.
    pub first_rows: Vec<usize>,
}

impl ProblemItems {
    pub fn of(document: &Item, agent_tables: Arc<AgentTables>) -> Self {
        Self {
            agent_tables,
            agents: document.at("agents").clone(),
            shared_cost: document.at("problem").at("shared_cost").clone(),
            constraints: document.at("problem").at("constraints").clone(),
            first_rows: Vec::new(),
        }
    }

    pub fn are_unchanged_in(&self, document: &Item) -> bool {
        let other = Self::of(document, Arc::clone(&self.agent_tables));
        self.agents.is_same(&other.agents)
            && self.shared_cost.is_same(&other.shared_cost)
            && self.constraints.is_same(&other.constraints)
    }

    pub fn item(&self, place: Place) -> &Item {
        let of_agent = |agent: usize, keys: [&str; 2]| {
            let table = self.agent_tables.table_of(agent);
            table.get(keys[0]).unwrap_or(table.at(keys[1]))
        };
        match place {
            Place::Set(agent) => of_agent(agent, ["set", "variables"]),
            Place::Cost(agent) => of_agent(agent, ["cost", "name"]),
            Place::SharedCost => &self.shared_cost,
            Place::Constraint(row) => &self.constraints.list()[self.comparison(row)],
        }
    }

    fn comparison(&self, row: usize) -> usize {
        self.first_rows.partition_point(|&first| first <= row) - 1
    }
}
