//! The history of how far (x, μ) moves in a cycle, in constant memory.

use saddlesim_analysis::squared_distance;
use serde::{Deserialize, Serialize};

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
/// Or if the peak falls from each eighth of the run to the next, in all by at least this share,
const LEAST_FALL: f64 = 0.005;
/// and the later half of that fall is at least this share of the earlier: it is not leveling off.
const KEPT_PACE: f64 = 0.6;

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
    /// What squared moves of x and of μ are multiplied by. Older checkpoints added them as they were.
    #[serde(default = "unweighted")]
    weights: [f64; 2],
}

fn unweighted() -> [f64; 2] {
    [1.0; 2]
}

impl Trend {
    /// Moves of x and of μ count as shares of these sizes.
    pub(super) fn new(sizes: [f64; 2]) -> Self {
        Self {
            weights: sizes.map(|size| 1.0 / (size * size)),
            ..Self::default()
        }
    }

    /// The length of a move from one (x, μ) to another.
    #[inline]
    pub(super) fn length(&self, from: [&[f64]; 2], to: [&[f64]; 2]) -> f64 {
        let part = |part: usize| self.weights[part] * squared_distance(from[part], to[part]);
        (part(0) + part(1)).sqrt()
    }

    /// The point from a quarter to a half of the way through the cycles, and the share of them since.
    pub(super) fn earlier(&self) -> Option<([&[f64]; 2], f64)> {
        let then = (1_u64 << self.cycles.checked_ilog2()?.checked_sub(1)?) as f64;
        let Anchor { x, mu, .. } = &self.anchors[0];
        Some(([x, mu], 1.0 - then / self.cycles as f64))
    }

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

    /// The longest move in each of the run's last `N` parts, of `parts` in all; the latest first.
    fn last_peaks<const N: usize>(&self, parts: usize) -> [f64; N] {
        let mut chunks = self.peaks.rchunks(self.peaks.len() / parts);
        [(); N].map(|()| {
            chunks
                .next()
                .into_iter()
                .flatten()
                .copied()
                .fold(0.0, f64::max)
        })
    }

    fn dies_down(&self) -> bool {
        let [last, second, third] = self.last_peaks(4);
        let falls_fast =
            last < DECAY * second && second < DECAY * third || last < COLLAPSE * second;
        // Seven peaks of a lasting swing hardly ever come in order by chance.
        let peaks: [f64; 7] = self.last_peaks(8);
        let [late, early] = [0, 3].map(|from| 1.0 - peaks[from] / peaks[from + 3]);
        let falls_steadily = peaks.is_sorted_by(|later, earlier| later < earlier)
            && late + early > LEAST_FALL
            && late > KEPT_PACE * early;
        falls_fast || falls_steadily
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
        let displacement = self.length([&anchor.x, &anchor.mu], [x, mu]);
        anchor.path_since > WINDING * displacement && !self.dies_down()
    }
}
