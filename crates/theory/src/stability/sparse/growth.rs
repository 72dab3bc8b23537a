//! Estimates the growth rate of a large system.

use std::collections::BTreeMap;

use super::krylov::Krylov;
use super::large::{INVERSE_STEPS, LargeSystem};
use super::polynomial::Polynomial;
use crate::stability::cycles::{Cycles, measure_growth, progress};
use crate::stability::dense::RELIABLE_LOG_GROWTH;
use crate::stability::matrix::add_scaled;
use crate::stability::matrix::start_vector;

/// If the logarithm of a simulated error has changed by less than this, the simulation does not
/// even tell the sign of the rate.
const SIGNIFICANT_LOG_GROWTH: f64 = 10.0;
/// The number of cycles from which the rate of the reduced system is computed.
const SHORT_SAMPLE: usize = 128;

impl LargeSystem {
    /// Approximates a function on the spectrum of H.
    fn polynomial(&self, function: impl Fn(f64) -> f64) -> Polynomial {
        // The estimated extreme eigenvalues lie inside the spectrum, and a Chebyshev series is
        // wrong outside its interval, so the interval is widened.
        let [least, most] = self.curvatures;
        let edge = (most + 2.0 / self.system.alpha) / 2.0;
        Polynomial::new([0.9 * least, edge.min(1.02 * most)], function)
    }

    /// The growth rate per tick. It simulates one error for as many cycles as `work`
    /// multiplications allow. If the error changes too little to give the rate, it computes the
    /// slowest mode instead.
    pub fn growth(&self, tau: f64, cycles: &Cycles, work: f64) -> f64 {
        if !self.has_constraints() {
            return self.primal_growth();
        }
        let (system, n) = (&self.system, self.system.variables());
        let series = |d| self.polynomial(|h| progress(system.alpha * h, d) / h);
        let degree = series(cycles.mean() as u64).degree() as f64;
        let entries = system.jacobian.iter().map(Vec::len).sum::<usize>() as f64;
        let count =
            ((work / ((degree + 4.0) * system.hessian_work() + 2.0 * entries)) as usize).max(32);
        let lengths = cycles.typical(count);
        let mut known = BTreeMap::new();
        let cycle = |d: u64, error: &mut [f64]| {
            let (x, mu) = error.split_at_mut(n);
            // Rounding errors outside the face would never decay, so they are removed.
            x.copy_from_slice(&system.onto_face(x.to_vec()));
            let mut gradient = system.hessian_times(x);
            add_scaled(&mut gradient, 1.0, &system.jacobian_transpose_times(mu));
            mu.iter_mut()
                .for_each(|mu| *mu *= 1.0 - tau * system.epsilon);
            add_scaled(mu, tau, &system.jacobian_times(x));
            let d = crate::stability::cycles::rounded(d);
            let series = known.entry(d).or_insert_with(|| series(d));
            add_scaled(x, -1.0, &series.times(system, &gradient));
        };
        let repeated = (0..count).map(|k| lengths[k % lengths.len()]);
        let (growth, ticks) =
            measure_growth(start_vector(n + system.jacobian.len()), repeated, cycle);
        if !(-RELIABLE_LOG_GROWTH..SIGNIFICANT_LOG_GROWTH).contains(&growth) {
            return growth / ticks;
        }
        // Until the slowest mode has taken over, the error falls faster than it will.
        let (slowest, short) = (
            self.slowest_growth(tau, cycles),
            cycles.typical(SHORT_SAMPLE),
        );
        let Some(slowest) = slowest.filter(|slowest| !slowest.is_nan()) else {
            return growth / ticks;
        };
        if growth < -SIGNIFICANT_LOG_GROWTH {
            return slowest.max(growth / ticks);
        }
        // The reduced system has spurious slow modes, so its rate is used only if it shows
        // instability.
        let rising = self.reduced_system().growth(tau, short, short);
        if rising > 0.0 { rising } else { slowest }
    }

    /// The growth rate per tick of the mode of E[Φ] whose eigenvalue is nearest 1.
    ///
    /// `I − E[Φ] = M⁻¹K`, with `K = [H Aᵀ; −A ε]` and `M = diag(H (I − E[Pᵈ])⁻¹, 1/τ)`. So that
    /// mode belongs to the largest eigenvalue θ of `K⁻¹M`, and its eigenvalue in E[Φ] is 1 − 1/θ.
    /// Returns `None` if the eigenvalue iteration does not converge.
    fn slowest_growth(&self, tau: f64, cycles: &Cycles) -> Option<f64> {
        let (system, n, shares) = (&self.system, self.system.variables(), cycles.shares());
        let mean = |h| {
            shares
                .iter()
                .map(|&(d, share)| share * progress(system.alpha * h, d))
                .sum::<f64>()
        };
        let inertia = self.polynomial(|h| h / mean(h));
        let metric = |error: &[f64]| {
            let mut image = inertia.times(system, &error[..n]);
            image.extend(error[n..].iter().map(|mu| mu / tau));
            image
        };
        let solve = |right: &[f64]| {
            let mut force = right[..n].to_vec();
            add_scaled(
                &mut force,
                -1.0 / system.epsilon,
                &system.jacobian_transpose_times(&right[n..]),
            );
            let mut error = self.penalized.solve(system, &force);
            let values = system.jacobian_times(&error);
            error.extend(
                values
                    .iter()
                    .zip(&right[n..])
                    .map(|(g, r)| (g + r) / system.epsilon),
            );
            error
        };
        let start = start_vector(n + system.jacobian.len());
        let map = Krylov::with_metric(&system.normals, start, INVERSE_STEPS, metric, solve).map;
        let values = map
            .try_schur(1e-13, 10_000)
            .map(|schur| schur.complex_eigenvalues());
        let leading = values
            .iter()
            .flatten()
            .max_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr()));
        // |1 − 1/θ|² = 1 + (1 − 2 Re θ)/|θ|².
        let in_a_cycle = |theta: &nalgebra::Complex<f64>| {
            0.5 * libm::log1p((1.0 - 2.0 * theta.re) / theta.norm_sqr())
        };
        Some(in_a_cycle(leading?) / cycles.mean())
    }
}
