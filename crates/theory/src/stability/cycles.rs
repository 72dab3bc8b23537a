//! Cycle lengths (their range, their distribution, and a sequence of them), and how far the agents
//! get in a cycle of a given length.

use std::collections::BTreeMap;

use serde::Serialize;

/// In a distribution, lengths are merged if they agree in this many leading bits and in their
/// parity.
const KEPT_BITS: u32 = 8;
/// [`Cycles::typical`] never cuts a period of up to this many cycles.
const SHORT_PERIOD: usize = 1024;

/// The shortest and the longest cycle, in ticks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Delays {
    /// The shortest cycle, at least 1.
    pub min: u64,
    /// The longest cycle, at least `min`. It is `None` if the lengths have no upper bound.
    pub max: Option<u64>,
}

impl Delays {
    /// Lengths of the range up to `longest`, in rising order: all of them if there are at most
    /// `most`, and otherwise about `most` of them in equal ratios.
    pub(crate) fn spread(self, longest: u64, most: usize) -> Vec<u64> {
        let (min, max) = (self.min, self.max.unwrap_or(u64::MAX));
        let max = longest.clamp(min, max);
        if max - min < most as u64 {
            return (min..=max).collect();
        }
        let ratio = max as f64 / min as f64;
        let at = |k| (min as f64 * libm::pow(ratio, k as f64 / most as f64)) as u64;
        // If αh > 1, the sign of (1 − αh)ᵈ depends on the parity of d, so both parities are
        // included at each end.
        let ends = [min, min + 1, max - 1, max];
        let mut all = Vec::from_iter((1..most).map(|k| at(k).clamp(min, max)).chain(ends));
        all.sort_unstable();
        all.dedup();
        all
    }
}

/// The lengths of successive cycles, in ticks: a long sample, or one period.
#[derive(Clone, Debug)]
pub struct Cycles {
    lengths: Vec<u64>,
    is_period: bool,
}

impl Cycles {
    /// Takes a sample in the order in which it was drawn. A periodic sample is cut to one period. A
    /// length of 0 counts as 1, and an empty sample as one cycle of length 1.
    pub fn new(sample: impl IntoIterator<Item = u64>) -> Self {
        let mut lengths = Vec::from_iter(sample.into_iter().map(|d| d.max(1)));
        lengths.resize(lengths.len().max(1), 1);
        let period = period(&lengths);
        let is_period = 2 * period <= lengths.len().max(2);
        if is_period {
            lengths.truncate(period);
        }
        Self { lengths, is_period }
    }

    /// The mean length.
    pub fn mean(&self) -> f64 {
        ticks(&self.lengths) / self.lengths.len() as f64
    }

    /// Whether the lengths repeat.
    pub fn is_periodic(&self) -> bool {
        self.is_period
    }

    /// The distribution of the [`rounded`] lengths: each length with its share of the cycles.
    pub(crate) fn shares(&self) -> Vec<(u64, f64)> {
        let mut counts = BTreeMap::new();
        for &d in &self.lengths {
            *counts.entry(rounded(d)).or_insert(0) += 1;
        }
        let share = |(d, count)| (d, f64::from(count) / self.lengths.len() as f64);
        counts.into_iter().map(share).collect()
    }

    /// The `count` successive cycles whose mean length is nearest the overall mean. A short sample
    /// or a short period is returned whole.
    pub(crate) fn typical(&self, count: usize) -> &[u64] {
        let all = &self.lengths;
        if count >= all.len() || (self.is_period && all.len() <= SHORT_PERIOD) {
            return all;
        }
        let mut excess = ticks(&all[..count]) - self.mean() * count as f64;
        let mut best = (excess.abs(), 0);
        for (start, (&gone, &new)) in all.iter().zip(&all[count..]).enumerate() {
            excess += new as f64 - gone as f64;
            if excess.abs() < best.0 {
                best = (excess.abs(), start + 1);
            }
        }
        &all[best.1..][..count]
    }
}

/// Rounds a length to [`KEPT_BITS`] leading bits, and keeps its parity.
pub(crate) fn rounded(d: u64) -> u64 {
    match (d.ilog2() + 1).saturating_sub(KEPT_BITS) {
        0 | 1 => d,
        dropped => (d >> dropped << dropped) | (1 << (dropped - 1)) | (d & 1),
    }
}

/// The total length of some cycles.
pub(crate) fn ticks(lengths: &[u64]) -> f64 {
    lengths.iter().map(|&d| d as f64).sum()
}

/// The shortest period of a list, from the Knuth–Morris–Pratt failure function.
fn period(list: &[u64]) -> usize {
    let mut borders = vec![0; list.len()];
    for i in 1..list.len() {
        let mut border = borders[i - 1];
        while border > 0 && list[i] != list[border] {
            border = borders[border - 1];
        }
        borders[i] = border + usize::from(list[i] == list[border]);
    }
    list.len() - borders[list.len() - 1]
}

/// `1 − (1 − αh)ᵈ`: the fraction of the distance to its minimizer that a state of curvature h
/// covers in d ticks.
pub(crate) fn progress(alpha_h: f64, d: u64) -> f64 {
    match alpha_h {
        ..1.0 => -libm::expm1(d as f64 * libm::log1p(-alpha_h)),
        _ if d.is_multiple_of(2) => 1.0 - libm::pow(alpha_h - 1.0, d as f64),
        _ => 1.0 + libm::pow(alpha_h - 1.0, d as f64),
    }
}

/// `log |1 − αh|`.
pub(crate) fn log_contraction(alpha_h: f64) -> f64 {
    libm::log1p(-alpha_h.min(2.0 - alpha_h))
}

/// Applies `cycle` to an error for each of the lengths. Returns the logarithm of the growth of its
/// norm, and the ticks that this growth took. The first quarter of the cycles is not counted, so
/// that the dominant mode has taken over.
pub(crate) fn measure_growth(
    mut error: Vec<f64>,
    lengths: impl ExactSizeIterator<Item = u64>,
    mut cycle: impl FnMut(u64, &mut [f64]),
) -> (f64, f64) {
    let (skipped, mut growth, mut ticks) = (lengths.len() / 4, 0.0, 0.0);
    for (index, d) in lengths.enumerate() {
        cycle(d, &mut error);
        let change = super::matrix::normalize(&mut error);
        if index >= skipped {
            (growth, ticks) = (growth + change, ticks + d as f64);
        }
    }
    (growth, ticks)
}
