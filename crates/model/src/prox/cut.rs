//! The step of entries that one row ties together.
//!
//! With a multiplier y on the row `a·x`, each entry steps alone from `v − y·a`. The row's value
//! then falls with y and is linear between corners, so Newton's method ends at the exact root. A
//! bisection over the corners takes over if it strays.

use super::entry::Entry;
use super::error::{FORGIVEN, ProxError};

const NEWTON_STEPS: usize = 6;
/// Each search gains about fifteen digits on a distant point.
const MAX_SEARCHES: usize = 24;

/// Entries with `lower ≤ Σ weight · x ≤ upper`.
#[derive(Clone, Debug)]
pub(super) struct Cut {
    summands: Vec<Summand>,
    lower: f64,
    upper: f64,
    /// The kinks' share in the row's rounding, for each unit of the step.
    steepness: f64,
    corners: Vec<f64>,
}

#[derive(Clone, Debug)]
struct Summand {
    entry: Entry,
    /// Its weight in the row.
    a: f64,
    /// Where the step at hand starts from.
    value: f64,
}

/// The row under one multiplier.
struct Trial {
    sum: f64,
    /// The sizes of the summands, added up.
    size: f64,
    /// How fast the sum falls with the multiplier.
    rate: f64,
}

impl Cut {
    pub fn new(entries: Vec<(Entry, f64)>, lower: f64, upper: f64) -> Self {
        Self {
            steepness: entries.iter().map(|(e, a)| a.abs() * e.steepness()).sum(),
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
        // The multiplier is first guessed as if the same entries moved as at `previous`.
        let (mut sum, mut rate, mut probe) = (0.0, 0.0, 0.0);
        let previous = &previous[..x.len()];
        for Summand { entry, a, value } in &mut self.summands {
            *value = x[entry.index];
            let before = previous[entry.index];
            let (slope, moves) = entry.slope_at(before);
            // A branch here is mispredicted once the fleet has more entries than can be remembered.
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
        let mut floor = target.abs() + step * self.steepness;
        for search in 0..MAX_SEARCHES {
            let Some(root) = self.search(multiplier, target, floor, x, step)? else {
                return Ok(());
            };
            // `v − y·a` lost digits to cancellation. It has the same step as v, so start from it.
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

    /// Leaves `x` at the target and returns `None`, or returns the root if rounding prevents that.
    fn search(
        &mut self,
        mut y: f64,
        target: f64,
        floor: f64,
        x: &mut [f64],
        step: f64,
    ) -> Result<Option<f64>, ProxError> {
        let tolerance = (16 + self.summands.len()) as f64 * f64::EPSILON;
        // The root lies between these multipliers; each comes with its excess.
        let (mut low, mut high) = ((f64::NEG_INFINITY, 0.0), (f64::INFINITY, 0.0));
        for count in 0.. {
            let Trial { sum, size, rate } = self.trial(y, x, step);
            let excess = sum - target;
            if !excess.is_finite() {
                return Err(ProxError::NotFinite);
            }
            if excess.abs() <= tolerance * (size + floor) {
                if excess.abs() > tolerance * size && rate > 0.0 {
                    self.spread(excess / rate, x);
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
                // Far out, an entry's two corners round to one, and the row jumps there.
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
                    share if share > FORGIVEN => Err(ProxError::Empty),
                    share if share < -tolerance => Ok(Some(y)),
                    _ => Ok(None),
                };
            }
        }
        Ok(Some(y))
    }

    /// Raises the multiplier by an amount too small to show beside the kinks' slopes.
    fn spread(&self, amount: f64, x: &mut [f64]) {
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
