//! Records how far (x, μ) moves in each cycle, in constant memory, to detect stalling and
//! oscillation.

use saddlesim_analysis::squared_distance;
use serde::{Deserialize, Serialize};

/// The most windows that are kept. When all are full, adjacent pairs are merged.
const WINDOWS: usize = 64;
/// Fewer cycles than this show no trend.
const LEAST_CYCLES: u64 = 8;
/// A path oscillates if its length exceeds its displacement by this factor.
pub(super) const OSCILLATION_RATIO: f64 = 3.0;
/// Oscillations decay if, over the last three quarters of the run, each quarter's peak is below
/// this fraction of the one before.
const DECAY: f64 = 0.9;
/// They also decay if the last quarter's peak is below this fraction of the one before.
const STEEP_DECAY: f64 = 0.25;
/// They also decay if the peak falls from each eighth of the run to the next, in total by at least
/// this fraction, and the fall is sustained.
const LEAST_FALL: f64 = 0.005;
/// A fall is sustained if its later half is at least this fraction of its earlier half.
const SUSTAINED_FALL: f64 = 0.6;

/// An earlier iterate, and the length of the path since then.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct PastPoint {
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
    anchors: [PastPoint; 2],
    /// The weights of the squared moves of x and of μ. Older checkpoints have none, which means 1.
    #[serde(default = "unweighted")]
    weights: [f64; 2],
}

fn unweighted() -> [f64; 2] {
    [1.0; 2]
}

fn largest(moves: &[f64]) -> f64 {
    moves.iter().copied().fold(0.0, f64::max)
}

impl Trend {
    /// Moves of x and of μ are measured relative to these sizes.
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

    /// An iterate from the second quarter of the run, and the fraction of all cycles that came
    /// after it.
    pub(super) fn earlier(&self) -> Option<([&[f64]; 2], f64)> {
        let then = (1_u64 << self.cycles.checked_ilog2()?.checked_sub(1)?) as f64;
        let PastPoint { x, mu, .. } = &self.anchors[0];
        Some(([x, mu], 1.0 - then / self.cycles as f64))
    }

    #[inline]
    pub(super) fn record(&mut self, moved: f64, x: &[f64], mu: &[f64]) {
        if self.cycles >> self.window_bits == WINDOWS as u64 {
            self.peaks = self.peaks.chunks(2).map(largest).collect();
            self.window_bits += 1;
        }
        // A checkpoint cannot hold an infinity.
        let moved = moved.min(1e150);
        let window = (self.cycles >> self.window_bits) as usize;
        match self.peaks.get_mut(window) {
            Some(peak) => *peak = peak.max(moved),
            None => self.peaks.push(moved),
        }
        self.anchors
            .iter_mut()
            .for_each(|anchor| anchor.path_since += moved);
        self.cycles += 1;
        if self.cycles.is_power_of_two() {
            self.anchors.swap(0, 1);
            self.anchors[1] = PastPoint {
                x: x.to_vec(),
                mu: mu.to_vec(),
                path_since: 0.0,
            };
        }
    }

    /// Splits the run into `parts`, and returns the longest move in each of the last `N`, the
    /// latest first.
    fn last_peaks<const N: usize>(&self, parts: usize) -> [f64; N] {
        let mut chunks = self.peaks.rchunks(self.peaks.len() / parts);
        [(); N].map(|()| chunks.next().map_or(0.0, largest))
    }

    fn decays(&self) -> bool {
        let [last, second, third] = self.last_peaks(4);
        let falls_fast =
            last < DECAY * second && second < DECAY * third || last < STEEP_DECAY * second;
        // Seven peaks of a lasting oscillation are very unlikely to be in falling order by chance.
        let peaks: [f64; 7] = self.last_peaks(8);
        let [late, early] = [0, 3].map(|from| 1.0 - peaks[from] / peaks[from + 3]);
        let falls_steadily = peaks.is_sorted_by(|later, earlier| later < earlier)
            && late + early > LEAST_FALL
            && late > SUSTAINED_FALL * early;
        falls_fast || falls_steadily
    }

    /// Whether the path over the last half to three quarters of the run is shorter than `least`.
    pub(super) fn has_stalled(&self, least: f64) -> bool {
        self.cycles >= LEAST_CYCLES && self.anchors[0].path_since < least
    }

    /// Whether that same part of the run oscillates without decaying.
    pub(super) fn oscillates(&self, x: &[f64], mu: &[f64]) -> bool {
        if self.cycles < LEAST_CYCLES {
            return false;
        }
        let anchor = &self.anchors[0];
        let displacement = self.length([&anchor.x, &anchor.mu], [x, mu]);
        anchor.path_since > OSCILLATION_RATIO * displacement && !self.decays()
    }
}
