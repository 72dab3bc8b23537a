//! The solver behind every local minimization: the proximal gradient method with Barzilai–Borwein
//! step sizes and a nonmonotone line search.

use crate::error::{NonFinite, StepError, flush_tiny, guard};

/// A solve ends when a step is shorter than this, relative to the size of the iterates.
const TOLERANCE: f64 = 1e-12;
/// A solve also ends after this many steps. The next solve starts from where this one ended.
const MOST_STEPS: usize = 500;
/// The line search gives up after this many backtracking steps.
const MOST_BACKTRACKS: usize = 60;
/// The line search compares a new value with the highest of this many earlier values.
const LINE_SEARCH_MEMORY: usize = 10;
/// The Armijo constant: the fraction of the predicted decrease that a step must achieve.
const ARMIJO: f64 = 1e-4;
/// A step along a direction without curvature is at most this many times the size of the point.
/// A longer one would lose digits in the projection.
const LONGEST_STEP: f64 = 1e3;

/// A smooth convex function plus one with an exact proximal step.
pub(crate) trait Composite {
    /// Returns the value of both parts together, and writes the smooth part's gradient.
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, StepError>;

    /// Replaces `point` by its image under the proximal operator of the nonsmooth part. `near` is a
    /// point close to the result.
    fn prox(&mut self, near: &[f64], point: &mut [f64], step: f64) -> Result<(), StepError>;
}

/// The infinity norm.
pub(crate) fn max_norm(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

/// Moves a feasible `x` to the minimizer. `first_step` is a guess of 1 over the curvature, and
/// `size` is a lower bound on the size of x to which the tolerance is relative. The result depends
/// on the arguments alone.
pub(crate) fn minimize(
    function: &mut impl Composite,
    x: &mut [f64],
    first_step: f64,
    mut size: f64,
) -> Result<(), StepError> {
    let mut buffer = vec![0.0; 4 * x.len()];
    let mut parts = buffer.chunks_mut(x.len().max(1));
    let [mut gradient, mut next_gradient, proposal, next] =
        [(); 4].map(|()| parts.next().unwrap_or_default());
    let mut values = [function.evaluate(x, gradient)?; LINE_SEARCH_MEMORY];
    let mut step = first_step;
    for count in 0..MOST_STEPS {
        for ((proposal, x), slope) in proposal.iter_mut().zip(&*x).zip(&*gradient) {
            *proposal = x - step * slope;
        }
        guard(proposal, NonFinite::Entry)?;
        size = size.max(max_norm(x));
        let negligible = TOLERANCE * size.max(max_norm(proposal));
        function.prox(x, proposal, step)?;
        let direction = || proposal.iter().zip(&*x).map(|(proposal, x)| proposal - x);
        let length = direction().fold(0.0, |most: f64, d| most.max(d.abs()));
        if length <= negligible {
            x.copy_from_slice(proposal);
            break;
        }
        let square: f64 = direction().map(|d| d * d).sum();
        let (predicted, highest) = (square / step, values.into_iter().fold(f64::MIN, f64::max));
        let (mut fraction, mut backtracks) = (1.0, 0);
        next.copy_from_slice(proposal);
        let (value, curvature) = loop {
            let value = function.evaluate(next, next_gradient)?;
            let changes = next_gradient.iter().zip(&*gradient).map(|(a, b)| a - b);
            let curvature: f64 = changes.zip(direction()).map(|(change, d)| change * d).sum();
            // By convexity the second test also proves a decrease. It decides where rounding hides
            // the decrease from the first test.
            let descends =
                value <= highest - ARMIJO * fraction * predicted || curvature < predicted;
            if descends && (value + curvature).is_finite() {
                break (value, curvature);
            }
            let cut = predicted / curvature;
            fraction *= if cut > 0.0 { cut.clamp(1e-3, 0.5) } else { 0.1 };
            backtracks += 1;
            if backtracks == MOST_BACKTRACKS || fraction * length <= TOLERANCE * size {
                return Ok(());
            }
            for ((next, x), d) in next.iter_mut().zip(&*x).zip(direction()) {
                *next = flush_tiny(x + fraction * d);
            }
        };
        x.copy_from_slice(next);
        std::mem::swap(&mut gradient, &mut next_gradient);
        values[count % LINE_SEARCH_MEMORY] = value;
        let longest = first_step.max(LONGEST_STEP * size / max_norm(gradient));
        let barzilai_borwein = if curvature > 0.0 {
            fraction * square / curvature
        } else {
            LONGEST_STEP * step
        };
        step = barzilai_borwein.min(longest);
    }
    Ok(())
}
