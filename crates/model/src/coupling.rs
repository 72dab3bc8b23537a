//! The limits on how many variables a problem ties together.

use crate::{Function, Outer, Place, Problem, ProblemError, upper_triangle};

/// The most distinct pairs of variables that each function couples, added up over the functions.
/// This bounds the memory for Hessians.
const MAX_PAIRS: usize = 20_000_000;

/// The most pairs when each product and term counts its own anew. This bounds the time.
const MAX_WORK: usize = 1_000_000_000;

/// Refuses the function at which the problem passes a limit.
pub(crate) fn check(problem: &Problem) -> Result<(), ProblemError> {
    let mut total = 0_usize;
    for (place, function) in problem.functions() {
        total = total.saturating_add(work(function));
        if total > MAX_WORK {
            let what = format!("{MAX_WORK} pairs of variables, counting repeats");
            return Err(refusal(place, &what));
        }
    }
    if total <= MAX_PAIRS {
        return Ok(());
    }
    let mut room = MAX_PAIRS;
    for (place, function) in problem.functions() {
        room = room
            .checked_sub(distinct_pairs(function, room).min(work(function)))
            .ok_or_else(|| refusal(place, &format!("{MAX_PAIRS} distinct pairs of variables")))?;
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
