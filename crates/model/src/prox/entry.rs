//! The closed-form proximal step of a single entry with bounds and a convex piecewise-linear cost.

use crate::{Kink, clamp};

/// A point where the cost's slope changes, and the slope to the right of it.
#[derive(Clone, Copy, Debug)]
struct Breakpoint {
    at: f64,
    slope: f64,
}

/// A convex piecewise-linear cost.
#[derive(Clone, Debug)]
struct Cost {
    first_slope: f64,
    breakpoints: Vec<Breakpoint>,
}

impl Cost {
    #[inline(always)]
    fn step(&self, value: f64, step: f64) -> (f64, bool) {
        let mut x = value - step * self.first_slope;
        for breakpoint in &self.breakpoints {
            if x <= breakpoint.at {
                break;
            }
            x = value - step * breakpoint.slope;
            if x <= breakpoint.at {
                return (breakpoint.at, false);
            }
        }
        (x, true)
    }

    #[inline(always)]
    fn slope_at(&self, x: f64) -> (f64, bool) {
        let (mut slope, mut is_clear) = (self.first_slope, true);
        for breakpoint in self
            .breakpoints
            .iter()
            .take_while(|breakpoint| breakpoint.at <= x)
        {
            (slope, is_clear) = (breakpoint.slope, is_clear & (breakpoint.at < x));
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
    /// Boxed because most entries have no cost, and the entries of a large fleet should fit in the
    /// cache.
    cost: Option<Box<Cost>>,
}

impl Entry {
    /// Sums the kinks into one cost. They must read no entry other than `index`.
    pub fn new(index: usize, (lower, upper): (f64, f64), kinks: &[&Kink]) -> Self {
        let (mut first_slope, mut breakpoints) = (0.0, Vec::new());
        for kink in kinks {
            let lines = upper_envelope(kink);
            first_slope += lines[0].0;
            breakpoints.extend(lines.windows(2).map(|pair| Breakpoint {
                at: crossing(pair[0], pair[1]),
                slope: pair[1].0 - pair[0].0,
            }));
        }
        breakpoints.sort_by(|a, b| a.at.total_cmp(&b.at));
        let mut slope = first_slope;
        for breakpoint in &mut breakpoints {
            slope += breakpoint.slope;
            breakpoint.slope = slope;
        }
        Self {
            index,
            lower,
            upper,
            cost: (!kinks.is_empty()).then(|| {
                Box::new(Cost {
                    first_slope,
                    breakpoints,
                })
            }),
        }
    }

    /// The leftmost slope, and the breakpoints.
    fn slopes(&self) -> (f64, &[Breakpoint]) {
        let cost = self.cost.as_ref();
        cost.map_or((0.0, &[]), |cost| (cost.first_slope, &cost.breakpoints))
    }

    /// The proximal point of `value`, and whether it is free, that is, not at a bound or
    /// breakpoint.
    #[inline(always)]
    pub fn step(&self, value: f64, step: f64) -> (f64, bool) {
        let cost = self.cost.as_ref();
        let (x, moves) = cost.map_or((value, true), |cost| cost.step(value, step));
        (clamp(x, self.lower, self.upper), moves & self.has_inside(x))
    }

    /// The cost's slope at `x`, and whether `x` is strictly inside the bounds and not at a
    /// breakpoint.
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

    /// Emits every input value at which the proximal point reaches or leaves a bound or breakpoint.
    pub fn corners(&self, step: f64, mut emit: impl FnMut(f64)) {
        let (mut start, (mut slope, breakpoints)) = (self.lower, self.slopes());
        for breakpoint in breakpoints
            .iter()
            .take_while(|breakpoint| breakpoint.at < self.upper)
        {
            if breakpoint.at > start {
                emit(start + step * slope);
                emit(breakpoint.at + step * slope);
                start = breakpoint.at;
            }
            slope = breakpoint.slope;
        }
        emit(start + step * slope);
        emit(self.upper + step * slope);
    }

    /// The largest absolute slope of the cost.
    pub fn largest_slope(&self) -> f64 {
        let (first_slope, breakpoints) = self.slopes();
        let last = breakpoints
            .last()
            .map_or(0.0, |breakpoint| breakpoint.slope);
        first_slope.abs().max(last.abs())
    }
}

/// The slope and intercept of each piece that attains the maximum somewhere, from left to right.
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
