//! The schedules of round trips that a search may choose from.

use rand::Rng;

/// The maximum length of a schedule. In a run with more cycles, the schedule repeats.
const MAX_LENGTH: usize = 100_000;

/// The round trip of each cycle, repeated periodically. Never empty.
pub(super) type Delays = Vec<u64>;

#[derive(Clone, Copy)]
pub(super) struct Space {
    /// Both bounds are at least 1, because a cycle takes a tick even without delay.
    pub(super) min: u64,
    pub(super) max: u64,
    pub(super) ticks: u64,
}

impl Space {
    /// Every constant schedule, or `most` of them evenly spread, the ends included.
    pub(super) fn constants(self, most: usize) -> Vec<u64> {
        let width = u128::from(self.max - self.min);
        let steps = width.min(most as u128 - 1).max(1);
        let at = |step| self.min + (width * step / steps) as u64;
        let mut delays = Vec::from_iter((0..=steps).map(at));
        delays.dedup();
        delays
    }

    /// A schedule of independent, uniformly distributed round trips.
    pub(super) fn random(self, random: &mut impl Rng) -> Delays {
        self.covering(std::iter::repeat_with(|| {
            random.random_range(self.min..=self.max)
        }))
    }

    /// Repeats a schedule until it covers the whole run.
    pub(super) fn unrolled(self, delays: &[u64]) -> Delays {
        self.covering(delays.iter().copied().cycle())
    }

    /// Takes as many of these delays as a run can use.
    fn covering(self, delays: impl Iterator<Item = u64>) -> Delays {
        let mut start = 0;
        let is_used = |delay: &u64| {
            let is_used = start < self.ticks.max(1);
            start += delay;
            is_used
        };
        delays.take(MAX_LENGTH).take_while(is_used).collect()
    }

    /// Every schedule that gives a different run, if there are at most `most`.
    pub(super) fn enumerate(self, most: usize) -> Option<Vec<Delays>> {
        if self.min == self.max {
            return Some(vec![vec![self.min]]);
        }
        // Give up early if a run has so many cycles that the count is far too large.
        if self.ticks / self.max >= 32 || self.ticks / self.min > 1_000 {
            return None;
        }
        let (mut all, mut delays) = (Vec::new(), self.unrolled(&[self.min]));
        while all.len() < most {
            all.push(delays.clone());
            // Count up like an odometer. All delays that outlast the run give the same result.
            loop {
                let Some(last) = delays.pop() else {
                    return Some(all);
                };
                if last < self.max && delays.iter().sum::<u64>() + last <= self.ticks {
                    let rest = std::iter::repeat(self.min);
                    delays = self.covering(delays.into_iter().chain([last + 1]).chain(rest));
                    break;
                }
            }
        }
        None
    }
}
