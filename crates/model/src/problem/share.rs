//! Splits a problem into shares: the data that each agent, and the cloud, is allowed to know.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use crate::function::mirrored;
use crate::{Affine, Constraint, CustomCost, Function, Kink, Place, Problem, Set, Term, cores};

/// The number of functions, or of agents, in one parallel task.
const CHUNK: usize = 8192;

/// The function that a contribution to an agent's gradient comes from. It determines the
/// contribution's weight in the gradient of the Lagrangian.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    /// The agent's own cost or the shared cost, with weight 1.
    Objective,
    /// The constraint with this index, weighted by its multiplier.
    Constraint(u32),
}

/// One coefficient of the affine part of an agent's gradient: partial derivative `row` gains
/// `coefficient · x[column]`, weighted according to `source`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GradientEntry {
    /// The entry of the flat state with respect to which the derivative is taken.
    pub row: u32,
    /// The entry of the flat state that multiplies the coefficient, or `None` for a constant. The
    /// index `dimension + k` stands for the value of sum `k` in [`AgentShare::sums`].
    pub column: Option<u32>,
    /// The function that was differentiated.
    pub source: Source,
    /// The coefficient.
    pub coefficient: f64,
}

/// One agent's own cost and set, and the coupling terms that it takes part in.
#[derive(Clone, Debug)]
pub struct AgentShare {
    /// Its entries of the flat state.
    pub range: Range<usize>,
    /// Its set.
    pub set: Set,
    /// The piecewise-linear summands of its cost.
    pub kinks: Vec<Kink>,
    /// The affine part of its gradient, sorted by row, column and source.
    pub entries: Vec<GradientEntry>,
    /// The inner sums of long squares (see [`Problem::is_long_square`]) that `entries` refer to.
    pub sums: Vec<Arc<Affine>>,
    /// The non-quadratic terms that read its state.
    pub terms: Vec<(Source, Term)>,
    /// Its cost supplied as code.
    pub custom_cost: Option<Arc<dyn CustomCost>>,
}

/// What the cloud knows: the coupling constraints, but no cost and no set.
#[derive(Clone, Copy, Debug)]
pub struct CloudShare<'a> {
    /// The constraints, in the order of their multipliers.
    pub constraints: &'a [Constraint],
    /// The length of the flat state.
    pub dimension: usize,
}

/// The part of one function that concerns a group of [`CHUNK`] consecutive agents.
enum Portion<'a> {
    /// The whole function. The group differentiates its quadratic part and keeps its own rows.
    Gradient(&'a Function),
    /// The group's rows, computed in advance. This is used when the function spans more than two
    /// groups, so that they do not each differentiate it again.
    Entries(Vec<GradientEntry>),
    /// A long square: its weight and its sum.
    Square(f64, Arc<Affine>),
    /// A nonlinear term, with the index of an agent that it reads.
    Term(usize, &'a Term),
}

/// One list for each group of agents, in the order of the functions.
type Portions<'a> = Vec<Vec<(Source, Portion<'a>)>>;

impl Problem {
    /// Each agent's share, in file order.
    pub fn shares(&self) -> Vec<AgentShare> {
        self.map_shares(|_, shares| shares)
            .into_iter()
            .flatten()
            .collect()
    }

    /// Builds the shares in groups on all available cores, and calls `work(first_agent, shares)`
    /// for each group. The shares of a large fleet thus need not all be in memory at once.
    pub fn map_shares<R: Send>(&self, work: impl Fn(usize, Vec<AgentShare>) -> R + Sync) -> Vec<R> {
        let functions = Vec::from_iter(self.functions().map(|(place, function)| match place {
            Place::Constraint(j) => (Source::Constraint(j as u32), function),
            _ => (Source::Objective, function),
        }));
        let parts = cores::map(functions.chunks(CHUNK), |part| self.portions(part));
        cores::map(cores::parts(self.agents().len(), CHUNK), |agents| {
            let first = agents.start;
            let portions = parts.iter().flat_map(|part| &part[first / CHUNK]);
            work(first, self.shares_of(agents, portions))
        })
    }

    fn portions<'a>(&self, functions: &[(Source, &'a Function)]) -> Portions<'a> {
        let later_groups = (CHUNK..self.agents().len()).step_by(CHUNK);
        let starts = Vec::from_iter(later_groups.map(|agent| self.range(agent).start));
        let group_of = |variable| starts.partition_point(|&start| start <= variable);
        let mut portions = Portions::from_iter((0..=starts.len()).map(|_| Vec::new()));
        let (mut groups, mut upper) = (Vec::new(), Vec::new());
        for &(source, function) in functions {
            groups.clear();
            for group in function.all_variables().map(group_of) {
                if groups.len() <= 2 && !groups.contains(&group) {
                    groups.push(group);
                }
            }
            let mut give = |group: usize, portion| portions[group].push((source, portion));
            if groups.len() <= 2 {
                groups
                    .iter()
                    .for_each(|&group| give(group, Portion::Gradient(function)));
            } else {
                let mut lists = BTreeMap::<usize, Vec<_>>::new();
                self.gradient_entries(source, function, &mut upper, |entry| {
                    lists
                        .entry(group_of(entry.row as usize))
                        .or_default()
                        .push(entry);
                });
                (lists.into_iter()).for_each(|(group, list)| give(group, Portion::Entries(list)));
            }
            for square in (function.products.iter()).filter(|p| self.is_long_square(p)) {
                let sum = Arc::new(square.left.clone());
                for run in sum.terms.chunk_by(|a, b| group_of(a.0) == group_of(b.0)) {
                    give(
                        group_of(run[0].0),
                        Portion::Square(square.weight, sum.clone()),
                    );
                }
            }
            for term in &function.terms {
                for owner in self.owners_of(term.tape.variables()) {
                    give(owner / CHUNK, Portion::Term(owner, term));
                }
            }
        }
        portions
    }

    fn shares_of<'a>(
        &self,
        agents: Range<usize>,
        portions: impl Iterator<Item = &'a (Source, Portion<'a>)>,
    ) -> Vec<AgentShare> {
        let mut shares = Vec::from_iter(agents.clone().map(|index| {
            let agent = &self.agents()[index];
            AgentShare {
                range: self.range(index),
                set: agent.set.clone(),
                kinks: agent.kinks.clone(),
                entries: Vec::new(),
                sums: Vec::new(),
                terms: Vec::new(),
                custom_cost: agent.custom_cost.clone(),
            }
        }));
        let rows = self.range(agents.start).start..self.range(agents.end - 1).end;
        let place = |row: usize| self.owner(row) - agents.start;
        let (mut entries, mut upper) = (Vec::new(), Vec::new());
        for &(source, ref portion) in portions {
            match portion {
                Portion::Gradient(function) => {
                    self.gradient_entries(source, function, &mut upper, |entry| {
                        if rows.contains(&(entry.row as usize)) {
                            entries.push(entry);
                        }
                    });
                }
                Portion::Entries(own) => entries.extend(own),
                Portion::Square(weight, sum) => {
                    for &(row, a) in sum.terms.iter().filter(|term| rows.contains(&term.0)) {
                        let sums = &mut shares[place(row)].sums;
                        if !sums.last().is_some_and(|last| Arc::ptr_eq(last, sum)) {
                            sums.push(sum.clone());
                        }
                        entries.push(GradientEntry {
                            row: row as u32,
                            column: Some((self.dimension() + sums.len() - 1) as u32),
                            source,
                            coefficient: 2.0 * weight * a,
                        });
                    }
                }
                Portion::Term(owner, term) => {
                    shares[owner - agents.start]
                        .terms
                        .push((source, (*term).clone()));
                }
            }
        }
        let mut counts = vec![0; shares.len()];
        for entry in &entries {
            counts[place(entry.row as usize)] += 1;
        }
        for (share, count) in shares.iter_mut().zip(counts) {
            share.entries.reserve_exact(count);
        }
        for entry in &entries {
            shares[place(entry.row as usize)].entries.push(*entry);
        }
        for share in &mut shares {
            share.entries.sort_by_key(|e| (e.row, e.column, e.source));
        }
        shares
    }

    /// Emits the affine part of a function's gradient, leaving out its long squares.
    fn gradient_entries(
        &self,
        source: Source,
        function: &Function,
        upper: &mut Vec<((usize, usize), f64)>,
        mut emit: impl FnMut(GradientEntry),
    ) {
        let mut push = |row: usize, column, coefficient| {
            emit(GradientEntry {
                row: row as u32,
                column,
                source,
                coefficient,
            });
        };
        let function = self.without_long_squares(function);
        for (row, value) in function.quadratic_gradient_at_zero() {
            push(row, None, value);
        }
        function.upper_hessian(upper);
        let slopes = upper.iter().copied().flat_map(mirrored);
        slopes.for_each(|(row, column, value)| push(row, Some(column as u32), value));
    }

    /// The cloud's share.
    pub fn cloud_share(&self) -> CloudShare<'_> {
        CloudShare {
            constraints: self.constraints(),
            dimension: self.dimension(),
        }
    }
}
