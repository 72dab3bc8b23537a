//! The step of one entry with bounds and kinks of its own.

use crate::{Kink, clamp};

/// Where the slope changes, and the slope after that.
#[derive(Clone, Copy, Debug)]
struct Bend {
    at: f64,
    slope: f64,
}

/// A convex piecewise-linear cost.
#[derive(Clone, Debug)]
struct Cost {
    first_slope: f64,
    bends: Vec<Bend>,
}

impl Cost {
    #[inline(always)]
    fn step(&self, value: f64, step: f64) -> (f64, bool) {
        let mut x = value - step * self.first_slope;
        for bend in &self.bends {
            if x <= bend.at {
                break;
            }
            x = value - step * bend.slope;
            if x <= bend.at {
                return (bend.at, false);
            }
        }
        (x, true)
    }

    #[inline(always)]
    fn slope_at(&self, x: f64) -> (f64, bool) {
        let (mut slope, mut is_clear) = (self.first_slope, true);
        for bend in self.bends.iter().take_while(|bend| bend.at <= x) {
            (slope, is_clear) = (bend.slope, is_clear & (bend.at < x));
        }
        (slope, is_clear)
    }
}

/// One entry's interval and cost.
#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub index: usize,
    pub lower: f64,
    pub upper: f64,
    /// Boxed, as most entries have none, and a large fleet's should fit the cache.
    cost: Option<Box<Cost>>,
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
            cost: (!kinks.is_empty()).then(|| Box::new(Cost { first_slope, bends })),
        }
    }

    /// The first slope, and the bends.
    fn slopes(&self) -> (f64, &[Bend]) {
        let cost = self.cost.as_ref();
        cost.map_or((0.0, &[]), |cost| (cost.first_slope, &cost.bends))
    }

    /// The result for `value`, and whether it moves when `value` does.
    #[inline(always)]
    pub fn step(&self, value: f64, step: f64) -> (f64, bool) {
        let cost = self.cost.as_ref();
        let (x, moves) = cost.map_or((value, true), |cost| cost.step(value, step));
        (clamp(x, self.lower, self.upper), moves & self.has_inside(x))
    }

    /// The slope at `x`, and whether `x` is clear of the bounds and bends.
    #[inline(always)]
    pub fn slope_at(&self, x: f64) -> (f64, bool) {
        let cost = self.cost.as_ref();
        let (slope, is_clear) = cost.map_or((0.0, true), |cost| cost.slope_at(x));
        (slope, is_clear & self.has_inside(x))
    }

    #[inline(always)]
    fn has_inside(&self, x: f64) -> bool {
        (self.lower < x) & (x < self.upper)
    }

    /// Reports every value at which the result may start or stop moving.
    pub fn corners(&self, step: f64, mut emit: impl FnMut(f64)) {
        let (mut start, (mut slope, bends)) = (self.lower, self.slopes());
        for bend in bends.iter().take_while(|bend| bend.at < self.upper) {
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
        let (first_slope, bends) = self.slopes();
        let last = bends.last().map_or(0.0, |bend| bend.slope);
        first_slope.abs().max(last.abs())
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
