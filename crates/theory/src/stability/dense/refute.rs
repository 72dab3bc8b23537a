//! Searches for the periodic schedule that is unstable at the least τ.

use std::collections::HashSet;

use super::Dense;
use crate::stability::cycles::Delays;
use crate::stability::matrix::Map;
use crate::stability::threshold::{self, PRECISION};

/// The most cycles in one stretch, and the most stretches in a period.
const LONGEST_STRETCH: usize = 8192;
const MOST_STRETCHES: usize = 8;
/// About how many products it takes to tell whether a period grows.
const PRODUCTS_TO_DECIDE: f64 = 24.0;

/// One period, as stretches of `(delay, cycles)`.
pub(crate) type Rhythm = Vec<(u64, usize)>;

impl Dense {
    /// The map of one period.
    pub fn period(&self, tau: f64, rhythm: &[(u64, usize)]) -> Map {
        let stretch = |&(d, count): &(u64, usize)| self.map(tau, d).repeated(count);
        let join = |map: Map, next| map.then(&stretch(next));
        rhythm[1..].iter().fold(stretch(&rhythm[0]), join)
    }
}

/// The best so far, over any number of systems.
pub(crate) struct Search {
    pub tau: f64,
    pub rhythm: Rhythm,
    /// The multiplications left.
    pub work: f64,
}

impl Search {
    /// Tries bursts of two delays, then changes the best in small ways, until neither helps.
    pub fn improve(&mut self, system: &Dense, delays: Delays) {
        let levels = delays.spread(system.settling_ticks(), 5);
        let (min, max) = (levels[0], levels[levels.len() - 1]);
        let first = self.tau;
        if min == max {
            return;
        }
        loop {
            let before = self.tau;
            bursts(min, max).for_each(|rhythm| _ = self.offer(system, rhythm));
            if self.tau < first {
                self.polish(system, &levels);
            }
            for (k, &short) in levels.iter().enumerate() {
                for &long in &levels[k + 1..] {
                    let simple = bursts(short, long).filter(|burst| burst[0].1 == 1);
                    simple.for_each(|rhythm| _ = self.offer(system, rhythm));
                }
            }
            if self.tau > before * (1.0 - 10.0 * PRECISION) {
                break;
            }
        }
    }

    fn polish(&mut self, system: &Dense, levels: &[u64]) {
        let mut tried = HashSet::new();
        while (neighbors(&self.rhythm, levels).into_iter())
            .any(|rhythm| tried.insert(rhythm.clone()) && self.offer(system, rhythm))
        {}
    }

    /// Keeps a rhythm if it grows below the best τ.
    fn offer(&mut self, system: &Dense, rhythm: Rhythm) -> bool {
        if self.work <= 0.0 {
            return false;
        }
        let products: u32 = rhythm.iter().map(|stretch| 2 * stretch.1.ilog2() + 2).sum();
        let mut grows = |tau| {
            self.work -= (f64::from(products) + PRODUCTS_TO_DECIDE) * system.product_work();
            system.period(tau, &rhythm).grows()
        };
        let below = self.tau * (1.0 - 3.0 * PRECISION);
        let is_better = grows(below);
        if is_better {
            self.tau = threshold::from_above(below, grows)[1];
            self.rhythm = rhythm;
        }
        is_better
    }

    /// Raises τ, up to `most`, so that the growth is beyond doubt, and shortens delays that are longer
    /// than it needs, so that a run of the schedule is short.
    pub fn finish(&mut self, system: &Dense, min: u64, most: f64) {
        let raised = most.min(self.tau * (1.0 + 2.0 * PRECISION));
        if system.period(raised, &self.rhythm).grows() {
            self.tau = raised;
        }
        let tau = self.tau * (1.0 - PRECISION);
        for k in 0..self.rhythm.len() {
            let mut shorter = self.rhythm.clone();
            while shorter[k].0 > 1000.max(2 * min) && {
                shorter[k].0 /= 2;
                [tau, self.tau]
                    .iter()
                    .all(|&tau| system.period(tau, &shorter).grows())
            } {
                self.rhythm.clone_from(&shorter);
            }
        }
    }
}

/// A few long cycles, and then short ones.
fn bursts(short: u64, long: u64) -> impl Iterator<Item = Rhythm> {
    let next = |count: &usize| Some(count + 1 + count / 4).filter(|&next| next <= LONGEST_STRETCH);
    [1, 2, 3, 4, 6, 9].into_iter().flat_map(move |slow| {
        let counts = std::iter::successors(Some(1), next);
        counts.map(move |quick| vec![(long, slow), (short, quick)])
    })
}

/// The rhythms one change away, the simplest changes first.
fn neighbors(rhythm: &[(u64, usize)], levels: &[u64]) -> Vec<Rhythm> {
    let (min, max) = (levels[0], levels[levels.len() - 1]);
    let mut all = Vec::new();
    let twice = rhythm.repeat(2);
    for base in [rhythm, &twice] {
        for (k, &(d, count)) in rhythm.iter().enumerate() {
            let mut replace = |by: &[(u64, usize)]| {
                let mut changed = [&base[..k], by, &base[k + 1..]].concat();
                changed.retain(|stretch| (1..=LONGEST_STRETCH).contains(&stretch.1));
                if (1..=MOST_STRETCHES).contains(&changed.len()) {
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
