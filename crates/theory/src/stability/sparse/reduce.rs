//! Estimates the limits on τ of a large system from a reduced one: its projection onto a small
//! subspace that contains the modes that become unstable first.
//!
//! The subspace has a few directions of μ, and the responses of x to each of them. It starts with
//! extreme eigenvectors of AH⁻¹Aᵀ and AAᵀ. Each round finds the critical mode of the reduced
//! system, and adds its products with A and H to the subspace, as in Davidson's method.

use super::LargeSystem;
use super::krylov::Krylov;
use super::large::{INVERSE_STEPS, STEPS};
use super::solve::Solver;
use crate::stability::cycles::Delays;
use crate::stability::dense::DenseSystem;
use crate::stability::matrix::start_vector;
use crate::stability::matrix::{
    Matrix, add_scaled, extend_basis, from_columns, leading_columns, product,
};

const MOST_ROUNDS: usize = 24;
/// The search ends when two rounds in a row move the limit by less than this share.
const SETTLED: f64 = 3e-4;
/// The responses of x are (H + sI)⁻¹Aᵀμ for shifts s across the spectrum of H. These are the ratio
/// between two shifts, and the most shifts.
const SHIFT_RATIO: f64 = 8.0;
const MOST_SHIFTS: usize = 4;

/// Orthonormal bases of the subspaces of x and of μ.
#[derive(Clone, Default)]
struct Directions {
    states: Vec<Vec<f64>>,
    multipliers: Vec<Vec<f64>>,
}

struct Reducer<'a> {
    large: &'a LargeSystem,
    /// A solver for H + sI at each shift s.
    shifted: Vec<Solver>,
    /// The starting subspace, which every round keeps.
    first: Directions,
}

impl LargeSystem {
    /// The least τ at which a constant delay is unstable, and that delay.
    pub fn constant_limit(&self, delays: Delays) -> Option<(f64, u64)> {
        let mut delay = delays.min;
        let tau = Reducer::new(self).refine(|small| {
            let (tau, d) = small.constant_limit(delays, 12, f64::INFINITY)?;
            delay = d;
            Some((tau, small.map(tau, d).high_power()))
        })?;
        Some((tau, delay))
    }

    /// The least τ that is unstable in mean square.
    pub fn random_limit(&self, shares: &[(u64, f64)], shortest: u64) -> Option<f64> {
        Reducer::new(self).refine(|small| {
            let mut test = small.mean_square(shares);
            let tau = test.limit(shortest, f64::INFINITY)?;
            let mean = test.mean_map(tau * 1.001);
            Some((
                tau,
                if mean.grows() {
                    mean.high_power()
                } else {
                    test.moment
                },
            ))
        })
    }

    /// The reduced system on the starting subspace. A mode that grows in it grows about as fast in
    /// the full system.
    pub(super) fn reduced_system(&self) -> &DenseSystem {
        self.reduced.get_or_init(|| {
            let reducer = Reducer::new(self);
            reducer.restricted(&reducer.first).0
        })
    }
}

impl<'a> Reducer<'a> {
    fn new(large: &'a LargeSystem) -> Self {
        let (system, [least, most]) = (&large.system, large.curvatures);
        let count = (libm::log(most / least) / libm::log(SHIFT_RATIO)).round() as usize;
        let count = count.clamp(1, MOST_SHIFTS);
        let shift = |k| least * libm::pow(most / least, k as f64 / (count + 1) as f64);
        let shifted = (1..=count).map(|k| Solver::new(system, shift(k), 0.0, most));
        let mut reducer = Self {
            large,
            shifted: shifted.collect(),
            first: Directions::default(),
        };

        let leading = |count, steps, apply: &dyn Fn(&[f64]) -> Vec<f64>| {
            Krylov::new(&[], start_vector(system.jacobian.len()), steps, apply).leading(count)
        };
        let through = |solver: &Solver, mu: &[f64]| {
            system.jacobian_times(&solver.solve(system, &system.jacobian_transpose_times(mu)))
        };
        // ε (A H⁻¹Aᵀ + ε)⁻¹, by Woodbury's identity.
        let inverse = |mu: &[f64]| {
            let mut image = mu.to_vec();
            add_scaled(
                &mut image,
                -1.0 / system.epsilon,
                &through(&large.penalized, mu),
            );
            image
        };
        let seeds = [
            leading(4, STEPS, &|mu| through(&large.plain, mu)),
            leading(2, STEPS, &|mu| {
                system.jacobian_times(&system.jacobian_transpose_times(mu))
            }),
            leading(1, INVERSE_STEPS, &inverse),
        ];
        let mut first = Directions::default();
        seeds
            .concat()
            .into_iter()
            .for_each(|mu| reducer.add(&mut first, mu));
        reducer.first = first;
        reducer
    }

    /// Adds a direction of μ, and the responses of x to it: H⁻¹Aᵀμ after a long cycle, Aᵀμ after a
    /// short one, and the shifted ones in between.
    fn add(&self, directions: &mut Directions, mu: Vec<f64>) {
        let (system, count) = (&self.large.system, directions.multipliers.len());
        extend_basis(&mut directions.multipliers, mu);
        if let Some(new) = directions.multipliers.get(count) {
            let force = system.jacobian_transpose_times(new);
            let solvers = std::iter::once(&self.large.plain).chain(&self.shifted);
            for response in solvers
                .map(|solver| solver.solve(system, &force))
                .chain([force.clone()])
            {
                self.add_state(directions, response);
            }
        }
    }

    fn add_state(&self, directions: &mut Directions, x: Vec<f64>) {
        let count = directions.states.len();
        extend_basis(&mut directions.states, x);
        // Normalizing a small remainder amplifies its rounding errors outside the face, so it is
        // projected again.
        if let Some(new) = directions.states.split_off(count).pop() {
            extend_basis(&mut directions.states, self.large.system.onto_face(new));
        }
    }

    /// The reduced system, and the basis of its multipliers.
    fn restricted(&self, directions: &Directions) -> (DenseSystem, Matrix) {
        let system = &self.large.system;
        let states = from_columns(system.variables(), &directions.states);
        let multipliers = from_columns(system.jacobian.len(), &directions.multipliers);
        (system.restricted(&states, &multipliers), multipliers)
    }

    /// Improves the subspace until the limit on τ settles. `limit` gives a reduced system's limit,
    /// and a matrix whose columns span its critical mode.
    fn refine(&self, mut limit: impl FnMut(&DenseSystem) -> Option<(f64, Matrix)>) -> Option<f64> {
        let (mut directions, mut found) = (self.first.clone(), Vec::new());
        let mut earlier: Vec<Vec<f64>> = Vec::new();
        loop {
            let (small, multipliers) = self.restricted(&directions);
            let (tau, mode) = limit(&small)?;
            let is_near = |other: &f64| (other / tau - 1.0).abs() < SETTLED;
            if found.len() == MOST_ROUNDS
                || found
                    .last_chunk::<2>()
                    .is_some_and(|last| last.iter().all(is_near))
            {
                return Some(tau);
            }
            found.push(tau);
            let (n, m) = small.response.shape();
            let states = leading_columns(product(&small.basis, &mode.rows(0, n).into()));
            let current = leading_columns(product(&multipliers, &mode.rows(n, m).into()));
            let lacking = states.iter().map(|x| self.large.system.jacobian_times(x));
            directions = self.first.clone();
            for mu in current.iter().cloned().chain(lacking).chain(earlier) {
                self.add(&mut directions, mu);
            }
            for x in states {
                self.add_state(&mut directions, self.large.system.hessian_times(&x));
                self.add_state(&mut directions, x);
            }
            earlier = current;
        }
    }
}
