//! A patch: the subproblem in those variables of a large problem where the gradient is still large,
//! with all others fixed.
//!
//! After a few Newton steps on a large sparse problem, nearly all of the gradient is concentrated
//! in small clusters of coupled constraints. Iterating on those alone avoids many more steps on the
//! whole problem.

use std::sync::Arc;

use saddlesim_model::{
    Affine, Agent, Constraint, Function, Node, Problem, Product, Tape, Term, cores,
};

use crate::solve::linalg::matrix::SparseSymmetric;
use crate::solve::measures::CHUNK;

/// A variable whose error is below this fraction of the mean error does not seed a patch.
const NEGLIGIBLE: f64 = 1e-2;
/// The least and the most times that a patch is extended by its neighbors in the Hessian's graph.
const HOPS: std::ops::Range<usize> = 2..12;
/// The extension stops once the patch would have about this many times as many variables as it
/// started with.
const GROWTH: usize = 5;
/// A patch is worthwhile only up to this fraction of the problem's variables.
const MAX_FRACTION: f64 = 0.35;
/// A patch is not extended along rows longer than this. They couple many variables, but each pair
/// only weakly.
const MAX_FOLLOWED_LENGTH: usize = 64;

/// The problem restricted to some agents, with all other agents fixed.
pub(crate) struct Patch {
    pub problem: Problem,
    /// The original index of each variable and of each constraint.
    pub variables: Vec<usize>,
    pub constraints: Vec<usize>,
}

impl Patch {
    /// The patch around the variables with large `errors`. `None` if those are too many.
    pub fn around(
        problem: &Problem,
        x: &[f64],
        errors: &[f64],
        hessian: &SparseSymmetric,
    ) -> Option<Self> {
        let threshold = NEGLIGIBLE * errors.iter().sum::<f64>() / errors.len() as f64;
        let mut chosen: Vec<bool> = errors.iter().map(|&error| error > threshold).collect();
        let count = |chosen: &[bool]| chosen.iter().filter(|&&c| c).count();
        let (first, limit) = (count(&chosen), (MAX_FRACTION * x.len() as f64) as usize);
        (first <= limit).then_some(())?;
        for hop in 0..HOPS.end {
            let grown = grow(&chosen, hessian);
            let size = count(&grown);
            if hop < HOPS.start && size > limit {
                return None;
            }
            if hop >= HOPS.start && size > limit.min(GROWTH * first + 500) {
                break;
            }
            chosen = grown;
        }
        let is_chosen = |&agent: &usize| chosen[problem.range(agent)].contains(&true);
        let agents: Vec<usize> = (0..problem.agents().len()).filter(is_chosen).collect();
        Some(Self::of(problem, x, &agents)).filter(|patch| patch.variables.len() <= 2 * limit)
    }

    fn of(problem: &Problem, x: &[f64], agents: &[usize]) -> Self {
        let variables: Vec<usize> = agents
            .iter()
            .flat_map(|&agent| problem.range(agent))
            .collect();
        let mut renaming = Renaming {
            x,
            new_index: vec![None; x.len()],
        };
        for (new, &old) in variables.iter().enumerate() {
            renaming.new_index[old] = Some(new as u32);
        }
        let agent = |agent: &Agent| Agent {
            name: String::new(),
            set: agent.set.clone(),
            cost: renaming.function(&agent.cost, false),
            custom_cost: agent.custom_cost.clone(),
            start: Vec::new(),
            kinks: Vec::new(),
            parts: Vec::new(),
        };
        let agents = agents
            .iter()
            .map(|&index| agent(&problem.agents()[index]))
            .collect();
        let parts = cores::map(cores::parts(problem.constraints().len(), CHUNK), |part| {
            let all = part.map(|j| (j, &problem.constraints()[j]));
            let moving = all.filter(|(_, g)| renaming.moves(&g.function));
            Vec::from_iter(moving.map(|(j, g)| {
                let (function, relation) = (renaming.function(&g.function, true), g.relation);
                (j, Constraint { function, relation })
            }))
        });
        let (indices, constraints) = parts.into_iter().flatten().unzip();
        let shared_cost = renaming.function(problem.shared_cost(), false);
        Self {
            problem: Problem::unchecked(agents, shared_cost, constraints),
            variables,
            constraints: indices,
        }
    }
}

/// Adds the variables that the Hessian couples strongly to a chosen one.
fn grow(chosen: &[bool], hessian: &SparseSymmetric) -> Vec<bool> {
    let mut grown = chosen.to_vec();
    for &(i, j, value) in &hessian.pairs {
        let (i, j) = (i as usize, j as usize);
        if chosen[i] != chosen[j]
            && value.abs() > 0.05 * hessian.diagonal[i].min(hessian.diagonal[j])
        {
            (grown[i], grown[j]) = (true, true);
        }
    }
    for row in hessian
        .rows
        .iter()
        .filter(|row| row.len() <= MAX_FOLLOWED_LENGTH)
    {
        if row.iter().any(|&(i, _)| chosen[i]) {
            row.iter().for_each(|&(i, _)| grown[i] = true);
        }
    }
    grown
}

/// Renumbers the variables of the patch, and replaces all others by their values in `x`.
struct Renaming<'a> {
    x: &'a [f64],
    new_index: Vec<Option<u32>>,
}

impl Renaming<'_> {
    fn moves(&self, function: &Function) -> bool {
        self.moves_affine(&function.affine)
            || function
                .products
                .iter()
                .any(|product| self.moves_product(product))
            || function.terms.iter().any(|term| self.moves_term(term))
    }

    fn moves_affine(&self, affine: &Affine) -> bool {
        affine
            .terms
            .iter()
            .any(|&(i, _)| self.new_index[i].is_some())
    }

    fn moves_product(&self, product: &Product) -> bool {
        product.forms().any(|form| self.moves_affine(form))
    }

    fn moves_term(&self, term: &Term) -> bool {
        term.tape.variables().any(|i| self.new_index[i].is_some())
    }

    /// Restricts a function to the patch. Products and terms that become constant are dropped
    /// unless `keep_constants` is set, as it must be for a constraint.
    fn function(&self, function: &Function, keep_constants: bool) -> Function {
        let products = function.products.iter();
        let terms = function.terms.iter();
        Function {
            affine: self.affine(&function.affine),
            products: (products.filter(|product| keep_constants || self.moves_product(product)))
                .map(|product| Product {
                    weight: product.weight,
                    left: self.affine(&product.left),
                    right: product
                        .right
                        .as_ref()
                        .map(|right| self.affine(right).into()),
                })
                .collect(),
            terms: (terms.filter(|term| keep_constants || self.moves_term(term)))
                .map(|term| Term {
                    weight: term.weight,
                    tape: Arc::new(self.tape(&term.tape)),
                })
                .collect(),
        }
    }

    fn affine(&self, affine: &Affine) -> Affine {
        let (mut constant, mut terms) = (
            affine.constant,
            Vec::with_capacity(affine.terms.len().min(4)),
        );
        for &(i, weight) in &affine.terms {
            match self.new_index[i] {
                Some(new) => terms.push((new as usize, weight)),
                None => constant += weight * self.x[i],
            }
        }
        Affine {
            constant,
            terms: terms.into(),
        }
    }

    fn tape(&self, tape: &Tape) -> Tape {
        let node = |node: &Node| match *node {
            Node::Variable(i) => match self.new_index[i] {
                Some(new) => Node::Variable(new as usize),
                None => Node::Sum {
                    constant: self.x[i],
                    operands: Vec::new(),
                },
            },
            _ => node.clone(),
        };
        Tape {
            nodes: tape.nodes.iter().map(node).collect(),
        }
    }
}
