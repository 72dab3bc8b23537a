//! Sums and sizes that every part of the solver uses.

use saddlesim_model::{Problem, Relation};

/// The sum of the entries that belong to inequalities.
pub(crate) fn inequality_sum(problem: &Problem, mu: &[f64]) -> f64 {
    let pairs = problem.constraints().iter().zip(mu);
    pairs
        .filter(|(g, _)| g.relation == Relation::AtMost)
        .map(|(_, mu)| mu)
        .sum()
}

/// Whether the problem is so large that the last digits are not worth their time.
pub(super) fn is_large(problem: &Problem) -> bool {
    problem.dimension() > 5_000
}

/// Whether a pass over so many variables takes long enough to share between cores.
pub(super) fn is_worth_cores(variables: usize) -> bool {
    variables > 30_000
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Four running sums let the additions overlap; their order is fixed all the same.
    let (a_blocks, a_rest) = a.as_chunks::<4>();
    let (b_blocks, b_rest) = b.as_chunks::<4>();
    let mut sums = [0.0; 4];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..4 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    (sums[0] + sums[1]) + (sums[2] + sums[3]) + rest
}

/// Whether a variable without a bound has run so far out that going on would only overflow.
pub(super) fn has_escaped(problem: &Problem, x: &[f64]) -> bool {
    let is_endless = |i: usize| {
        let owner = problem.owner(i);
        let (lower, upper) = problem.agents()[owner]
            .set
            .entry_range(i - problem.range(owner).start);
        if x[i] > 0.0 { upper } else { lower }.is_infinite()
    };
    (0..x.len()).any(|i| x[i].abs() > 1e40 && is_endless(i))
}

/// The largest absolute value, or NaN if there is one.
pub(super) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    let keep = |most: f64, v: f64| if v > most || v.is_nan() { v } else { most };
    values.into_iter().map(f64::abs).fold(0.0, keep)
}
