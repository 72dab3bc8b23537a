//! The step of one entry with bounds and kinks of its own.

use crate::{Kink, clamp};

/// Where the slope changes, and the slope after that.
#[derive(Clone, Copy, Debug)]
struct Bend {
    at: f64,
    slope: f64,
}

/// A convex piecewise-linear cost of one entry, on an interval.
#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub index: usize,
    pub lower: f64,
    pub upper: f64,
    first_slope: f64,
    bends: Vec<Bend>,
}

impl Entry {
    /// The kinks read no other entry.
    pub fn new(index: usize, (lower, upper): (f64, f64), kinks: &[&Kink]) -> Self {
        let (mut first_slope, mut bends) = (0.0, Vec::new());
        for kink in kinks {
            let lines = upper_envelope(kink);
            first_slope += lines[0].0;
            bends.extend(lines.windows(2).map(|pair| Bend {
                at: crossing(pair[0], pair[1]),
                slope: pair[1].0 - pair[0].0,
            }));
        }
        bends.sort_by(|a, b| a.at.total_cmp(&b.at));
        let mut slope = first_slope;
        for bend in &mut bends {
            slope += bend.slope;
            bend.slope = slope;
        }
        Self {
            index,
            lower,
            upper,
            first_slope,
            bends,
        }
    }

    /// The result for `value`, and whether it moves when `value` does.
    #[inline(always)]
    pub fn step(&self, value: f64, step: f64) -> (f64, bool) {
        let (mut x, mut moves) = (value - step * self.first_slope, true);
        for bend in &self.bends {
            if x <= bend.at {
                break;
            }
            x = value - step * bend.slope;
            if x <= bend.at {
                (x, moves) = (bend.at, false);
                break;
            }
        }
        let moves = moves & (self.lower < x) & (x < self.upper);
        (clamp(x, self.lower, self.upper), moves)
    }

    /// The slope at `x`, and whether `x` is clear of the bounds and bends.
    #[inline(always)]
    pub fn slope_at(&self, x: f64) -> (f64, bool) {
        let (mut slope, mut is_clear) = (self.first_slope, (self.lower < x) & (x < self.upper));
        for bend in self.bends.iter().take_while(|bend| bend.at <= x) {
            (slope, is_clear) = (bend.slope, is_clear & (bend.at < x));
        }
        (slope, is_clear)
    }

    /// Reports every value at which the result may start or stop moving.
    pub fn corners(&self, step: f64, mut emit: impl FnMut(f64)) {
        let (mut start, mut slope) = (self.lower, self.first_slope);
        for bend in self.bends.iter().take_while(|bend| bend.at < self.upper) {
            if bend.at > start {
                emit(start + step * slope);
                emit(bend.at + step * slope);
                start = bend.at;
            }
            slope = bend.slope;
        }
        emit(start + step * slope);
        emit(self.upper + step * slope);
    }

    /// The largest size of a slope.
    pub fn steepness(&self) -> f64 {
        let last = self.bends.last().map_or(0.0, |bend| bend.slope);
        self.first_slope.abs().max(last.abs())
    }
}

/// The slope and constant of each piece that is the greatest somewhere, from left to right.
fn upper_envelope(kink: &Kink) -> Vec<(f64, f64)> {
    let pieces = kink.pieces.iter();
    let mut lines: Vec<(f64, f64)> = pieces
        .map(|piece| (piece.terms.first().map_or(0.0, |t| t.1), piece.constant))
        .collect();
    lines.sort_by(|a, b| a.0.total_cmp(&b.0).then(b.1.total_cmp(&a.1)));
    lines.dedup_by_key(|line| line.0);
    let mut kept: Vec<(f64, f64)> = Vec::new();
    for line in lines {
        while matches!(kept[..], [.., a, b] if crossing(b, line) <= crossing(a, b)) {
            kept.pop();
        }
        kept.push(line);
    }
    kept
}

fn crossing(left: (f64, f64), right: (f64, f64)) -> f64 {
    (left.1 - right.1) / (right.0 - left.0) + 0.0
}
