//! Interval arithmetic.
//!
//! The endpoints are rounded to nearest, like the simulator's own arithmetic. Outward rounding
//! would put `1 − x/10` below 0 at `x = 10`, where every run computes exactly 0.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul, Sub};

use saddlesim_model::clamp;

/// The numbers from `lo` to `hi`. An end may be infinite, but never NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub lo: f64,
    pub hi: f64,
}

impl Interval {
    pub const ZERO: Self = Self { lo: 0.0, hi: 0.0 };
    pub const UNIT: Self = Self { lo: 0.0, hi: 1.0 };
    pub const ALL: Self = Self {
        lo: f64::NEG_INFINITY,
        hi: f64::INFINITY,
    };
    /// The empty interval, which is the identity of [`Interval::hull`].
    pub const EMPTY: Self = Self {
        lo: f64::INFINITY,
        hi: f64::NEG_INFINITY,
    };

    /// A NaN endpoint is replaced by an infinite one.
    pub fn new(lo: f64, hi: f64) -> Self {
        Self {
            lo: if lo.is_nan() { f64::NEG_INFINITY } else { lo },
            hi: if hi.is_nan() { f64::INFINITY } else { hi },
        }
    }

    pub fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    pub fn plus_or_minus(radius: f64) -> Self {
        Self::new(-radius, radius)
    }

    pub fn hull(self, other: Self) -> Self {
        Self::new(self.lo.min(other.lo), self.hi.max(other.hi))
    }

    /// The intersection, or the nearer end of `limits` if there is none.
    pub fn within(self, limits: Self) -> Self {
        let inside = |end| clamp(end, limits.lo, limits.hi);
        Self::new(inside(self.lo), inside(self.hi))
    }

    pub fn magnitude(self) -> f64 {
        self.lo.abs().max(self.hi.abs())
    }

    pub fn middle(self) -> f64 {
        0.5 * self.lo + 0.5 * self.hi
    }

    pub fn radius(self) -> f64 {
        0.5 * self.hi - 0.5 * self.lo
    }

    /// A finite interval to search in: the interval itself if it is finite, and otherwise a part of
    /// it around its point nearest 0.
    pub fn window(self) -> Self {
        let near = clamp(0.0, self.lo, self.hi);
        let end = |end: f64| match end.is_finite() {
            true => end,
            false => near + 16.0 * (1.0 + near.abs()).copysign(end),
        };
        Self::new(end(self.lo), end(self.hi))
    }

    pub fn is_point(self) -> bool {
        self.lo == self.hi
    }

    pub fn is_finite(self) -> bool {
        self.lo.is_finite() && self.hi.is_finite()
    }

    /// The range of a function that is monotone on each side of 0.
    pub fn image(self, function: impl Fn(f64) -> f64) -> Self {
        let mut image = Self::point(function(self.lo));
        if !self.is_point() {
            image = image.hull(Self::point(function(self.hi)));
        }
        if self.lo < 0.0 && 0.0 < self.hi {
            image = image.hull(Self::point(function(0.0)));
        }
        image
    }

    pub fn square(self) -> Self {
        self.image(|value| value * value)
    }
}

/// Multiplies two endpoints. An infinite endpoint stands for arbitrarily large finite numbers, so 0
/// times it is 0.
fn times(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

impl Add for Interval {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::new(self.lo + other.lo, self.hi + other.hi)
    }
}

impl AddAssign for Interval {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Interval {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self::new(self.lo - other.hi, self.hi - other.lo)
    }
}

impl Mul<f64> for Interval {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        let (a, b) = (times(self.lo, factor), times(self.hi, factor));
        if factor < 0.0 {
            Self::new(b, a)
        } else {
            Self::new(a, b)
        }
    }
}

impl Mul for Interval {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        (self * other.lo).hull(self * other.hi)
    }
}

/// A sum that excludes 0 only by rounding is widened to include 0. Otherwise, whether
/// `log(0.9 − 0.3x)` is accepted at `x = 3` would depend on the order of the summands.
impl Sum for Interval {
    fn sum<I: Iterator<Item = Self>>(summands: I) -> Self {
        let (mut sum, mut abs_sum) = (Self::ZERO, (0.0, 0.0));
        for summand in summands {
            sum += summand;
            abs_sum = (abs_sum.0 + summand.lo.abs(), abs_sum.1 + summand.hi.abs());
        }
        if sum.lo <= 4.0 * f64::EPSILON * abs_sum.0 {
            sum.lo = sum.lo.min(0.0);
        }
        if -sum.hi <= 4.0 * f64::EPSILON * abs_sum.1 {
            sum.hi = sum.hi.max(0.0);
        }
        sum
    }
}
