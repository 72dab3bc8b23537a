//! The history of how far (x, μ) moves in a cycle, in constant memory.

use serde::{Deserialize, Serialize};

use super::evaluator::distance;

/// The most windows kept. When they are full, neighbors merge.
const WINDOWS: usize = 64;
/// Fewer cycles than this show no trend.
const LEAST_CYCLES: u64 = 8;
/// A path this many times longer than its displacement goes back and forth.
pub(super) const WINDING: f64 = 3.0;
/// Swings die down if each quarter of the run has a peak below this share of the last one's.
const DECAY: f64 = 0.9;
/// Or if the last quarter alone falls below this share.
const COLLAPSE: f64 = 0.25;

/// A past point, and the length of the path up to it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Anchor {
    x: Vec<f64>,
    mu: Vec<f64>,
    path_since: f64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Trend {
    cycles: u64,
    /// The longest move in each window of `2^window_bits` cycles.
    peaks: Vec<f64>,
    window_bits: u32,
    /// The points at the last two cycle counts that were powers of two, the older first.
    anchors: [Anchor; 2],
}

impl Trend {
    #[inline]
    pub(super) fn record(&mut self, moved: f64, x: &[f64], mu: &[f64]) {
        if self.cycles >> self.window_bits == WINDOWS as u64 {
            self.peaks = self
                .peaks
                .chunks(2)
                .map(|pair| pair[0].max(pair[1]))
                .collect();
            self.window_bits += 1;
        }
        // A checkpoint cannot hold an infinity.
        let moved = moved.min(1e150);
        match self
            .peaks
            .get_mut((self.cycles >> self.window_bits) as usize)
        {
            Some(peak) => *peak = peak.max(moved),
            None => self.peaks.push(moved),
        }
        self.anchors
            .iter_mut()
            .for_each(|anchor| anchor.path_since += moved);
        self.cycles += 1;
        if self.cycles.is_power_of_two() {
            self.anchors.swap(0, 1);
            self.anchors[1] = Anchor {
                x: x.to_vec(),
                mu: mu.to_vec(),
                path_since: 0.0,
            };
        }
    }

    /// The longest move in the run's last, second last or third last quarter.
    fn peak(&self, quarters_back: usize) -> f64 {
        let quarter = self.peaks.rchunks(self.peaks.len() / 4).nth(quarters_back);
        quarter.into_iter().flatten().copied().fold(0.0, f64::max)
    }

    /// Whether the path in the second half of the run is shorter than `least`.
    pub(super) fn is_frozen(&self, least: f64) -> bool {
        self.cycles >= LEAST_CYCLES && self.anchors[0].path_since < least
    }

    /// Whether the second half of the run went back and forth without dying down.
    pub(super) fn keeps_swinging(&self, x: &[f64], mu: &[f64]) -> bool {
        if self.cycles < LEAST_CYCLES {
            return false;
        }
        let anchor = &self.anchors[0];
        let displacement = libm::hypot(distance(x, &anchor.x), distance(mu, &anchor.mu));
        let [last, second, third] = [0, 1, 2].map(|back| self.peak(back));
        let steady_fall = last < DECAY * second && second < DECAY * third;
        let dies_down = steady_fall || last < COLLAPSE * second;
        anchor.path_since > WINDING * displacement && !dies_down
    }
}
