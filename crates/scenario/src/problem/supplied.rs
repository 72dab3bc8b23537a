//! The costs that a program has supplied as code.

use std::sync::Arc;

use saddlesim_model::Agent;

use crate::document::Origin;
use crate::document::error::{Mistake, unknown_agent};

/// A cost with its agent's name, so that it can be attached again when an override rebuilds the
/// problem.
#[derive(Clone)]
pub(crate) struct SuppliedCost {
    pub agent: String,
    /// A number that is unique to each call of `with_cost`.
    pub id: u64,
    pub cost: Arc<dyn saddlesim_model::CustomCost>,
}

impl SuppliedCost {
    pub fn attach(&self, agents: &mut [Agent]) -> Result<(), Mistake> {
        let Some(position) = agents.iter().position(|agent| agent.name == self.agent) else {
            let names = agents.iter().map(|agent| &*agent.name);
            return Err(unknown_agent(&self.agent, names, &Origin::Nowhere));
        };
        agents[position].custom_cost = Some(Arc::clone(&self.cost));
        Ok(())
    }
}
