//! The optimization problem: the agents, their shared cost and their coupling constraints.

pub(super) mod coupling;
mod neighbors;
pub(super) mod scaling;
pub(super) mod share;
pub(super) mod state_prox;

use std::fmt::{self, Debug};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::{Function, Kink, Relation, Set, TapeScratch, cores};
use neighbors::Neighbors;

/// An agent's cost as Rust code, for `Scenario::with_cost`.
///
/// It must be convex and smooth on the agent's set. Nothing can check that, so it is taken on
/// trust. For runs to repeat, the same state must give the same bits.
pub trait CustomCost: Send + Sync {
    /// The cost at the agent's own state.
    fn value(&self, state: &[f64]) -> f64;
    /// Writes the gradient at `state` into `gradient`, which arrives as zeros.
    fn gradient(&self, state: &[f64], gradient: &mut [f64]);
    /// An upper bound on the Lipschitz constant of the gradient over the agent's set.
    fn lipschitz(&self) -> f64;
}

/// Lets several agents share one cost.
impl<T: CustomCost + ?Sized> CustomCost for Arc<T> {
    fn value(&self, state: &[f64]) -> f64 {
        (**self).value(state)
    }

    fn gradient(&self, state: &[f64], gradient: &mut [f64]) {
        (**self).gradient(state, gradient);
    }

    fn lipschitz(&self) -> f64 {
        (**self).lipschitz()
    }
}

impl Debug for dyn CustomCost {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("CustomCost")
    }
}

/// One agent. Its cost is `cost + Σ kinks + custom_cost`.
#[derive(Clone, Debug)]
pub struct Agent {
    /// The name by which expressions refer to the agent's state.
    pub name: String,
    /// The set that its state must stay in.
    pub set: Set,
    /// The smooth part of its cost. It reads only the agent's own entries of the flat state.
    pub cost: Function,
    /// The piecewise-linear summands of its cost, which read only its own entries.
    pub kinks: Vec<Kink>,
    /// A further cost, supplied as code.
    pub custom_cost: Option<Arc<dyn CustomCost>>,
    /// Its state at tick 0, inside the set.
    pub start: Vec<f64>,
    /// The named parts of its state, in order. Empty if the agent declares no `variables`.
    pub parts: Vec<Part>,
}

/// One of an agent's named `variables`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Part {
    /// Its name within the agent.
    pub name: String,
    /// Its entries, counted from 0 within the agent's state.
    pub range: Range<usize>,
}

impl Agent {
    /// An agent without a cost, which starts at the point of its set nearest 0.
    pub fn new(name: impl Into<String>, set: Set) -> Self {
        Self {
            name: name.into(),
            start: set.nearest_to_origin(),
            set,
            cost: Function::default(),
            kinks: Vec::new(),
            custom_cost: None,
            parts: Vec::new(),
        }
    }
}

/// One scalar constraint.
#[derive(Clone, Debug, PartialEq)]
pub struct Constraint {
    /// The function `g`.
    pub function: Function,
    /// How it compares with 0.
    pub relation: Relation,
}

/// The part of a problem that a message is about. Indices count from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// An agent's set.
    Set(usize),
    /// An agent's cost.
    Cost(usize),
    /// The shared cost.
    SharedCost,
    /// A constraint.
    Constraint(usize),
}

/// The reason why agents, costs and constraints do not form a valid problem.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct ProblemError {
    /// The part at fault.
    pub place: Place,
    /// The cause, for the user.
    pub message: String,
}

/// Minimize the agents' costs plus the shared cost, subject to the constraints and the sets.
#[derive(Clone, Debug)]
pub struct Problem {
    agents: Vec<Agent>,
    shared_cost: Function,
    constraints: Vec<Constraint>,
    offsets: Vec<usize>,
    owners: Vec<usize>,
    /// Whether some agent has private constraints or kinks.
    pub(crate) has_rows_or_kinks: bool,
    has_custom_costs: bool,
    /// Computed on first use. The auxiliary problems that the reference solver builds never need
    /// the neighbors.
    neighbors: OnceLock<Neighbors>,
    joined: OnceLock<Set>,
}

impl Problem {
    /// Builds a problem and checks its structure.
    ///
    /// Refuses a private cost that reads another agent, an equality that is not affine, and a
    /// problem that couples more pairs of variables than the limits on memory and time allow.
    pub fn new(
        agents: Vec<Agent>,
        shared_cost: Function,
        constraints: Vec<Constraint>,
    ) -> Result<Self, ProblemError> {
        let problem = Self::unchecked(agents, shared_cost, constraints);
        let (coupling, structure) = cores::join(
            problem.agents.len() > cores::LARGE_FLEET,
            || coupling::check(&problem),
            || problem.check_structure(),
        );
        structure.and(coupling).map(|()| problem)
    }

    /// Builds a problem without the checks of [`Problem::new`]. Use it only for parts derived from
    /// a problem that passed them.
    pub fn unchecked(
        agents: Vec<Agent>,
        shared_cost: Function,
        constraints: Vec<Constraint>,
    ) -> Self {
        let mut offsets = vec![0];
        let mut owners = Vec::new();
        for (index, agent) in agents.iter().enumerate() {
            owners.resize(owners.len() + agent.set.dimension(), index);
            offsets.push(owners.len());
        }
        let has_either = |agent: &Agent| !agent.kinks.is_empty() || !agent.set.rows().is_empty();
        Self {
            has_rows_or_kinks: agents.iter().any(has_either),
            has_custom_costs: agents.iter().any(|agent| agent.custom_cost.is_some()),
            agents,
            shared_cost,
            constraints,
            offsets,
            owners,
            neighbors: OnceLock::new(),
            joined: OnceLock::new(),
        }
    }

    fn check_structure(&self) -> Result<(), ProblemError> {
        for (place, function) in self.functions() {
            let refuse = |message| Err(ProblemError { place, message });
            match place {
                Place::Cost(agent) => {
                    let Agent { kinks, set, .. } = &self.agents[agent];
                    let of_kinks = kinks.iter().flat_map(Kink::variables);
                    if let Some(other) = of_kinks.map(|v| self.owners[v]).find(|&o| o != agent) {
                        return refuse(format!(
                            "a kink in the private cost of `{}` reads `{}`, but may read only the \
                             agent's own state; give the agent a variable for it, and bound that \
                             by each piece in problem.constraints",
                            self.agents[agent].name, self.agents[other].name
                        ));
                    }
                    let own = |variable| variable - self.offsets[agent];
                    if (kinks.iter()).any(|kink| set.straddles_ball(kink.variables().map(own))) {
                        return refuse(format!(
                            "a kink in the cost of `{}` ties a ball to variables outside it, which \
                             has no exact proximal step; make that part a box",
                            self.agents[agent].name
                        ));
                    }
                    let owners = function.all_variables().map(|v| self.owners[v]);
                    if let Some(other) = owners.filter(|&owner| owner != agent).min() {
                        return refuse(format!(
                            "the private cost of `{}` reads `{}`; move that term to \
                             problem.shared_cost",
                            self.agents[agent].name, self.agents[other].name
                        ));
                    }
                }
                Place::Constraint(j)
                    if self.constraints[j].relation == Relation::Equal && !function.is_affine() =>
                {
                    return refuse(
                        "an equality must be affine, or the problem is not convex".into(),
                    );
                }
                _ => {}
            }
        }
        Ok(())
    }

    pub(crate) fn owners_of(&self, variables: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut owners: Vec<usize> = variables.map(|variable| self.owners[variable]).collect();
        owners.sort_unstable();
        owners.dedup();
        owners
    }

    /// The agents, in file order.
    pub fn agents(&self) -> &[Agent] {
        &self.agents
    }

    /// The cost that all agents know.
    pub fn shared_cost(&self) -> &Function {
        &self.shared_cost
    }

    /// The constraints, in the order of their multipliers.
    pub fn constraints(&self) -> &[Constraint] {
        &self.constraints
    }

    /// Every function with its place: the private costs, the shared cost, then the constraints.
    pub fn functions(&self) -> impl Iterator<Item = (Place, &Function)> {
        let costs = self.agents.iter().enumerate();
        let constraints = self.constraints.iter().enumerate();
        costs
            .map(|(i, agent)| (Place::Cost(i), &agent.cost))
            .chain([(Place::SharedCost, &self.shared_cost)])
            .chain(constraints.map(|(j, g)| (Place::Constraint(j), &g.function)))
    }

    /// The length of the flat state.
    pub fn dimension(&self) -> usize {
        self.owners.len()
    }

    /// An agent's entries of the flat state.
    pub fn range(&self, agent: usize) -> Range<usize> {
        self.offsets[agent]..self.offsets[agent + 1]
    }

    /// The agent that an entry of the flat state belongs to.
    pub fn owner(&self, variable: usize) -> usize {
        self.owners[variable]
    }

    /// An entry of the flat state as an expression names it: `rate`, `rover[2]` or `car[1].v[3]`.
    pub fn variable_name(&self, variable: usize) -> String {
        let owner = self.owners[variable];
        let (agent, entry) = (&self.agents[owner], variable - self.offsets[owner]);
        let (name, range) = match agent.parts.iter().find(|part| part.range.contains(&entry)) {
            Some(part) => (format!("{}.{}", agent.name, part.name), part.range.clone()),
            None => (agent.name.clone(), 0..self.range(owner).len()),
        };
        match range.len() {
            1 => name,
            _ => format!("{name}[{}]", entry - range.start + 1),
        }
    }

    /// The agents whose states this agent's gradient depends on, sorted. The relation is symmetric.
    pub fn neighbors(&self, agent: usize) -> &[usize] {
        self.neighbors
            .get_or_init(|| Neighbors::new(self))
            .of(agent)
    }

    /// The boxes, balls and simplices of all agents' sets, each with its entries of the flat state.
    pub fn factors(&self) -> impl Iterator<Item = (Range<usize>, &Set)> {
        self.agents
            .iter()
            .zip(&self.offsets)
            .flat_map(|(agent, &first)| {
                let factors = agent.set.factors();
                factors.map(move |(own, factor)| (first + own.start..first + own.end, factor))
            })
    }

    /// Like [`Problem::factors`], but adjacent boxes are merged into one, which makes a pass over a
    /// large fleet much faster.
    pub fn joined_factors(&self) -> impl Iterator<Item = (Range<usize>, &Set)> {
        let factors = || self.factors().map(|(_, factor)| factor.clone());
        self.joined
            .get_or_init(|| Set::product(factors()))
            .factors()
    }

    /// The lower and upper bound of each entry of the flat state, ignoring private constraints.
    pub fn entry_ranges(&self) -> impl Iterator<Item = (f64, f64)> {
        self.factors()
            .flat_map(|(own, factor)| (0..own.len()).map(|entry| factor.entry_range(entry)))
    }

    /// The flat state at tick 0.
    pub fn start(&self) -> Vec<f64> {
        let starts = self.agents.iter().flat_map(|agent| &agent.start);
        starts.copied().collect()
    }

    /// Projects a flat state onto X, the product of the agents' sets.
    pub fn project(&self, x: &mut [f64]) {
        if !self.has_rows_or_kinks {
            let factors = self.joined_factors();
            return factors.for_each(|(range, factor)| factor.project(&mut x[range]));
        }
        for (index, agent) in self.agents.iter().enumerate() {
            agent.set.project(&mut x[self.range(index)]);
        }
    }

    /// `f(x)`, without the regularization.
    pub fn objective(&self, x: &[f64], scratch: &mut TapeScratch) -> f64 {
        let mut sum = self.shared_cost.value(x, scratch);
        for (index, agent) in self.agents.iter().enumerate() {
            sum += agent.cost.value(x, scratch);
            agent.kinks.iter().for_each(|kink| sum += kink.value(x));
            if let Some(custom) = &agent.custom_cost {
                sum += custom.value(&x[self.range(index)]);
            }
        }
        sum
    }

    /// The largest violation of any coupling constraint at `x`, or 0 if all hold.
    pub fn max_violation(&self, x: &[f64], scratch: &mut TapeScratch) -> f64 {
        let constraints = self.constraints.iter();
        constraints
            .map(|g| g.relation.violation(g.function.value(x, scratch)))
            .fold(
                0.0,
                |worst, v| if v > worst || v.is_nan() { v } else { worst },
            )
    }

    /// Writes the gradients of the costs given as code into `gradient`, which arrives as zeros.
    pub fn write_custom_gradients(&self, x: &[f64], gradient: &mut [f64]) {
        let agents = self.agents.iter().take_while(|_| self.has_custom_costs);
        for (index, agent) in agents.enumerate() {
            if let Some(custom) = &agent.custom_cost {
                custom.gradient(&x[self.range(index)], &mut gradient[self.range(index)]);
            }
        }
    }

    /// Writes `∇f(x) + ν·x + Σ μⱼ ∇gⱼ(x)` into `gradient`, without the kinks. An empty
    /// `mu` counts as zeros.
    pub fn lagrangian_gradient(
        &self,
        x: &[f64],
        mu: &[f64],
        nu: f64,
        scratch: &mut TapeScratch,
        gradient: &mut [f64],
    ) {
        gradient.fill(0.0);
        self.write_custom_gradients(x, gradient);
        for agent in &self.agents {
            agent.cost.gradient(x, scratch, |i, d| gradient[i] += d);
        }
        self.shared_cost
            .gradient(x, scratch, |i, d| gradient[i] += d);
        for (constraint, &multiplier) in self.constraints.iter().zip(mu) {
            if multiplier != 0.0 {
                let add = |i: usize, d: f64| gradient[i] += multiplier * d;
                constraint.function.gradient(x, scratch, add);
            }
        }
        for (entry, x) in gradient.iter_mut().zip(x) {
            *entry += nu * x;
        }
    }
}
