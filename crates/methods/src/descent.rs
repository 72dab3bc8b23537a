//! The solver behind every local minimization: proximal gradient steps of Barzilai and Borwein's
//! length, with a line search that lets the value rise for a while.

use crate::error::{NonFinite, StepError, flush_tiny, guard};

/// A solve ends when a step is this share of the numbers involved.
const TOLERANCE: f64 = 1e-12;
/// Or after this many steps. The next solve starts from where this one ended.
const MOST_STEPS: usize = 500;
const MOST_CUTS: usize = 60;
/// A step must end below the highest of this many values before it,
const REMEMBERED: usize = 10;
/// by this share of what its slope promises.
const SUFFICIENT: f64 = 1e-4;
/// A step along a flat direction is at most this many times the size of the point, so that its
/// projection keeps its digits.
const FARTHEST: f64 = 1e3;

/// A smooth convex function plus one with an exact proximal step.
pub(crate) trait Composite {
    /// Gives the whole value, and writes the smooth part's gradient.
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, StepError>;

    /// Moves `point` to the other part's proximal step. `near` is a point close to the result.
    fn prox(&mut self, near: &[f64], point: &mut [f64], step: f64) -> Result<(), StepError>;
}

/// The largest entry's size.
pub(crate) fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

/// Moves a feasible `x` to the minimizer. `first_step` is a guess of 1 over the curvature, and
/// `size` the least size of x that the tolerance is a share of. The result depends on the
/// arguments alone.
pub(crate) fn minimize(
    function: &mut impl Composite,
    x: &mut [f64],
    first_step: f64,
    mut size: f64,
) -> Result<(), StepError> {
    let mut room = vec![0.0; 4 * x.len()];
    let mut parts = room.chunks_mut(x.len().max(1));
    let [mut gradient, mut next_gradient, goal, next] =
        [(); 4].map(|()| parts.next().unwrap_or_default());
    let mut values = [function.evaluate(x, gradient)?; REMEMBERED];
    let mut step = first_step;
    for count in 0..MOST_STEPS {
        for ((goal, x), slope) in goal.iter_mut().zip(&*x).zip(&*gradient) {
            *goal = x - step * slope;
        }
        guard(goal, NonFinite::Entry)?;
        size = size.max(largest(x));
        let negligible = TOLERANCE * size.max(largest(goal));
        function.prox(x, goal, step)?;
        let ways = || goal.iter().zip(&*x).map(|(goal, x)| goal - x);
        let reach = ways().fold(0.0, |most: f64, way| most.max(way.abs()));
        if reach <= negligible {
            x.copy_from_slice(goal);
            break;
        }
        let square: f64 = ways().map(|way| way * way).sum();
        let (promised, highest) = (square / step, values.into_iter().fold(f64::MIN, f64::max));
        let (mut share, mut cuts) = (1.0, 0);
        next.copy_from_slice(goal);
        let (value, bend) = loop {
            let value = function.evaluate(next, next_gradient)?;
            let changes = next_gradient.iter().zip(&*gradient).map(|(a, b)| a - b);
            let bend: f64 = changes.zip(ways()).map(|(change, way)| change * way).sum();
            // By convexity the second test shows a descent too, where rounding hides it from the first.
            let descends = value <= highest - SUFFICIENT * share * promised || bend < promised;
            if descends && (value + bend).is_finite() {
                break (value, bend);
            }
            let cut = promised / bend;
            share *= if cut > 0.0 { cut.clamp(1e-3, 0.5) } else { 0.1 };
            cuts += 1;
            if cuts == MOST_CUTS || share * reach <= TOLERANCE * size {
                return Ok(());
            }
            for ((next, x), way) in next.iter_mut().zip(&*x).zip(ways()) {
                *next = flush_tiny(x + share * way);
            }
        };
        x.copy_from_slice(next);
        std::mem::swap(&mut gradient, &mut next_gradient);
        values[count % REMEMBERED] = value;
        let longest = first_step.max(FARTHEST * size / largest(gradient));
        let fitting = if bend > 0.0 {
            share * square / bend
        } else {
            FARTHEST * step
        };
        step = fitting.min(longest);
    }
    Ok(())
}
