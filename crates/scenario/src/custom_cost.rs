//! Costs supplied as Rust code.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use saddlesim_model::lang::quoted;
use saddlesim_model::{CustomCost, Problem};

use crate::document::error::Mistake;
use crate::problem::Model;
use crate::problem::supplied::SuppliedCost;
use crate::{Scenario, ScenarioError};

impl Scenario {
    /// The scenario with `cost` added to the cost that the file gives this agent.
    ///
    /// An agent has at most one such cost: a second call for it replaces the first.
    ///
    /// ```
    /// # use saddlesim_scenario as saddlesim;
    /// use saddlesim::{CustomCost, Scenario};
    ///
    /// struct Cosh;
    ///
    /// impl CustomCost for Cosh {
    ///     fn value(&self, state: &[f64]) -> f64 {
    ///         state[0].cosh()
    ///     }
    ///     fn gradient(&self, state: &[f64], gradient: &mut [f64]) {
    ///         gradient[0] = state[0].sinh();
    ///     }
    ///     fn lipschitz(&self) -> f64 {
    ///         2.0_f64.cosh()
    ///     }
    /// }
    ///
    /// let text = "agents = [{ name = 'x', set = 'box(-2, 2)' }]\n[problem]";
    /// let scenario = Scenario::from_toml(text)?.with_cost("x", Cosh)?;
    /// # Ok::<(), saddlesim::ScenarioError>(())
    /// ```
    pub fn with_cost(
        &self,
        agent: &str,
        cost: impl CustomCost + 'static,
    ) -> Result<Self, ScenarioError> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let lipschitz = cost.lipschitz();
        if !(0.0..f64::INFINITY).contains(&lipschitz) {
            return Err(ScenarioError::plain(format!(
                "the Lipschitz constant of the cost for {} must be finite and at least 0, but it \
                 is {lipschitz}",
                quoted(agent)
            )));
        }
        let added = SuppliedCost {
            agent: agent.to_owned(),
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            cost: Arc::new(cost),
        };
        let model = self.parts.model.with(added);
        let model = model.map_err(|mistake| mistake.render(&self.parts.source))?;
        let mut scenario = self.clone();
        (scenario.parts.model, scenario.scaled) = (model, None);
        scenario.with_all(&[])
    }
}

/// Whether a cost is Rust code, which no scenario file can hold.
pub fn has_custom_cost(scenario: &Scenario) -> bool {
    !scenario.parts.model.supplied.is_empty()
}

impl Model {
    fn with(&self, added: SuppliedCost) -> Result<Arc<Self>, Mistake> {
        let old = &self.problem;
        let mut agents = old.agents().to_vec();
        added.attach(&mut agents)?;
        let (shared_cost, constraints) = (old.shared_cost().clone(), old.constraints().to_vec());
        let problem = Problem::new(agents, shared_cost, constraints)
            .map_err(|error| Mistake::unplaced(error.message))?;
        let mut supplied = self.supplied.clone();
        supplied.retain(|cost| cost.agent != added.agent);
        supplied.push(added);
        Ok(Arc::new(Self {
            key: Default::default(),
            problem: Arc::new(problem),
            supplied,
            ..self.clone()
        }))
    }
}
