//! Searches for the periodic schedule that is unstable at the least τ.

use std::collections::HashSet;

use super::DenseSystem;
use crate::stability::cycles::Delays;
use crate::stability::matrix::ScaledMatrix;
use crate::stability::threshold::{self, PRECISION};

/// A segment is a run of cycles of equal length. These are the most cycles in a segment, and the
/// most segments in a period.
const LONGEST_SEGMENT: usize = 8192;
const MOST_SEGMENTS: usize = 8;
/// The approximate number of matrix products needed to decide whether a period is unstable.
const PRODUCTS_TO_DECIDE: f64 = 24.0;

/// One period of a schedule, as segments of `(cycle length, number of cycles)`.
pub(crate) type Pattern = Vec<(u64, usize)>;

impl DenseSystem {
    /// The product of Φ(d) over one period.
    pub fn period(&self, tau: f64, pattern: &[(u64, usize)]) -> ScaledMatrix {
        let segment = |&(d, count): &(u64, usize)| self.map(tau, d).repeated(count);
        let join = |map: ScaledMatrix, next| map.then(&segment(next));
        pattern[1..].iter().fold(segment(&pattern[0]), join)
    }
}

/// The state of the search, which may go over several systems: the least τ so far that is unstable,
/// and its pattern.
pub(crate) struct Search {
    pub tau: f64,
    pub pattern: Pattern,
    /// The remaining budget of multiplications.
    pub work: f64,
}

impl Search {
    /// Tries patterns of two cycle lengths, and then small changes to the best pattern, until
    /// neither lowers τ.
    pub fn improve(&mut self, system: &DenseSystem, delays: Delays) {
        let levels = delays.spread(system.settling_ticks(), 5);
        let (min, max) = (levels[0], levels[levels.len() - 1]);
        let first = self.tau;
        if min == max {
            return;
        }
        loop {
            let before = self.tau;
            bursts(min, max).for_each(|pattern| _ = self.offer(system, pattern));
            if self.tau < first {
                self.local_search(system, &levels);
            }
            for (k, &short) in levels.iter().enumerate() {
                for &long in &levels[k + 1..] {
                    let simple = bursts(short, long).filter(|burst| burst[0].1 == 1);
                    simple.for_each(|pattern| _ = self.offer(system, pattern));
                }
            }
            if self.tau > before * (1.0 - 10.0 * PRECISION) {
                break;
            }
        }
    }

    /// A local search: moves to a better neighboring pattern for as long as there is one.
    fn local_search(&mut self, system: &DenseSystem, levels: &[u64]) {
        let mut tried = HashSet::new();
        while (neighbors(&self.pattern, levels).into_iter())
            .any(|pattern| tried.insert(pattern.clone()) && self.offer(system, pattern))
        {}
    }

    /// Adopts a pattern if it is unstable at a lower τ than the best so far, and returns whether it
    /// did.
    fn offer(&mut self, system: &DenseSystem, pattern: Pattern) -> bool {
        if self.work <= 0.0 {
            return false;
        }
        let products: u32 = pattern
            .iter()
            .map(|segment| 2 * segment.1.ilog2() + 2)
            .sum();
        let mut grows = |tau| {
            self.work -= (f64::from(products) + PRODUCTS_TO_DECIDE) * system.product_work();
            system.period(tau, &pattern).grows()
        };
        let below = self.tau * (1.0 - 3.0 * PRECISION);
        let is_better = grows(below);
        if is_better {
            self.tau = threshold::from_above(below, grows)[1];
            self.pattern = pattern;
        }
        is_better
    }

    /// Raises τ slightly, up to `most`, so that the instability does not depend on rounding. Then
    /// halves very long cycles while the pattern stays unstable, so that a run of the schedule is
    /// short.
    pub fn finish(&mut self, system: &DenseSystem, min: u64, most: f64) {
        let raised = most.min(self.tau * (1.0 + 2.0 * PRECISION));
        if system.period(raised, &self.pattern).grows() {
            self.tau = raised;
        }
        let tau = self.tau * (1.0 - PRECISION);
        for k in 0..self.pattern.len() {
            let mut shorter = self.pattern.clone();
            while shorter[k].0 > 1000.max(2 * min) && {
                shorter[k].0 /= 2;
                [tau, self.tau]
                    .iter()
                    .all(|&tau| system.period(tau, &shorter).grows())
            } {
                self.pattern.clone_from(&shorter);
            }
        }
    }
}

/// Patterns of a few long cycles followed by a number of short ones.
fn bursts(short: u64, long: u64) -> impl Iterator<Item = Pattern> {
    let next = |count: &usize| Some(count + 1 + count / 4).filter(|&next| next <= LONGEST_SEGMENT);
    [1, 2, 3, 4, 6, 9].into_iter().flat_map(move |slow| {
        let counts = std::iter::successors(Some(1), next);
        counts.map(move |quick| vec![(long, slow), (short, quick)])
    })
}

/// The patterns that differ from this one, or from two periods of it, by a change to one segment.
/// `levels` are the cycle lengths that may be inserted. The simplest changes come first.
fn neighbors(pattern: &[(u64, usize)], levels: &[u64]) -> Vec<Pattern> {
    let (min, max) = (levels[0], levels[levels.len() - 1]);
    let mut all = Vec::new();
    let twice = pattern.repeat(2);
    for base in [pattern, &twice] {
        for (k, &(d, count)) in pattern.iter().enumerate() {
            let mut replace = |by: &[(u64, usize)]| {
                let mut changed = [&base[..k], by, &base[k + 1..]].concat();
                changed.retain(|segment| (1..=LONGEST_SEGMENT).contains(&segment.1));
                if (1..=MOST_SEGMENTS).contains(&changed.len()) {
                    all.push(changed);
                }
            };
            for share in [3, 10, 40, usize::MAX] {
                let (cycles, ticks) = ((count / share).max(1), (d / share as u64).max(1));
                replace(&[(d, count + cycles)]);
                replace(&[(d, count - cycles)]);
                replace(&[(d.saturating_add(ticks).min(max), count)]);
                replace(&[((d - ticks).max(min), count)]);
            }
            for &other in levels.iter().filter(|&&other| other != d) {
                replace(&[(other, count)]);
                for before in [0, count / 2, count - 1] {
                    replace(&[(d, before), (other, 1), (d, count - 1 - before)]);
                }
                replace(&[(d, count), (other, 1)]);
            }
        }
    }
    all
}
