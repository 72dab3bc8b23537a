//! Limits on how many pairs of variables a problem may couple, and the rule for squares of long
//! sums, whose Hessians are never expanded.

use std::borrow::Cow;
use std::collections::BTreeSet;

use crate::{Function, Outer, Place, Problem, ProblemError, Product, upper_triangle};

/// The limit on the number of nonzero Hessian entries, summed over all functions. It bounds the
/// memory that Hessians take.
const MAX_PAIRS: usize = 20_000_000;

/// A large fleet may exceed [`MAX_PAIRS`]: it may have `PAIRS_PER_AGENT` pairs for each agent, up
/// to `MAX_FLEET_PAIRS` in all.
const PAIRS_PER_AGENT: usize = 50;
const MAX_FLEET_PAIRS: usize = 50_000_000;

/// The limit on the number of pairs when each product and term is counted separately, without
/// merging duplicates. It bounds the time that forming the Hessians takes.
const MAX_WORK: usize = 1_000_000_000;

/// A sum is called long if it reads at least this many agents.
const LONG_SUM_AGENTS: usize = 16;

/// The limit on the number of pairs of agents that squares of long sums make neighbors. It bounds
/// the memory of the neighbor lists.
const MAX_AGENT_PAIRS: usize = 50_000_000;

impl Problem {
    /// Whether `product` is a long square: `w·(aᵀx + b)²` with `w > 0`, where the sum reads at
    /// least 16 agents and the problem has private constraints or kinks.
    ///
    /// The Hessian of a long square is never expanded, so n variables cost O(n) and not O(n²). All
    /// agents that it reads are neighbors of each other.
    pub fn is_long_square(&self, product: &Product) -> bool {
        // Problems without private constraints or kinks keep the expanded form, because their
        // stored runs were computed with it and the two forms round differently.
        self.has_rows_or_kinks
            && product.right.is_none()
            && product.weight > 0.0
            && self.spans_many_agents(product.left.variables())
    }

    /// Whether these sorted entries of the flat state belong to at least 16 different agents.
    pub fn spans_many_agents(&self, variables: impl Iterator<Item = usize>) -> bool {
        let mut last = None;
        let owners = variables.map(|variable| self.owner(variable));
        let mut firsts = owners.filter(|&owner| last.replace(owner) != Some(owner));
        firsts.nth(LONG_SUM_AGENTS - 1).is_some()
    }

    /// The function without its long squares, which is the part whose Hessian may be expanded.
    pub fn without_long_squares<'a>(&self, function: &'a Function) -> Cow<'a, Function> {
        let mut rest = Cow::Borrowed(function);
        if function.products.iter().any(|p| self.is_long_square(p)) {
            rest.to_mut().products.retain(|p| !self.is_long_square(p));
        }
        rest
    }
}

/// Checks the limits above. The error names the function at which a limit is first exceeded.
pub(crate) fn check(problem: &Problem) -> Result<(), ProblemError> {
    let (mut total, mut links, mut groups) = (0_usize, 0_usize, BTreeSet::new());
    for (place, function) in problem.functions() {
        for square in (function.products.iter()).filter(|p| problem.is_long_square(p)) {
            let group = problem.owners_of(square.left.variables());
            let pairs = group.len().saturating_pow(2);
            links = links.saturating_add(if groups.insert(group) { pairs } else { 0 });
            if links > MAX_AGENT_PAIRS {
                return Err(refusal(
                    place,
                    &format!("{MAX_AGENT_PAIRS} pairs of agents"),
                ));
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

/// The number of pairs of variables in each product and term, summed without merging duplicates.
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

/// The number of structurally nonzero entries in the function's Hessian. Counting stops once it
/// exceeds `enough`.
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
