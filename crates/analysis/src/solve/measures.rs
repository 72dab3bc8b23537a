//! Sums and sizes that every part of the solver uses.

use saddlesim_model::{Problem, Relation};

/// The constraints that one core takes at a time.
pub(super) const PART: usize = 16_384;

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

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let mut dot = Dot::default();
    dot.add([a, b]);
    dot.total()
}

/// A dot product, taken in parts. All but the last must be a multiple of four long.
#[derive(Default)]
pub(super) struct Dot {
    /// Four running sums let the additions overlap; their order is fixed all the same.
    sums: [f64; 4],
    rest: f64,
}

impl Dot {
    pub fn add(&mut self, [a, b]: [&[f64]; 2]) {
        let (a_blocks, a_rest) = a.as_chunks::<4>();
        let (b_blocks, b_rest) = b.as_chunks::<4>();
        let mut sums = self.sums;
        for (a, b) in a_blocks.iter().zip(b_blocks) {
            for lane in 0..4 {
                sums[lane] += a[lane] * b[lane];
            }
        }
        self.sums = sums;
        self.rest = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    }

    pub fn total(&self) -> f64 {
        let sums = self.sums;
        (sums[0] + sums[1]) + (sums[2] + sums[3]) + self.rest
    }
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
    // Without a sign, the bits are in the order of the numbers, with NaN last.
    let bits = values.into_iter().map(|value| value.abs().to_bits());
    f64::from_bits(bits.fold(0, u64::max))
}
