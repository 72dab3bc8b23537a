//! What each actor may know of a problem. The engines build their actors from these types alone.

use std::ops::Range;
use std::sync::Arc;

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
        let owner = |entry: &GradientEntry| self.owner(entry.row as usize);
        let mut counts = vec![0; self.agents().len()];
        (parts.iter().flatten()).for_each(|entry| counts[owner(entry)] += 1);
        let agents = self.agents().iter().enumerate();
        let mut shares: Vec<AgentShare> = agents
            .map(|(index, agent)| AgentShare {
                range: self.range(index),
                set: agent.set.clone(),
                kinks: agent.kinks.clone(),
                entries: Vec::with_capacity(counts[index]),
                sums: Vec::new(),
                terms: Vec::new(),
                custom_cost: agent.custom_cost.clone(),
            })
            .collect();
        for entry in parts.into_iter().flatten() {
            shares[owner(&entry)].entries.push(entry);
        }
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
        cores::map(shares.chunks_mut(PART), |part| {
            for share in part {
                share.entries.sort_by_key(|e| (e.row, e.column, e.source));
            }
        });
        shares
    }

    /// The affine parts of these functions' gradients, but for their long squares.
    fn gradient_entries(&self, functions: &[(Source, &Function)]) -> Vec<GradientEntry> {
        let mut entries = Vec::new();
        for &(source, function) in functions {
            let function = self.without_long_squares(function);
            let constants = function.quadratic_gradient_at_zero().into_iter();
            let slopes = function.quadratic_hessian().into_iter();
            let pieces = constants
                .map(|(row, value)| (row, None, value))
                .chain(slopes.map(|(row, column, value)| (row, Some(column as u32), value)));
            entries.extend(pieces.map(|(row, column, coefficient)| GradientEntry {
                row: row as u32,
                column,
                source,
                coefficient,
            }));
        }
        entries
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
