//! The limits on how many variables a problem ties together.

use std::borrow::Cow;
use std::collections::BTreeSet;

use crate::{Function, Outer, Place, Problem, ProblemError, Product, upper_triangle};

/// The most distinct pairs of variables that each function couples, added up over the functions.
/// This bounds the memory for Hessians.
const MAX_PAIRS: usize = 20_000_000;

/// A very large fleet may have this many for each agent instead, up to this many in all.
const PAIRS_PER_AGENT: usize = 50;
const MAX_FLEET_PAIRS: usize = 50_000_000;

/// The most pairs when each product and term counts its own anew. This bounds the time.
const MAX_WORK: usize = 1_000_000_000;

/// A sum over this many agents is long.
const LONG: usize = 16;

/// The most pairs of agents that long squares make neighbors. This bounds the memory for their lists.
const MAX_LINKS: usize = 50_000_000;

impl Problem {
    /// Whether this is a convex square of a long sum that is never expanded, and so costs its length
    /// and not the square of that. All its agents are neighbors.
    pub fn is_long_square(&self, product: &Product) -> bool {
        // Stored runs of other problems have it expanded, which rounds differently.
        self.has_rows_or_kinks
            && product.right.is_none()
            && product.weight > 0.0
            && self.spans_many_agents(product.left.variables())
    }

    /// Whether a sum of these entries of the flat state, sorted, is long.
    pub fn spans_many_agents(&self, variables: impl Iterator<Item = usize>) -> bool {
        let mut last = None;
        let owners = variables.map(|variable| self.owner(variable));
        let mut firsts = owners.filter(|&owner| last.replace(owner) != Some(owner));
        firsts.nth(LONG - 1).is_some()
    }

    /// The part of a function whose Hessian may be expanded.
    pub fn without_long_squares<'a>(&self, function: &'a Function) -> Cow<'a, Function> {
        let mut rest = Cow::Borrowed(function);
        if function.products.iter().any(|p| self.is_long_square(p)) {
            rest.to_mut().products.retain(|p| !self.is_long_square(p));
        }
        rest
    }
}

/// Refuses the function at which the problem passes a limit.
pub(crate) fn check(problem: &Problem) -> Result<(), ProblemError> {
    let (mut total, mut links, mut groups) = (0_usize, 0_usize, BTreeSet::new());
    for (place, function) in problem.functions() {
        for square in (function.products.iter()).filter(|p| problem.is_long_square(p)) {
            let group = problem.owners_of(square.left.variables());
            let pairs = group.len().saturating_pow(2);
            links = links.saturating_add(if groups.insert(group) { pairs } else { 0 });
            if links > MAX_LINKS {
                return Err(refusal(place, &format!("{MAX_LINKS} pairs of agents")));
            }
        }
        total = total.saturating_add(work(&problem.without_long_squares(function)));
        if total > MAX_WORK {
            let what = format!("{MAX_WORK} pairs of variables, counting repeats");
            return Err(refusal(place, &what));
        }
    }
    let most = (PAIRS_PER_AGENT * problem.agents().len()).clamp(MAX_PAIRS, MAX_FLEET_PAIRS);
    if total <= most {
        return Ok(());
    }
    let mut room = most;
    for (place, function) in problem.functions() {
        let function = &problem.without_long_squares(function);
        room = room
            .checked_sub(distinct_pairs(function, room).min(work(function)))
            .ok_or_else(|| refusal(place, &format!("{most} distinct pairs of variables")))?;
    }
    Ok(())
}

fn refusal(place: Place, what: &str) -> ProblemError {
    let message = format!(
        "the problem couples more than {what}, the limit; a square or function of a long sum \
         couples every pair in it"
    );
    ProblemError { place, message }
}

/// The pairs of variables in each product and term, added up.
pub(crate) fn work(function: &Function) -> usize {
    let products = function.products.iter().map(|product| {
        let (left, right) = product.factors();
        left.terms.len().saturating_mul(right.terms.len())
    });
    let terms = function.terms.iter();
    products
        .chain(terms.map(|term| term.tape.variables().count().saturating_pow(2)))
        .fold(0, usize::saturating_add)
}

/// The places that the function's Hessian can fill. Counting stops once it is past `enough`.
fn distinct_pairs(function: &Function, enough: usize) -> usize {
    let mut supports: Vec<Vec<(usize, f64)>> = (function.terms.iter())
        .map(|term| term.tape.variables().map(|i| (i, 1.0)).collect())
        .collect();
    for support in &mut supports {
        support.sort_by_key(|entry| entry.0);
    }
    supports.dedup();
    let of_terms = supports.iter().map(|support| Outer {
        weight: 1.0,
        left: support,
        right: support,
    });
    let of_products = function.products.iter().flat_map(|p| p.hessian());
    let outers: Vec<Outer> = of_products.chain(of_terms).collect();
    let mut count = 0;
    for (i, j, ()) in upper_triangle(&outers, |(), _| {}) {
        count += if i == j { 1 } else { 2 };
        if count > enough {
            break;
        }
    }
    count
}
