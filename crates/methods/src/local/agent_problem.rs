//! The part of a problem that one agent knows, with its gradients and its projected step.

use std::collections::BTreeMap;
use std::sync::Arc;

use saddlesim_model::{CustomCost, Function, Kink, Problem, Prox, Relation, TapeScratch};

use crate::context::Context;
use crate::error::{NonFinite, StepError, guard};
use crate::local::counter::GradientCounter;
use crate::local::shares::{add_gradient, by_agent, renumber};

/// The states that an agent holds of its neighbors, by their indices.
pub type NeighborStates = BTreeMap<usize, Vec<f64>>;

/// All that one agent knows: its own cost fᵢ and set Xᵢ, and the terms of the shared cost c and of
/// the constraints g that it takes part in. It holds nothing of another agent's cost or set.
pub struct AgentProblem {
    index: usize,
    name: String,
    agents: usize,
    context: Context,
    start: Vec<f64>,
    neighbors: Vec<usize>,
    neighbor_starts: NeighborStates,
    pub(crate) equalities: Arc<[bool]>,
    pub(crate) cost: Function,
    pub(crate) kinks: Vec<Kink>,
    pub(crate) custom_cost: Option<Arc<dyn CustomCost>>,
    pub(crate) shared_cost: Function,
    pub(crate) constraints: Vec<(usize, Function)>,
    pub(crate) prox: Prox,
    /// The vector that the functions read: the agent's own state, and then entries of other states.
    pub(crate) view: Vec<f64>,
    /// Each entry of `view` that belongs to a neighbor, as (index in `view`, neighbor, index in the
    /// neighbor's state).
    copies: Vec<(usize, usize, usize)>,
    pub(crate) scratch: TapeScratch,
    gradients: GradientCounter,
    proposal: Vec<f64>,
}

/// Splits a problem into the agents' shares. `neighbors` gives the agents that an agent exchanges
/// messages with, and `context` gives its context.
pub fn agent_problems<'a>(
    problem: &Problem,
    neighbors: impl Fn(usize) -> &'a [usize],
    context: impl Fn(usize) -> Context,
    gradients: &GradientCounter,
) -> Vec<AgentProblem> {
    let (agents, start) = (problem.agents(), problem.start());
    let constraints = problem.constraints();
    let equalities: Arc<[bool]> = constraints
        .iter()
        .map(|g| g.relation == Relation::Equal)
        .collect();
    let mut shared_costs = by_agent(problem, problem.shared_cost());
    let mut parts = vec![Vec::new(); agents.len()];
    for (j, constraint) in constraints.iter().enumerate() {
        for (agent, part) in by_agent(problem, &constraint.function) {
            parts[agent].push((j, part));
        }
    }
    let shares = problem.shares().into_iter().zip(parts).enumerate();
    let share = |(index, (share, constraints)): (usize, (_, _))| {
        let start_of = |&other: &usize| (other, agents[other].start.clone());
        let own_kink = |kink: &Kink| kink.renumbered(|i| i - problem.range(index).start);
        let mut own = AgentProblem {
            kinks: agents[index].kinks.iter().map(own_kink).collect(),
            gradients: gradients.clone(),
            index,
            name: agents[index].name.clone(),
            agents: agents.len(),
            context: context(index),
            start: agents[index].start.clone(),
            neighbors: neighbors(index).to_vec(),
            neighbor_starts: problem.neighbors(index).iter().map(start_of).collect(),
            equalities: equalities.clone(),
            cost: agents[index].cost.clone(),
            custom_cost: agents[index].custom_cost.clone(),
            shared_cost: shared_costs.remove(&index).unwrap_or_default(),
            constraints,
            prox: Prox::new(&share),
            view: agents[index].start.clone(),
            copies: Vec::new(),
            scratch: TapeScratch::default(),
            proposal: Vec::new(),
        };
        own.lay_out_view(problem, &start);
        own
    };
    shares.map(share).collect()
}

impl AgentProblem {
    /// Renumbers the variables of its functions so that they read `view`.
    fn lay_out_view(&mut self, problem: &Problem, start: &[f64]) {
        let mut places: BTreeMap<usize, usize> = problem.range(self.index).zip(0..).collect();
        let mut place = |variable: usize| {
            *places.entry(variable).or_insert_with(|| {
                let (place, owner) = (self.view.len(), problem.owner(variable));
                self.view.push(start[variable]);
                // The gradient does not depend on an agent that is not a neighbor, so that agent's
                // entry can keep its starting value.
                if self.neighbor_starts.contains_key(&owner) {
                    self.copies
                        .push((place, owner, variable - problem.range(owner).start));
                }
                place
            })
        };
        let constraints = self.constraints.iter_mut().map(|(_, part)| part);
        for function in constraints.chain([&mut self.cost, &mut self.shared_cost]) {
            renumber(function, &mut place);
        }
    }

    /// Its index, from 0 in the scenario's order.
    pub fn index(&self) -> usize {
        self.index
    }

    /// Its name in the scenario.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of agents in the problem.
    pub fn agents(&self) -> usize {
        self.agents
    }

    /// The current tick and the agent's own random stream.
    pub fn context(&self) -> &Context {
        &self.context
    }

    /// Its state at tick 0.
    pub fn start(&self) -> Vec<f64> {
        self.start.clone()
    }

    /// The agents that it exchanges messages with, sorted.
    pub fn neighbors(&self) -> &[usize] {
        &self.neighbors
    }

    /// The states at tick 0 of the agents that its gradient reads. A separable problem has none.
    pub fn neighbor_starts(&self) -> NeighborStates {
        self.neighbor_starts.clone()
    }

    /// For each constraint, whether it is an equality, whose multiplier may be negative.
    pub fn equalities(&self) -> &[bool] {
        &self.equalities
    }

    /// fᵢ(x), the value of its own cost, with its kinks (terms such as |x| that are not smooth).
    pub fn cost(&mut self, x: &[f64]) -> f64 {
        self.view[..self.start.len()].copy_from_slice(x);
        self.cost.value(&self.view, &mut self.scratch)
            + self.kinks.iter().map(|kink| kink.value(x)).sum::<f64>()
            + self.custom_cost.as_ref().map_or(0.0, |cost| cost.value(x))
    }

    /// ∇fᵢ(x) without the kinks, which [`AgentProblem::descend`] handles by a proximal step.
    pub fn cost_gradient(&mut self, x: &[f64]) -> Vec<f64> {
        let mut gradient = vec![0.0; x.len()];
        self.write_cost_gradient(x, &mut gradient);
        gradient
    }

    /// Writes ∇fᵢ(x). Every gradient that the agent evaluates calls this, so the count is kept here.
    pub(crate) fn write_cost_gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        self.gradients.add(1);
        self.view[..self.start.len()].copy_from_slice(x);
        gradient.fill(0.0);
        if let Some(custom) = &self.custom_cost {
            custom.gradient(x, gradient);
        }
        add_gradient(&self.cost, 1.0, &self.view, &mut self.scratch, gradient);
    }

    /// The gradient of μᵀg with respect to its own state, with all agents at their starts. Call it before any
    /// other gradient.
    pub fn prices_at_start(&mut self, mu: &[f64]) -> Vec<f64> {
        let mut prices = vec![0.0; self.start.len()];
        for (j, part) in &self.constraints {
            add_gradient(part, mu[*j], &self.view, &mut self.scratch, &mut prices);
        }
        prices
    }

    /// The gradient of fᵢ + c + μᵀg with respect to its own state, without the kinks.
    ///
    /// # Panics
    ///
    /// If `neighbors` lacks a state that [`AgentProblem::neighbor_starts`] has.
    pub fn gradient(&mut self, x: &[f64], neighbors: &NeighborStates, mu: &[f64]) -> Vec<f64> {
        for &(place, agent, entry) in &self.copies {
            let state = neighbors.get(&agent);
            self.view[place] = state.expect("the gradient needs each coupled agent's state")[entry];
        }
        let mut gradient = self.cost_gradient(x);
        let constraints = self.constraints.iter().map(|(j, part)| (mu[*j], part));
        for (weight, function) in [(1.0, &self.shared_cost)].into_iter().chain(constraints) {
            add_gradient(
                function,
                weight,
                &self.view,
                &mut self.scratch,
                &mut gradient,
            );
        }
        gradient
    }

    /// gᵢ(x) of a separable problem, where g = Σ gᵢ. The agents in a constraint share its constant
    /// equally.
    pub fn constraint_share(&mut self, x: &[f64]) -> Vec<f64> {
        self.view[..self.start.len()].copy_from_slice(x);
        let mut values = vec![0.0; self.equalities.len()];
        for (j, part) in &self.constraints {
            values[*j] = part.value(&self.view, &mut self.scratch);
        }
        values
    }

    /// x ← Π[x − size · gradient], with Π the projection onto Xᵢ. If fᵢ has kinks, Π is their
    /// proximal step.
    ///
    /// # Errors
    ///
    /// If a value is not finite.
    pub fn descend(&mut self, x: &mut [f64], gradient: &[f64], size: f64) -> Result<(), StepError> {
        self.proposal.clear();
        self.proposal
            .extend(x.iter().zip(gradient).map(|(x, slope)| x - size * slope));
        guard(&mut self.proposal, NonFinite::Entry)?;
        self.prox.apply(x, &mut self.proposal, size)?;
        x.copy_from_slice(&self.proposal);
        Ok(())
    }
}
