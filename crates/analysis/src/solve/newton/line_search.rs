//! The line search of the projected Newton method.

use super::merit::{Merit, Point};

const MAX_TRIALS: usize = 50;
/// A trial point is accepted once its directional derivative is at most this fraction of the
/// initial one in absolute value (the strong Wolfe curvature condition).
const CURVATURE_CONDITION: f64 = 0.5;

/// The number of full steps that may fail to decrease the value before the solver backtracks.
const MAX_UPHILL_STEPS: usize = 6;

/// Takes steps by a line search, optionally with the nonmonotone watchdog technique.
///
/// In a large problem, nearly every step activates some constraint, and a line search would shorten
/// the step for all variables. The watchdog takes the full step anyway, and lets the next steps
/// correct the few variables that overshot.
pub(crate) struct Stepper {
    is_nonmonotone: bool,
    uphill_steps_left: usize,
    /// The last point before the value increased, and its step. Backtracking returns to it.
    anchor: Option<(Point, Vec<f64>)>,
}

impl Stepper {
    pub fn new(is_nonmonotone: bool) -> Self {
        Self {
            is_nonmonotone,
            uphill_steps_left: if is_nonmonotone { MAX_UPHILL_STEPS } else { 0 },
            anchor: None,
        }
    }

    /// Whether the current point is worse than an earlier one, and has been accepted only
    /// provisionally.
    pub fn is_uphill(&self) -> bool {
        self.anchor.is_some()
    }

    /// Moves `point` along `step`. Returns the fraction of the step taken, or 0 if no lower point
    /// was found.
    pub fn advance(
        &mut self,
        merit: &Merit,
        point: &mut Point,
        mut step: Vec<f64>,
        evaluations: &mut usize,
    ) -> f64 {
        if self.uphill_steps_left > 0 {
            let landed = merit.at(moved(merit, point, &step, 1.0));
            *evaluations += 1;
            let base = self.anchor.as_ref().map_or(&*point, |anchor| &anchor.0);
            if landed.is_finite() {
                let fell = landed.value <= base.value + base.noise;
                let left = std::mem::replace(point, landed);
                if fell {
                    *self = Self::new(true);
                } else {
                    self.uphill_steps_left -= 1;
                    self.anchor.get_or_insert((left, step));
                }
                return 1.0;
            }
        }
        if let Some(anchor) = self.anchor.take() {
            (*point, step) = anchor;
        }
        let Some(found) = search(merit, point, &step, evaluations) else {
            return 0.0;
        };
        if found.length == 1.0 {
            *self = Self::new(self.is_nonmonotone);
        }
        *point = found.point;
        found.length
    }
}

fn moved(merit: &Merit, from: &Point, step: &[f64], length: f64) -> Vec<f64> {
    let mut x: Vec<f64> = from
        .x
        .iter()
        .zip(step)
        .map(|(x, s)| x + length * s)
        .collect();
    merit.problem.project(&mut x);
    x
}

/// The point that a line search accepted, and the fraction of the step that leads to it.
struct Found {
    point: Point,
    length: f64,
}

/// Searches for a lower point on the projected path `P(x + t·step)`, 0 < t ≤ 1, and adds its trials
/// to `evaluations`.
///
/// The search is driven by directional derivatives, because near a solution the values differ by
/// less than their rounding error. It also aims close to the minimum. That carries the point past
/// the activation of the penalty that blocked the step, so the next Hessian includes that penalty.
fn search(merit: &Merit, from: &Point, step: &[f64], evaluations: &mut usize) -> Option<Found> {
    let mut best: Option<Found> = None;
    // `low` is the longest length at which the function still decreases. `high` is the shortest
    // that was rejected, and `high_slope` the derivative there once it has been evaluated.
    let (mut low, mut high, mut high_slope) = (0.0, 1.0, None);
    let mut length = 1.0;
    for attempt in 0..MAX_TRIALS {
        let x = moved(merit, from, step, length);
        if x == best.as_ref().map_or(from, |best| &best.point).x {
            break;
        }
        let trial = merit.at(x);
        *evaluations += 1;
        let (first, slope, rounding) = slopes(from, &trial, step, length);
        let (rise, noise) = (trial.value - from.value, from.noise);
        let acceptable = trial.is_finite() && rise <= noise;
        let unmeasurable = first.abs() + slope.abs() <= rounding;
        let fell_well = rise + noise < 0.1 * first * length;
        let flat = slope.abs() <= -CURVATURE_CONDITION * first;
        if acceptable && (flat || attempt == 0 && (slope <= 0.0 || fell_well || unmeasurable)) {
            return Some(Found {
                point: trial,
                length,
            });
        }
        let mut guess = None;
        if acceptable && slope < 0.0 {
            low = length;
            best = Some(Found {
                point: trial,
                length,
            });
        } else {
            // Once a penalty is active the derivative is nearly linear, so a secant through the
            // last two rejected trials estimates its zero.
            let (other, other_slope) = high_slope.map_or((0.0, first), |slope| (high, slope));
            guess = Some(length - slope * (length - other) / (slope - other_slope));
            (high, high_slope) = (length, Some(slope));
        }
        let width = high - low;
        length = match guess.filter(|&guess| guess > low && guess < high - 0.1 * width) {
            Some(guess) => guess.max(low + if attempt == 0 { 0.1 } else { 1e-4 } * width),
            None => low + 0.5 * width,
        };
        if width <= 1e-9 * low {
            break;
        }
    }
    best
}

/// The directional derivatives along the chord at `from` and at `to`, and a bound on their rounding
/// error.
fn slopes(from: &Point, to: &Point, step: &[f64], length: f64) -> (f64, f64, f64) {
    let (mut first, mut last, mut size) = (0.0, 0.0, 0.0);
    // The projection onto a simplex moves fixed entries by rounding errors. Their gradients can be
    // large, so such moves are ignored.
    let rounding_level =
        4.0 * f64::EPSILON * crate::solve::measures::largest(from.x.iter().copied());
    let has_moved = |&i: &usize| {
        (to.x[i] - from.x[i]).abs() > if step[i] == 0.0 { rounding_level } else { 0.0 }
    };
    for i in (0..from.x.len()).filter(has_moved) {
        first += (to.x[i] - from.x[i]) * from.gradient[i];
        last += (to.x[i] - from.x[i]) * to.gradient[i];
        size += from.gradient[i].abs() * (from.x[i].abs() + to.x[i].abs());
    }
    (first / length, last / length, 1e-14 * size / length)
}
