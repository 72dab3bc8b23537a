//! Checks that `Φ(d)ᵀQΦ(d) ≺ Q` for every d of a range, even an unbounded one.
//!
//! That means ‖Φ(d)‖ < 1 in the norm of Q, and this norm is convex in the diagonal of Pᵈ. Over a
//! span of d, the diagonal stays within a known distance of a cubic in d, and the cubic lies in the
//! convex hull of its four Bézier points. So four tests with a margin cover the whole span. A span
//! that fails is split in two, down to single values of d.

use crate::stability::cycles::{Delays, log_contraction};
use crate::stability::dense::DenseSystem;
use crate::stability::matrix::{Matrix, cholesky, identity, inverse_of_lower, length, product};

/// The budget of multiplications for one check.
const WORK: f64 = 8e9;
/// A span of at most this many delays is tested one by one.
const SHORT_SPAN: u64 = 6;

/// The error is `Some(d)` if the inequality fails at d. It is `None` if Q is not positive definite
/// or the budget runs out.
pub(super) fn check(
    system: &DenseSystem,
    tau: f64,
    delays: Delays,
    q: &Matrix,
) -> Result<(), Option<u64>> {
    let norm = Norm::new(system, tau, q).ok_or(None)?;
    let mut spans = vec![(delays.min, delays.max.unwrap_or(u64::MAX))];
    let mut tests = (WORK / (3.0 * system.product_work())).min(2e5);
    while let Some((first, last)) = spans.pop() {
        tests -= 4.0;
        let fails = |&d: &u64| !norm.contracts(&system.progress(d), 0.0);
        if tests < 0.0 {
            return Err(None);
        } else if last - first < SHORT_SPAN {
            (first..=last)
                .find(fails)
                .map_or(Ok(()), |d| Err(Some(d)))?;
        } else if !norm.contracts_throughout(first, last) {
            let middle =
                (((first as f64).sqrt() * (last as f64).sqrt()) as u64).clamp(first, last - 1);
            // A failing d from the middle of a span is a more useful constraint for the search than
            // one at its edge.
            if fails(&middle) {
                return Err(Some(middle));
            }
            spans.extend([(middle + 1, last), (first, middle)]);
        }
    }
    Ok(())
}

/// The norm of Q. `to` and `from` convert to and from the coordinates in which Q is the identity.
struct Norm<'a> {
    system: &'a DenseSystem,
    tau: f64,
    to: Matrix,
    from: Matrix,
    /// A Lipschitz constant of ‖Φ‖ with respect to each diagonal entry of Pᵈ.
    sensitivity: Vec<f64>,
    /// The margin kept for rounding.
    rounding: f64,
}

impl<'a> Norm<'a> {
    fn new(system: &'a DenseSystem, tau: f64, q: &Matrix) -> Option<Self> {
        let lower = cholesky(q.clone())?;
        let (to, from) = (lower.transpose(), inverse_of_lower(&lower).transpose());
        let whole = vec![1.0; system.states()];
        let offsets = product(&system.identity_minus_phi(0.0, &whole), &from);
        let sensitivity = (0..whole.len()).map(|i| to.column(i).norm() * offsets.row(i).norm());
        let amplification = length(product(&to.abs(), &from.abs()).as_slice());
        Some(Self {
            sensitivity: sensitivity.collect(),
            rounding: 8.0 * f64::EPSILON * amplification * amplification,
            system,
            tau,
            to,
            from,
        })
    }

    /// Whether ‖Φ‖ < 1 − `margin`, for the cycle in which `progress` is the diagonal of `I − Pᵈ`.
    fn contracts(&self, progress: &[f64], margin: f64) -> bool {
        let size = self.system.size();
        let loss = product(
            &product(
                &self.to,
                &self.system.identity_minus_phi(self.tau, progress),
            ),
            &self.from,
        );
        let back = loss.transpose();
        // With L = I − Φ, this tests L + Lᵀ − LᵀL ≻ 2·margin·I. That suffices, since (1 − margin)²
        // ≥ 1 − 2·margin.
        let kept = identity(size) * (2.0 * (margin + self.rounding));
        cholesky(&loss + &back - product(&back, &loss) - kept).is_some()
    }

    /// A sufficient test that ‖Φ(d)‖ < 1 for all d from `first` to `last`.
    fn contracts_throughout(&self, first: u64, last: u64) -> bool {
        let (system, width) = (self.system, (last - first) as f64);
        let mut points = [first, first, last, last].map(|d| system.progress(d));
        let mut margin = 0.0;
        for (i, h) in system.curvatures.iter().enumerate() {
            let decay = -log_contraction(system.alpha * h);
            let [at_first, at_last] = [first, last].map(|d| libm::exp(-decay * d as f64));
            // The error bound of cubic Hermite interpolation, relative to the value at `first`.
            let remainder = (decay * width).powi(2).powi(2) / 384.0;
            if system.alpha * h < 1.0 && remainder < 1.0 {
                points[1][i] += decay * width / 3.0 * at_first;
                points[2][i] -= decay * width / 3.0 * at_last;
                margin += self.sensitivity[i] * at_first * remainder;
            } else {
                points.iter_mut().for_each(|point| point[i] = 1.0);
                margin += self.sensitivity[i] * at_first;
            }
        }
        margin < 0.5 && points.iter().all(|point| self.contracts(point, margin))
    }
}
