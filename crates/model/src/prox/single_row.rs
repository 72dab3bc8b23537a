//! The proximal step for entries that are coupled by a single row `a·x`.
//!
//! For a fixed multiplier y of the row, each entry takes its own scalar step from `v − y·a`. The
//! value `a·x` is then a nonincreasing, piecewise-linear function of y, whose breakpoints are
//! called *corners* here. Newton's method finds the exact root once it is on the right linear
//! piece. If it leaves the bracket or takes too long, bisection over the corners takes over.

use super::entry::Entry;
use super::error::{FEASIBILITY_TOLERANCE, ProxError};

const NEWTON_STEPS: usize = 6;
/// The limit on repeated root searches. For a point far from the set, each search gains about
/// fifteen digits.
const MAX_SEARCHES: usize = 24;

/// Entries with `lower ≤ Σ weight · x ≤ upper`.
#[derive(Clone, Debug)]
pub(super) struct SingleRow {
    summands: Vec<Summand>,
    lower: f64,
    upper: f64,
    /// `Σ |aᵢ|·(largest slope of entry i)`. Times the step size, this is the kinks' contribution to
    /// the scale of the row's rounding error.
    largest_slope: f64,
    corners: Vec<f64>,
}

/// One term `a · x` of the row.
#[derive(Clone, Debug)]
struct Summand {
    entry: Entry,
    /// Its weight in the row.
    a: f64,
    /// The entry of the point that the current step starts from.
    value: f64,
}

/// The row evaluated for one value of the multiplier.
struct Trial {
    sum: f64,
    /// `Σ |aᵢ·xᵢ|`, the scale of the rounding error in `sum`.
    size: f64,
    /// The negative derivative of `sum` with respect to the multiplier.
    rate: f64,
}

impl SingleRow {
    pub fn new(entries: Vec<(Entry, f64)>, lower: f64, upper: f64) -> Self {
        Self {
            largest_slope: entries
                .iter()
                .map(|(e, a)| a.abs() * e.largest_slope())
                .sum(),
            corners: Vec::new(),
            summands: Vec::from_iter((entries.into_iter()).map(|(entry, a)| Summand {
                entry,
                a,
                value: 0.0,
            })),
            lower,
            upper,
        }
    }

    pub fn apply(&mut self, previous: &[f64], x: &mut [f64], step: f64) -> Result<(), ProxError> {
        // The first guess of the multiplier assumes that the same entries are at a bound or
        // breakpoint as at `previous`.
        let (mut sum, mut rate, mut probe) = (0.0, 0.0, 0.0);
        let previous = &previous[..x.len()];
        for Summand { entry, a, value } in &mut self.summands {
            *value = x[entry.index];
            let before = previous[entry.index];
            let (slope, moves) = entry.slope_at(before);
            // This is branch-free, because a large fleet has more entries than the branch predictor
            // can track.
            let moves = f64::from(moves);
            sum += *a * (moves * (*value - step * slope) + (1.0 - moves) * before);
            rate += moves * *a * *a;
            probe += *value;
        }
        if !probe.is_finite() {
            return Err(ProxError::NotFinite);
        }
        let mut target = self.lower;
        if self.lower < self.upper {
            let unforced = self.trial(0.0, x, step).sum;
            target = crate::clamp(unforced, self.lower, self.upper);
            if target == unforced {
                return Ok(());
            }
        }
        let guess = (sum - target) / rate;
        let mut multiplier = if guess.is_finite() { guess } else { 0.0 };
        let mut floor = target.abs() + step * self.largest_slope;
        for search in 0..MAX_SEARCHES {
            let Some(root) = self.search(multiplier, target, floor, x, step)? else {
                return Ok(());
            };
            // Computing `v − y·a` lost digits to cancellation. That point has the same proximal
            // step as v, so the search restarts from it.
            for Summand { entry, a, value } in &mut self.summands {
                if search == 0 {
                    floor += a.abs() * (f64::EPSILON * value.abs()).min(entry.upper - entry.lower);
                }
                *value -= root * *a;
            }
            multiplier = 0.0;
        }
        Err(ProxError::Unsettled)
    }

    #[inline]
    fn trial(&self, multiplier: f64, x: &mut [f64], step: f64) -> Trial {
        let (mut sum, mut size, mut rate) = (0.0, 0.0, 0.0);
        for Summand { entry, a, value } in &self.summands {
            let (result, moves) = entry.step(value - multiplier * a, step);
            x[entry.index] = result;
            sum += a * result;
            size += (a * result).abs();
            rate += if moves { a * a } else { 0.0 };
        }
        Trial { sum, size, rate }
    }

    /// Searches for the multiplier at which the row equals `target`, starting from `y`. Returns
    /// `None` if `x` now meets the target. If rounding prevents that, returns the best estimate of
    /// the multiplier.
    fn search(
        &mut self,
        mut y: f64,
        target: f64,
        floor: f64,
        x: &mut [f64],
        step: f64,
    ) -> Result<Option<f64>, ProxError> {
        let tolerance = (16 + self.summands.len()) as f64 * f64::EPSILON;
        // A bracket of the root. Each end is a multiplier and the row's excess over the target
        // there.
        let (mut low, mut high) = ((f64::NEG_INFINITY, 0.0), (f64::INFINITY, 0.0));
        for count in 0.. {
            let Trial { sum, size, rate } = self.trial(y, x, step);
            let excess = sum - target;
            if !excess.is_finite() {
                return Err(ProxError::NotFinite);
            }
            if excess.abs() <= tolerance * (size + floor) {
                if excess.abs() > tolerance * size && rate > 0.0 {
                    self.correct_free_entries(excess / rate, x);
                }
                return Ok(None);
            }
            *(if excess > 0.0 { &mut low } else { &mut high }) = (y, excess);
            let newton = y + excess / rate;
            if (newton - y).abs() <= tolerance * y.abs() {
                break;
            }
            if count < NEWTON_STEPS && low.0 < newton && newton < high.0 {
                y = newton;
            } else if let Some(corner) = self.middle_corner(low.0, high.0, step) {
                y = corner;
            } else if (high.0 - low.0).is_finite() {
                let root = low.0 + (high.0 - low.0) * (low.1 / (low.1 - high.1));
                // For a huge multiplier, the two corners of an entry round to the same number, and
                // the row's value jumps there.
                return Ok(Some(match self.trial(root, x, step) {
                    Trial { rate: 0.0, sum, .. } if sum > target => high.0,
                    Trial { rate: 0.0, sum, .. } if sum < target => low.0,
                    _ => root,
                }));
            } else {
                // Past the last corner, only the entries without a bound still move.
                let is_open = |Summand { entry, a, .. }: &&Summand| match a * excess > 0.0 {
                    true => entry.lower.is_infinite(),
                    false => entry.upper.is_infinite(),
                };
                let rate: f64 = self
                    .summands
                    .iter()
                    .filter(is_open)
                    .map(|s| s.a * s.a)
                    .sum();
                if rate > 0.0 {
                    return Ok(Some(y + excess / rate));
                }
                let end = self.trial(f64::MAX.copysign(excess), x, step);
                let miss = (end.sum - target) * excess.signum();
                return match miss / (end.size + target.abs()) {
                    fraction if fraction > FEASIBILITY_TOLERANCE => Err(ProxError::Empty),
                    fraction if fraction < -tolerance => Ok(Some(y)),
                    _ => Ok(None),
                };
            }
        }
        Ok(Some(y))
    }

    /// Applies a last change of the multiplier directly to the free entries of `x`. The change is
    /// so small that it would be lost to rounding if it were added to the kinks' slopes.
    fn correct_free_entries(&self, amount: f64, x: &mut [f64]) {
        for Summand { entry, a, .. } in &self.summands {
            let x = &mut x[entry.index];
            if entry.slope_at(*x).1 {
                *x = crate::clamp(*x - amount * a, entry.lower, entry.upper);
            }
        }
    }

    /// The median of the corners strictly between two multipliers.
    #[cold]
    fn middle_corner(&mut self, low: f64, high: f64, step: f64) -> Option<f64> {
        self.corners.clear();
        for Summand { entry, a, value } in &self.summands {
            entry.corners(step, |corner| {
                let y = (value - corner) / a;
                if low < y && y < high {
                    self.corners.push(y);
                }
            });
        }
        let middle = self.corners.len().checked_sub(1)? / 2;
        Some(
            *self
                .corners
                .select_nth_unstable_by(middle, f64::total_cmp)
                .1,
        )
    }
}
