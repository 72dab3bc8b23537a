//! Checks that `Φ(d)ᵀQΦ(d) ≺ Q` for every delay of a range, however wide.
//!
//! The norm of Φ under Q is convex in the diagonal Pᵈ. Over a span of delays, that diagonal stays
//! within a known distance of a cubic, which lies in the hull of its four Bézier points. So four
//! tests with a margin cover the span. A span that fails is halved, down to single delays.

use crate::stability::cycles::{Delays, log_shrink};
use crate::stability::dense::Dense;
use crate::stability::matrix::{Matrix, cholesky, identity, inverse_of_lower, length, product};

/// The multiplications after which a check gives up.
const WORK: f64 = 8e9;
/// A span of at most this many delays is tested one by one.
const SHORT_SPAN: u64 = 6;

/// Fails with a delay at which Q does not shrink, or with none if Q is not positive definite or
/// the check would take too long.
pub(super) fn check(
    system: &Dense,
    tau: f64,
    delays: Delays,
    q: &Matrix,
) -> Result<(), Option<u64>> {
    let norm = Norm::new(system, tau, q).ok_or(None)?;
    let mut spans = vec![(delays.min, delays.max.unwrap_or(u64::MAX))];
    let mut tests = (WORK / (3.0 * system.product_work())).min(2e5);
    while let Some((first, last)) = spans.pop() {
        tests -= 4.0;
        let fails = |&d: &u64| !norm.shrinks(&system.progress(d), 0.0);
        if tests < 0.0 {
            return Err(None);
        } else if last - first < SHORT_SPAN {
            (first..=last)
                .find(fails)
                .map_or(Ok(()), |d| Err(Some(d)))?;
        } else if !norm.shrinks_throughout(first, last) {
            let middle =
                (((first as f64).sqrt() * (last as f64).sqrt()) as u64).clamp(first, last - 1);
            // A delay from the middle of a failing span teaches the search more than its edge.
            if fails(&middle) {
                return Err(Some(middle));
            }
            spans.extend([(middle + 1, last), (first, middle)]);
        }
    }
    Ok(())
}

/// The coordinates in which Q is the identity.
struct Norm<'a> {
    system: &'a Dense,
    tau: f64,
    to: Matrix,
    from: Matrix,
    /// How much the norm of Φ can change with each entry of Pᵈ.
    leverage: Vec<f64>,
    /// The margin kept for rounding.
    rounding: f64,
}

impl<'a> Norm<'a> {
    fn new(system: &'a Dense, tau: f64, q: &Matrix) -> Option<Self> {
        let lower = cholesky(q.clone())?;
        let (to, from) = (lower.transpose(), inverse_of_lower(&lower).transpose());
        let whole = vec![1.0; system.states()];
        let offsets = product(&system.loss(0.0, &whole), &from);
        let leverage = (0..whole.len()).map(|i| to.column(i).norm() * offsets.row(i).norm());
        let amplification = length(product(&to.abs(), &from.abs()).as_slice());
        Some(Self {
            leverage: leverage.collect(),
            rounding: 8.0 * f64::EPSILON * amplification * amplification,
            system,
            tau,
            to,
            from,
        })
    }

    /// Whether the norm of Φ is below 1 by more than `margin`.
    fn shrinks(&self, progress: &[f64], margin: f64) -> bool {
        let size = self.system.size();
        let loss = product(
            &product(&self.to, &self.system.loss(self.tau, progress)),
            &self.from,
        );
        let back = loss.transpose();
        // (1 − margin)² is at least 1 − 2·margin.
        let kept = identity(size) * (2.0 * (margin + self.rounding));
        cholesky(&loss + &back - product(&back, &loss) - kept).is_some()
    }

    fn shrinks_throughout(&self, first: u64, last: u64) -> bool {
        let (system, width) = (self.system, (last - first) as f64);
        let mut points = [first, first, last, last].map(|d| system.progress(d));
        let mut margin = 0.0;
        for (i, h) in system.curvatures.iter().enumerate() {
            let decay = -log_shrink(system.alpha * h);
            let [at_first, at_last] = [first, last].map(|d| libm::exp(-decay * d as f64));
            // Hermite's remainder, as a share of the first value.
            let remainder = (decay * width).powi(2).powi(2) / 384.0;
            if system.alpha * h < 1.0 && remainder < 1.0 {
                points[1][i] += decay * width / 3.0 * at_first;
                points[2][i] -= decay * width / 3.0 * at_last;
                margin += self.leverage[i] * at_first * remainder;
            } else {
                points.iter_mut().for_each(|point| point[i] = 1.0);
                margin += self.leverage[i] * at_first;
            }
        }
        margin < 0.5 && points.iter().all(|point| self.shrinks(point, margin))
    }
}
