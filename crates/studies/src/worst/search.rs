//! An evolutionary search for harmful schedules. It tries bursts of long delays first, and then
//! mutates the most harmful schedules so far.
//!
//! The first half of the budget goes to short periodic patterns, in which one mutation affects the
//! whole run and can find a resonance. The second half unrolls them and mutates single cycles.

use std::collections::HashSet;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use saddlesim_runs::error::Result;
use xxhash_rust::xxh3::xxh3_64;

use super::space::{Delays, Space};
use crate::sorting::sorted_indices;

/// The schedules in a generation. The number is fixed, so that results do not depend on the cores.
const GENERATION: usize = 16;
/// How many of the most harmful schedules are kept as parents.
const PARENTS: usize = 4;
/// The maximum number of extra mutations to make a child differ from all earlier ones.
const RETRIES: usize = 32;
/// The lengths, in cycles, of the long-delay and the short-delay part of a burst.
const STRETCHES: [usize; 10] = [1, 2, 3, 4, 6, 8, 12, 16, 32, 64];

#[derive(Clone)]
pub(super) struct Candidate {
    pub(super) delays: Delays,
    pub(super) harm: f64,
}

/// Returns the most harmful schedule found in `budget` runs. `start` is the first parent, and
/// `predicted` is the first schedule tried.
pub(super) fn search(
    space: Space,
    start: Candidate,
    predicted: Option<Delays>,
    budget: usize,
    seed: u64,
    mut harms: impl FnMut(&[Delays]) -> Result<Vec<f64>>,
) -> Result<Candidate> {
    let mut mutator = Mutator {
        space,
        random: ChaCha8Rng::seed_from_u64(seed),
        tried: HashSet::new(),
    };
    let mut bursts = predicted
        .into_iter()
        .chain(bursts(space).into_iter().take(budget / 8));
    let mut parents = vec![start];
    for spent in (0..budget).step_by(GENERATION) {
        let child = |_| {
            let unroll = spent >= budget / 2;
            bursts
                .next()
                .unwrap_or_else(|| mutator.child(&parents, unroll))
        };
        let children = Vec::from_iter((spent..budget).take(GENERATION).map(child));
        let harms = harms(&children)?;
        let tried = children.into_iter().zip(harms);
        parents.extend(tried.map(|(delays, harm)| Candidate { delays, harm }));
        let order = sorted_indices(parents.len(), &|a, b| {
            let (a, b) = (&parents[a], &parents[b]);
            let by_length = a.delays.len().cmp(&b.delays.len());
            b.harm.total_cmp(&a.harm).then(by_length)
        });
        parents = order.iter().map(|&index| parents[index].clone()).collect();
        parents.dedup_by(|a, b| a.harm == b.harm);
        parents.truncate(PARENTS);
    }
    Ok(parents.swap_remove(0))
}

/// Patterns of the longest delay followed by the shortest, ordered by the number of long delays.
fn bursts(space: Space) -> Vec<Delays> {
    let burst = |slow, calm| [vec![space.max; slow], vec![space.min; calm]].concat();
    let with_slow = |slow| STRETCHES.map(|calm| burst(slow, calm));
    STRETCHES.into_iter().flat_map(with_slow).collect()
}

struct Mutator {
    space: Space,
    random: ChaCha8Rng,
    /// The hashes of the children so far.
    tried: HashSet<u64>,
}

impl Mutator {
    fn child(&mut self, parents: &[Candidate], unroll: bool) -> Delays {
        let choice = self.below(parents.len()).min(self.below(parents.len()));
        let mut delays = parents[choice].delays.clone();
        if unroll && self.below(4) > 0 {
            delays = self.space.unrolled(&delays);
        } else if delays.len() < 8 && self.below(2) == 0 {
            delays = delays.repeat(2 + self.below(3));
        }
        self.change(&mut delays);
        while self.below(2) == 0 {
            self.change(&mut delays);
        }
        // If all schedules near the parent have been tried, the mutations add up and lead away from
        // it.
        for _ in 0..RETRIES {
            if self.is_new(&delays) {
                break;
            }
            self.change(&mut delays);
        }
        delays
    }

    fn is_new(&mut self, delays: &[u64]) -> bool {
        let used = self.space.unrolled(delays);
        let bytes = Vec::from_iter(used.into_iter().flat_map(u64::to_le_bytes));
        self.tried.insert(xxh3_64(&bytes))
    }

    fn change(&mut self, delays: &mut Delays) {
        let Space { min, max, .. } = self.space;
        let (here, there) = (self.place(delays.len()), self.place(delays.len()));
        match self.below(8) {
            0 => delays[here] = self.delay(),
            1 => delays[here] = (delays[here] + self.size(max - min)).min(max),
            2 => delays[here] = delays[here].saturating_sub(self.size(max - min)).max(min),
            3 => {
                let length = self.size((delays.len() - here) as u64) as usize;
                delays[here..here + length].fill(self.delay());
            }
            4 => delays.insert(here, self.delay()),
            5 if delays.len() > 1 => drop(delays.remove(here)),
            // The last two mutations keep the sum of the delays, so later cycles start at the same
            // ticks.
            6 => delays.swap(here, there),
            _ => {
                let moved = self
                    .size(max - min)
                    .min(delays[here] - min)
                    .min(max - delays[there]);
                delays[here] -= moved;
                delays[there] += moved;
            }
        }
    }

    /// A random index, drawn as 64 bits so that it does not depend on the platform's word size.
    fn below(&mut self, count: usize) -> usize {
        self.random.random_range(0..count as u64) as usize
    }

    /// A random size from 1 to `most`, with each order of magnitude about equally likely.
    fn size(&mut self, most: u64) -> u64 {
        let halvings = self.random.random_range(0..=most.max(1).ilog2());
        self.random.random_range(1..=most.max(1) >> halvings)
    }

    /// A random position, biased toward the end because a stable run forgets its early cycles.
    fn place(&mut self, length: usize) -> usize {
        match self.below(2) {
            0 => length - self.size(length as u64) as usize,
            _ => self.below(length),
        }
    }

    /// A random delay, biased toward the two bounds because they have the largest effect.
    fn delay(&mut self) -> u64 {
        let Space { min, max, .. } = self.space;
        [min, max, self.random.random_range(min..=max)][self.below(3)]
    }
}
