//! Small numerical helpers that all parts of the solver share.

use saddlesim_model::{Problem, Relation};

/// The number of constraints in one parallel task.
pub(crate) const CHUNK: usize = 16_384;

/// The sum of the multipliers of the inequalities.
pub(crate) fn inequality_sum(problem: &Problem, mu: &[f64]) -> f64 {
    let pairs = problem.constraints().iter().zip(mu);
    pairs
        .filter(|(g, _)| g.relation == Relation::AtMost)
        .map(|(_, mu)| mu)
        .sum()
}

/// Whether the problem is so large that the solver stops at a tolerance instead of at rounding
/// error.
pub(crate) fn is_large(problem: &Problem) -> bool {
    problem.dimension() > 5_000
}

/// The dot product. Four independent running sums let the processor overlap the additions, and
/// their order is the same on every processor.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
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

/// Whether an unbounded variable has diverged so far that further steps would only overflow.
pub(crate) fn has_escaped(problem: &Problem, x: &[f64]) -> bool {
    let is_endless = |i: usize| {
        let owner = problem.owner(i);
        let (lower, upper) = problem.agents()[owner]
            .set
            .entry_range(i - problem.range(owner).start);
        if x[i] > 0.0 { upper } else { lower }.is_infinite()
    };
    (0..x.len()).any(|i| x[i].abs() > 1e40 && is_endless(i))
}

/// The largest absolute value, or NaN if any value is NaN.
pub(crate) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    // The bit patterns of nonnegative floats sort like their values, with NaN above infinity.
    let bits = values.into_iter().map(|value| value.abs().to_bits());
    f64::from_bits(bits.fold(0, u64::max))
}
