//! The lengths of cycles: their range, their frequencies, and a schedule of them.

use std::collections::BTreeMap;

use serde::Serialize;

/// Lengths that share this many leading bits, and their parity, count as one in a distribution.
const KEPT_BITS: u32 = 8;
/// A period up to this long is always followed to its end.
const SHORT_PERIOD: usize = 1024;

/// The shortest and the longest cycle, in ticks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Delays {
    /// At least 1.
    pub min: u64,
    /// At least `min`; `None` if there is no longest.
    pub max: Option<u64>,
}

impl Delays {
    /// Every length up to `longest`, or about `most` of them in equal ratios, rising.
    pub(crate) fn spread(self, longest: u64, most: usize) -> Vec<u64> {
        let (min, max) = (self.min, self.max.unwrap_or(u64::MAX));
        let max = longest.clamp(min, max);
        if max - min < most as u64 {
            return (min..=max).collect();
        }
        let ratio = max as f64 / min as f64;
        let at = |k| (min as f64 * libm::pow(ratio, k as f64 / most as f64)) as u64;
        // With a step that overshoots, odd and even lengths differ.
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
    /// From a sample in the order drawn. One that repeats is cut to its period. A length of 0
    /// counts as 1, and so does an empty sample.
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

    /// Each length with its share of the cycles.
    pub(crate) fn shares(&self) -> Vec<(u64, f64)> {
        let mut counts = BTreeMap::new();
        for &d in &self.lengths {
            *counts.entry(rounded(d)).or_insert(0) += 1;
        }
        let share = |(d, count)| (d, f64::from(count) / self.lengths.len() as f64);
        counts.into_iter().map(share).collect()
    }

    /// About `count` successive cycles: those whose mean is nearest that of all.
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

/// The length that stands for all that are nearly the same.
pub(crate) fn rounded(d: u64) -> u64 {
    match (d.ilog2() + 1).saturating_sub(KEPT_BITS) {
        0 | 1 => d,
        dropped => (d >> dropped << dropped) | (1 << (dropped - 1)) | (d & 1),
    }
}

pub(crate) fn ticks(lengths: &[u64]) -> f64 {
    lengths.iter().map(|&d| d as f64).sum()
}

/// The least shift that maps a list onto itself, from Knuth, Morris and Pratt's table.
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

/// `1 − (1 − αh)ᵈ`: how much of the way to its minimizer a state of curvature `h` goes in d ticks.
pub(crate) fn progress(alpha_h: f64, d: u64) -> f64 {
    match alpha_h {
        ..1.0 => -libm::expm1(d as f64 * libm::log1p(-alpha_h)),
        _ if d.is_multiple_of(2) => 1.0 - libm::pow(alpha_h - 1.0, d as f64),
        _ => 1.0 + libm::pow(alpha_h - 1.0, d as f64),
    }
}

/// `log |1 − αh|`.
pub(crate) fn log_shrink(alpha_h: f64) -> f64 {
    libm::log1p(-alpha_h.min(2.0 - alpha_h))
}

/// Follows an error through cycles. Returns the logarithm of its growth in all but the first
/// quarter, which lets the mode that lasts longest take over, and the ticks that this took.
pub(crate) fn follow(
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
