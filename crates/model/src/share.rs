//! What each actor may know of a problem. The engines build their actors from these types alone.

use std::ops::Range;
use std::sync::Arc;

use crate::function::mirrored;
use crate::{
    Affine, Constraint, CustomCost, Function, Kink, Place, Problem, Product, Set, Term, cores,
};

/// The functions, or the agents, that one core takes at a time.
const PART: usize = 8192;

/// Where a piece of an agent's gradient comes from, and so what multiplies it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    /// Its own cost or the shared cost: multiplied by 1.
    Objective,
    /// This constraint: multiplied by its multiplier.
    Constraint(u32),
}

/// A constant or linear piece of an agent's gradient.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GradientEntry {
    /// The agent's entry of the flat state that it is a derivative by.
    pub row: u32,
    /// The entry of the flat state that multiplies it, or `None` for a constant piece. Past the
    /// state's end, the numbers go on through [`AgentShare::sums`].
    pub column: Option<u32>,
    /// The function that it is part of.
    pub source: Source,
    /// Its size.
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
    /// The sums over many agents that `entries` read.
    pub sums: Vec<Arc<Affine>>,
    /// The non-quadratic terms that read its state.
    pub terms: Vec<(Source, Term)>,
    /// Its cost supplied as code.
    pub custom_cost: Option<Arc<dyn CustomCost>>,
}

/// The constraints, and no cost.
#[derive(Clone, Copy, Debug)]
pub struct CloudShare<'a> {
    /// The constraints, in the order of their multipliers.
    pub constraints: &'a [Constraint],
    /// The length of the flat state.
    pub dimension: usize,
}

impl Problem {
    /// Each agent's share, in file order.
    pub fn shares(&self) -> Vec<AgentShare> {
        let functions = Vec::from_iter(self.functions().map(|(place, function)| match place {
            Place::Constraint(j) => (Source::Constraint(j as u32), function),
            _ => (Source::Objective, function),
        }));
        let parts = cores::map(functions.chunks(PART), |part| self.gradient_entries(part));
        let agents = self.agents().iter().enumerate();
        let mut shares: Vec<AgentShare> = agents
            .map(|(index, agent)| AgentShare {
                range: self.range(index),
                set: agent.set.clone(),
                kinks: agent.kinks.clone(),
                entries: Vec::new(),
                sums: Vec::new(),
                terms: Vec::new(),
                custom_cost: agent.custom_cost.clone(),
            })
            .collect();
        for (source, function) in functions {
            for square in (function.products.iter()).filter(|p| self.is_long_square(p)) {
                self.hand_out_square(square, source, &mut shares);
            }
            for term in &function.terms {
                for owner in self.owners_of(term.tape.variables()) {
                    shares[owner].terms.push((source, term.clone()));
                }
            }
        }
        cores::map(shares.chunks_mut(PART).enumerate(), |(group, shares)| {
            let entries = || parts.iter().flat_map(|part| &part[group]);
            let place = |entry: &GradientEntry| self.owner(entry.row as usize) % PART;
            let mut counts = vec![0; shares.len()];
            entries().for_each(|entry| counts[place(entry)] += 1);
            for (share, count) in shares.iter_mut().zip(counts) {
                share.entries.reserve_exact(count);
            }
            entries().for_each(|entry| shares[place(entry)].entries.push(*entry));
            for share in shares {
                share.entries.sort_by_key(|e| (e.row, e.column, e.source));
            }
        });
        shares
    }

    /// The affine parts of these functions' gradients, but for their long squares, in a list for
    /// each [`PART`] agents.
    fn gradient_entries(&self, functions: &[(Source, &Function)]) -> Vec<Vec<GradientEntry>> {
        let mut groups = vec![Vec::new(); self.agents().len().div_ceil(PART)];
        let mut upper = Vec::new();
        for &(source, function) in functions {
            let mut push = |row: usize, column, coefficient| {
                groups[self.owner(row) / PART].push(GradientEntry {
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
            function.upper_hessian(&mut upper);
            let slopes = upper.iter().copied().flat_map(mirrored);
            slopes.for_each(|(row, column, value)| push(row, Some(column as u32), value));
        }
        groups
    }

    fn hand_out_square(&self, square: &Product, source: Source, shares: &mut [AgentShare]) {
        let sum = Arc::new(square.left.clone());
        for &(row, weight) in &sum.terms {
            let share = &mut shares[self.owner(row)];
            if !share
                .sums
                .last()
                .is_some_and(|last| Arc::ptr_eq(last, &sum))
            {
                share.sums.push(sum.clone());
            }
            share.entries.push(GradientEntry {
                row: row as u32,
                column: Some((self.dimension() + share.sums.len() - 1) as u32),
                source,
                coefficient: 2.0 * square.weight * weight,
            });
        }
    }

    /// The cloud's share.
    pub fn cloud_share(&self) -> CloudShare<'_> {
        CloudShare {
            constraints: self.constraints(),
            dimension: self.dimension(),
        }
    }
}
