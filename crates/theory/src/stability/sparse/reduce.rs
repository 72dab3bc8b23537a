//! The limits of a large system, from a small one that holds the modes that go unstable first.
//!
//! The small system lets the multipliers move along a few directions, and the states along their
//! responses to those. It starts with the directions that the states answer most and least. Each
//! round adds what its critical mode lacks to be a mode of the whole, as Davidson's method does.

use super::Large;
use super::irregular;
use super::krylov::Krylov;
use super::large::{INVERSE_STEPS, STEPS};
use super::solve::Solver;
use crate::stability::cycles::Delays;
use crate::stability::dense::Dense;
use crate::stability::matrix::{
    Matrix, add_scaled, extend_basis, from_columns, leading_columns, product,
};

const MOST_ROUNDS: usize = 24;
/// The search ends when two rounds in a row move the limit by less than this share.
const SETTLED: f64 = 3e-4;
/// The ratio of the curvatures at which responses are taken, and the most of them.
const SHIFT_RATIO: f64 = 8.0;
const MOST_SHIFTS: usize = 4;

/// Orthonormal directions of the states and of the multipliers.
#[derive(Clone, Default)]
struct Directions {
    states: Vec<Vec<f64>>,
    multipliers: Vec<Vec<f64>>,
}

struct Reducer<'a> {
    large: &'a Large,
    shifted: Vec<Solver>,
    first: Directions,
}

impl Large {
    /// The least τ at which a constant delay is unstable, and that delay.
    pub fn constant_limit(&self, delays: Delays) -> Option<(f64, u64)> {
        let mut delay = delays.min;
        let tau = Reducer::new(self).refine(|small| {
            let (tau, d) = small.constant_limit(delays, 12, f64::INFINITY)?;
            delay = d;
            Some((tau, small.map(tau, d).limit()))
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
                    mean.limit()
                } else {
                    test.moment
                },
            ))
        })
    }

    /// The small system before any round. What grows in it grows about as fast in the whole.
    pub(super) fn stiffest_modes(&self) -> &Dense {
        self.stiffest.get_or_init(|| {
            let reducer = Reducer::new(self);
            reducer.restricted(&reducer.first).0
        })
    }
}

impl<'a> Reducer<'a> {
    fn new(large: &'a Large) -> Self {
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
            Krylov::new(&[], irregular(system.jacobian.len()), steps, apply).leading(count)
        };
        let through =
            |solver: &Solver, mu: &[f64]| system.constrain(&solver.solve(system, &system.push(mu)));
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
            leading(2, STEPS, &|mu| system.constrain(&system.push(mu))),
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

    /// Adds a direction of the multipliers, and how the states answer it in the short and long run.
    fn add(&self, directions: &mut Directions, mu: Vec<f64>) {
        let (system, count) = (&self.large.system, directions.multipliers.len());
        extend_basis(&mut directions.multipliers, mu);
        if let Some(new) = directions.multipliers.get(count) {
            let force = system.push(new);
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
        // A small remainder has been magnified, and its rounding off the face with it.
        if let Some(new) = directions.states.split_off(count).pop() {
            extend_basis(&mut directions.states, self.large.system.onto_face(new));
        }
    }

    /// The small system, and the directions of its multipliers.
    fn restricted(&self, directions: &Directions) -> (Dense, Matrix) {
        let system = &self.large.system;
        let states = from_columns(system.variables(), &directions.states);
        let multipliers = from_columns(system.jacobian.len(), &directions.multipliers);
        (system.restricted(&states, &multipliers), multipliers)
    }

    /// `limit` gives a small system's limit, and a matrix whose columns span its critical mode.
    fn refine(&self, mut limit: impl FnMut(&Dense) -> Option<(f64, Matrix)>) -> Option<f64> {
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
            let lacking = states.iter().map(|x| self.large.system.constrain(x));
            directions = self.first.clone();
            for mu in current.iter().cloned().chain(lacking).chain(earlier) {
                self.add(&mut directions, mu);
            }
            for x in states {
                self.add_state(&mut directions, self.large.system.curve(&x));
                self.add_state(&mut directions, x);
            }
            earlier = current;
        }
    }
}
