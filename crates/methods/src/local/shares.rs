//! Splits a problem's functions into the summands that read each agent's state, and differentiates
//! such a part.

use std::collections::BTreeMap;
use std::sync::Arc;

use saddlesim_model::{Affine, Function, Node, Problem, TapeScratch};

/// For each product and then each term of a function, the agents that it reads, sorted.
pub(crate) fn summand_owners(
    problem: &Problem,
    function: &Function,
) -> impl Iterator<Item = Vec<usize>> {
    let products = function.products.iter().map(|product| {
        let (left, right) = product.factors();
        Vec::from_iter(left.terms.iter().chain(&right.terms).map(|term| term.0))
    });
    let terms = function
        .terms
        .iter()
        .map(|term| term.tape.variables().collect());
    products.chain(terms).map(|mut owners| {
        owners
            .iter_mut()
            .for_each(|entry| *entry = problem.owner(*entry));
        owners.sort_unstable();
        owners.dedup();
        owners
    })
}

/// The summands that read each agent. The constant is shared out equally among those agents, so
/// the parts of a separable function add up to it. A constant function goes to the first agent.
pub(crate) fn by_agent(problem: &Problem, function: &Function) -> BTreeMap<usize, Function> {
    let mut parts: BTreeMap<usize, Function> = BTreeMap::new();
    for &term in &function.affine.terms {
        parts
            .entry(problem.owner(term.0))
            .or_default()
            .affine
            .terms
            .push(term);
    }
    for (index, owners) in summand_owners(problem, function).enumerate() {
        for owner in owners {
            let part = parts.entry(owner).or_default();
            match index.checked_sub(function.products.len()) {
                None => part.products.push(function.products[index].clone()),
                Some(index) => part.terms.push(function.terms[index].clone()),
            }
        }
    }
    if parts.is_empty() {
        parts.insert(0, Function::default());
    }
    let constant = function.affine.constant / parts.len() as f64;
    parts
        .values_mut()
        .for_each(|part| part.affine.constant = constant);
    parts
}

/// Makes a function read entry `place(i)` wherever it read entry `i`.
pub(crate) fn renumber(function: &mut Function, place: &mut impl FnMut(usize) -> usize) {
    let mut renumber_form = |form: &mut Affine| {
        form.terms
            .iter_mut()
            .for_each(|term| term.0 = place(term.0))
    };
    renumber_form(&mut function.affine);
    for product in &mut function.products {
        renumber_form(&mut product.left);
        product.right.as_deref_mut().map(&mut renumber_form);
    }
    for term in &mut function.terms {
        for node in &mut Arc::make_mut(&mut term.tape).nodes {
            if let Node::Variable(variable) = node {
                *variable = place(*variable);
            }
        }
    }
}

/// Adds `weight` times the gradient of a function with respect to the first `gradient.len()`
/// entries of `x`.
pub(crate) fn add_gradient(
    function: &Function,
    weight: f64,
    x: &[f64],
    scratch: &mut TapeScratch,
    gradient: &mut [f64],
) {
    function.gradient(x, scratch, |i, slope| {
        if let Some(sum) = gradient.get_mut(i) {
            *sum += weight * slope;
        }
    });
}
