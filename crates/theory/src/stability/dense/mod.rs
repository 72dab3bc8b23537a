//! A small linearized system, in the basis of the eigenvectors of H. There P is diagonal, so Φ(d)
//! is cheap to form for any d.

mod mean_square;
mod refute;

use std::collections::HashMap;

use super::cycles::{Cycles, Delays, log_contraction, measure_growth, progress, ticks};
use super::matrix::{
    Matrix, ScaledMatrix, add_scaled, congruence, diagonal, eigen, product, symmetric,
};
use super::threshold;
pub(crate) use refute::Search;

/// Once the logarithm of the error has changed by this much, the measured rate is accurate to about
/// 1%.
pub(crate) const RELIABLE_LOG_GROWTH: f64 = 100.0;

/// A system whose error is `(ξ, μ − μ̂)`, where `x − x̂ = basis · ξ`.
#[derive(Clone, Debug)]
pub(crate) struct DenseSystem {
    pub alpha: f64,
    pub epsilon: f64,
    /// The eigenvalues of H, in rising order.
    pub curvatures: Vec<f64>,
    /// The Jacobian A.
    pub jacobian: Matrix,
    /// H⁻¹Aᵀ. A change δμ of the multipliers moves the agents' minimizer by −H⁻¹Aᵀ·δμ.
    pub response: Matrix,
    pub basis: Matrix,
}

impl DenseSystem {
    /// Takes H and A in the coordinates of the orthonormal columns of `basis`, and diagonalizes H.
    pub fn new(alpha: f64, epsilon: f64, hessian: &Matrix, a: &Matrix, basis: &Matrix) -> Self {
        let (curvatures, vectors) = eigen(&symmetric(hessian));
        let jacobian = product(a, &vectors);
        let respond = |i, j| jacobian[(j, i)] / curvatures[i];
        Self {
            response: Matrix::from_fn(curvatures.len(), a.nrows(), respond),
            basis: product(basis, &vectors),
            alpha,
            epsilon,
            curvatures,
            jacobian,
        }
    }

    /// The number of free directions of x.
    pub fn states(&self) -> usize {
        self.curvatures.len()
    }

    /// The dimension of the error.
    pub fn size(&self) -> usize {
        self.states() + self.jacobian.nrows()
    }

    /// The approximate number of multiplications in a product of two matrices Φ.
    pub fn product_work(&self) -> f64 {
        (self.size() as f64 + 4.0).powi(3)
    }

    /// The diagonal of `I − Pᵈ`.
    pub fn progress(&self, d: u64) -> Vec<f64> {
        let each = self.curvatures.iter();
        each.map(|h| progress(self.alpha * h, d)).collect()
    }

    /// `log ρ(P)`: the growth rate per tick while the multipliers are fixed.
    pub fn primal_growth(&self) -> f64 {
        let each = self
            .curvatures
            .iter()
            .map(|h| log_contraction(self.alpha * h));
        each.fold(f64::NEG_INFINITY, f64::max)
    }

    /// An even cycle length at which ‖Pᵈ‖ < e⁻²¹. All longer cycles have practically the same Φ.
    pub fn settling_ticks(&self) -> u64 {
        (-21.0 / self.primal_growth()) as u64 / 2 * 2 + 2
    }

    /// `I − Φ`, for the cycle in which `progress` is the diagonal of `I − Pᵈ`. Unlike Φ, this keeps
    /// its precision when a cycle changes the error very little.
    pub fn identity_minus_phi(&self, tau: f64, progress: &[f64]) -> Matrix {
        let n = self.states();
        Matrix::from_fn(self.size(), self.size(), |i, j| match (i < n, j < n) {
            (true, true) if i == j => progress[i],
            (true, false) => progress[i] * self.response[(i, j - n)],
            (false, true) => -tau * self.jacobian[(i - n, j)],
            _ if i == j => tau * self.epsilon,
            _ => 0.0,
        })
    }

    /// Φ, for the cycle in which `progress` is the diagonal of `I − Pᵈ`.
    pub fn phi(&self, tau: f64, progress: &[f64]) -> Matrix {
        super::matrix::identity(self.size()) - self.identity_minus_phi(tau, progress)
    }

    /// Φ(d).
    pub fn map(&self, tau: f64, d: u64) -> ScaledMatrix {
        ScaledMatrix::new(self.phi(tau, &self.progress(d)))
    }

    /// Multiplies an error by Φ, without forming it.
    fn advance(&self, tau: f64, progress: &[f64], error: &mut [f64], spare: &mut Vec<f64>) {
        let (n, m) = self.response.shape();
        spare.clear();
        spare.extend(error.iter());
        let ((x, mu), (offset, mu_before)) = (error.split_at_mut(n), spare.split_at_mut(n));
        mu.iter_mut().for_each(|mu| *mu *= 1.0 - tau * self.epsilon);
        for (i, x) in x.iter().enumerate() {
            add_scaled(mu, tau * x, &self.jacobian.as_slice()[i * m..][..m]);
        }
        for (j, &mu) in mu_before.iter().enumerate() {
            add_scaled(offset, mu, &self.response.as_slice()[j * n..][..n]);
        }
        for ((x, offset), progress) in x.iter_mut().zip(offset).zip(progress) {
            *x -= progress * *offset;
        }
    }

    /// The approximate number of multiplications in [`DenseSystem::advance`].
    pub fn advance_work(&self) -> f64 {
        (2 * self.response.len() + 8 * self.size() + 40) as f64
    }

    /// The growth rate per tick. `short` and `long` are two samples of cycles. The rate comes from
    /// the spectral radius of the product of Φ(d) over `short`, or from following one error through
    /// `long`.
    pub fn growth(&self, tau: f64, short: &[u64], long: &[u64]) -> f64 {
        if self.jacobian.nrows() == 0 {
            return self.primal_growth();
        }
        let (mut known, mut spare) = (HashMap::new(), Vec::new());
        let mut advance = |d: u64, errors: &mut [f64]| {
            let progress = known.entry(d).or_insert_with(|| self.progress(d));
            for error in errors.chunks_exact_mut(self.size()) {
                self.advance(tau, progress, error, &mut spare);
            }
        };
        let all = short[1..].iter().fold(self.map(tau, short[0]), |map, &d| {
            map.changed(|unit| {
                let mut next = unit.clone();
                advance(d, next.as_mut_slice());
                next
            })
        });
        let growth = all.log_radius() / ticks(short);
        // A fast rate depends on the particular cycles, so it needs the long sample. But then the
        // dominant mode takes over soon, and it is enough to follow one error vector.
        if long.len() == short.len() || (growth * ticks(long)).abs() < 4.0 * RELIABLE_LOG_GROWTH {
            return growth;
        }
        let start = super::matrix::start_vector(self.size());
        let (growth, ticks) = measure_growth(start, long.iter().copied(), advance);
        growth / ticks
    }

    /// Every schedule whose cycles last at least `min` ticks is stable below this τ. It is the
    /// local form of the safe step: `1/τ = ε/2 + ‖A (1/2 + (I − R)⁻¹) H⁻¹Aᵀ‖`, where the diagonal
    /// matrix R is the largest Pᵈ for d ≥ `min`, or 0 where that is negative.
    pub fn safe_limit(&self, min: u64) -> f64 {
        let weight = |h: &f64| {
            let least = [min, min.saturating_add(1)].map(|d| progress(self.alpha * h, d));
            (0.5 + 1.0 / least[0].min(least[1]).min(1.0)) / h
        };
        let weights = diagonal(&Vec::from_iter(self.curvatures.iter().map(weight)));
        let (values, _) = eigen(&congruence(&self.jacobian, &weights));
        1.0 / (self.epsilon / 2.0 + values.last().unwrap_or(&0.0))
    }

    /// The least τ at which a constant delay is unstable, and that delay, if this τ is below
    /// `known`. It tries about `count` delays, and then repeats that in the neighborhood of the
    /// worst one.
    pub fn constant_limit(&self, delays: Delays, count: usize, known: f64) -> Option<(f64, u64)> {
        let (mut best, mut range) = (None, delays);
        loop {
            let tried = range.spread(self.settling_ticks(), count);
            // The delays are tried from a coarse grid to a fine one. Then few of them lower the
            // limit, which costs a bisection each time.
            let mut order = Vec::from_iter(0..tried.len());
            order.sort_by_key(|&k| (k + 1 < tried.len(), std::cmp::Reverse(k.trailing_zeros())));
            for d in order.into_iter().map(|k| tried[k]) {
                let (limit, grows) = (best.map_or(known, |b: (_, _)| b.0), |tau| {
                    self.map(tau, d).grows()
                });
                if limit.is_infinite() {
                    best = Some((threshold::from_below(self.safe_limit(d), grows)[1], d));
                } else if grows(limit * (1.0 - threshold::PRECISION)) {
                    best = Some((threshold::from_above(limit, grows)[1], d));
                }
            }
            let place = tried.binary_search(&best?.1).unwrap_or(0);
            let (min, max) = (
                tried[place.saturating_sub(1)],
                tried[(place + 1).min(tried.len() - 1)],
            );
            if place == 0
                || place + 1 == tried.len()
                || max - min <= 2 + min / 50
                || (min, Some(max)) == (range.min, range.max)
            {
                return best;
            }
            range = Delays {
                min,
                max: Some(max),
            };
        }
    }
}

/// Chooses the samples `short` and `long` for [`DenseSystem::growth`], so that all systems together
/// take about `work` multiplications.
pub(crate) fn typical_cycles<'a, 'b>(
    cycles: &'a Cycles,
    systems: impl Iterator<Item = &'b DenseSystem> + Clone,
    work: f64,
) -> [&'a [u64]; 2] {
    let one_error: f64 = systems.clone().map(DenseSystem::advance_work).sum();
    let all_errors: f64 = systems.map(|s| s.advance_work() * s.size() as f64).sum();
    let count = |cost: f64| ((work / cost) as usize).max(32);
    let short = cycles.typical(count(all_errors).min(1 << 14));
    let is_whole = cycles.is_periodic() && short.len() == cycles.typical(usize::MAX).len();
    [
        short,
        if is_whole {
            short
        } else {
            cycles.typical(count(one_error))
        },
    ]
}
