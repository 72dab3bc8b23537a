//! Bounds the largest τ that is stable under every schedule. From above, by a schedule that is
//! unstable (a refutation). From below, by a Lyapunov function (a certificate).

use serde::Serialize;

use super::certificate::Prover;
use super::cycles::Delays;
use super::dense::Search;
use super::linearization::{Effort, Linearization, SmallSystem};
use super::matrix::{Matrix, diagonal, leading_columns, product};
use super::sparse::Row;

/// The total budget of multiplications for the searches for certificates.
const PROOF_WORK: f64 = 1.2e10;

/// A periodic schedule under which the error grows.
#[derive(Clone, Debug, PartialEq)]
pub struct Refutation {
    /// The least τ found at which the error grows under this schedule.
    pub tau: f64,
    /// The lengths of the cycles of one period.
    pub schedule: Vec<u64>,
    /// The same schedule as `(length, repetitions)` pairs.
    pattern: Vec<(u64, usize)>,
}

/// A proof that every schedule within a range is stable at one τ. Matrices are lists of rows.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Certificate {
    /// The dual step size.
    pub tau: f64,
    /// The primal step size.
    pub alpha: f64,
    /// The dual regularization.
    pub epsilon: f64,
    /// The range of cycle lengths that the proof covers.
    pub delays: Delays,
    /// The independent systems. A variable that is in none of them is fixed by an active bound or
    /// kink.
    pub systems: Vec<CertifiedSystem>,
}

/// One system, with a matrix Q ≻ 0 such that `Φ(d)ᵀQΦ(d) ≺ Q` for every d of the range. Φ and Q act
/// on the error `(ξ, μ − μ̂)`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct CertifiedSystem {
    /// The indices of the system's entries of x, from 0.
    pub variables: Vec<usize>,
    /// The indices of the system's active constraints, from 0.
    pub constraints: Vec<usize>,
    /// The basis of ξ. On the system's variables, `x − x̂ = basis · ξ`.
    pub basis: Vec<Vec<f64>>,
    /// The diagonal of H, which is a diagonal matrix in this basis.
    #[serde(rename = "H")]
    pub curvatures: Vec<f64>,
    /// The Jacobian A in this basis.
    #[serde(rename = "A")]
    pub jacobian: Vec<Vec<f64>>,
    /// The Lyapunov matrix Q.
    #[serde(rename = "Q")]
    pub lyapunov: Vec<Vec<f64>>,
}

impl Linearization {
    fn is_searchable(&self) -> bool {
        self.is_exact() && self.has_multipliers() && self.primal_gain() < 2.0
    }

    /// Searches for the periodic schedule that is unstable at the least τ. `constant` is the result
    /// of [`Linearization::constant_limit`], from which the search starts. Returns `None` unless
    /// all systems are small.
    pub fn refute(
        &self,
        delays: Delays,
        constant: (f64, u64),
        effort: Effort,
    ) -> Option<Refutation> {
        if !self.is_searchable() {
            return None;
        }
        let mut search = Search {
            tau: constant.0,
            pattern: vec![(constant.1, 1)],
            work: match effort {
                Effort::Quick => 5e8,
                Effort::Full => 5e9,
            },
        };
        let coupled = self.coupled(delays.min);
        for (safe, small) in &coupled {
            if *safe < search.tau {
                search.improve(&small.system, delays);
            }
        }
        let mut systems = coupled.iter().map(|(_, small)| &small.system);
        let system = systems.find(|system| system.period(search.tau, &search.pattern).grows())?;
        search.finish(system, delays.min, constant.0);
        let segments = search
            .pattern
            .iter()
            .map(|&(d, count)| std::iter::repeat_n(d, count));
        Some(Refutation {
            tau: search.tau,
            schedule: segments.flatten().collect(),
            pattern: search.pattern,
        })
    }

    /// For a refuting schedule at `tau`, returns the logarithm of the error's growth in one period,
    /// and an error along the growing mode. The error is given as `(index, value)` pairs for x and
    /// for μ.
    pub fn growing_error(&self, tau: f64, refutation: &Refutation) -> Option<(f64, [Row; 2])> {
        let periods = self
            .small
            .iter()
            .map(|small| (small, small.system.period(tau, &refutation.pattern)));
        let growing = periods
            .filter(|(_, map)| map.grows())
            .map(|(small, map)| (map.log_radius(), small, map));
        let (growth, small, map) = growing.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let error = leading_columns(map.high_power()).into_iter().next()?;
        let (xi, mu) = error.split_at(small.system.states());
        let x = product(
            &small.system.basis,
            &Matrix::from_column_slice(xi.len(), 1, xi),
        );
        let placed = |places: &[usize], amounts: &[f64]| {
            places
                .iter()
                .copied()
                .zip(amounts.iter().copied())
                .collect()
        };
        Some((
            growth,
            [
                placed(&small.variables, x.as_slice()),
                placed(&small.constraints, mu),
            ],
        ))
    }

    /// Searches for the largest τ up to `high` that has a certificate. Returns `None` unless all
    /// systems are small, or if rounding lets no certificate pass the check.
    pub fn prove(&self, delays: Delays, high: f64) -> Option<Certificate> {
        if !self.is_searchable() {
            return None;
        }
        let (mut tau, mut work) = (high, PROOF_WORK);
        let coupled = self.coupled(delays.min);
        let mut provers = Vec::from_iter(
            coupled
                .iter()
                .map(|(_, small)| Prover::new(&small.system, delays)),
        );
        let mut found: Vec<Option<(f64, Matrix)>> = vec![None; provers.len()];
        // A certificate holds for one τ only. So whenever a system lowers τ, the others are
        // certified again.
        while let Some(k) = found
            .iter()
            .position(|own| own.as_ref().is_none_or(|own| own.0 != tau))
        {
            tau = found[k].insert(provers[k].best(tau, &mut work)?).0;
        }
        let with_multipliers = coupled.iter().zip(found.into_iter().flatten());
        let with_multipliers = with_multipliers.map(|((_, small), (_, q))| certified(small, &q));
        // Without multipliers Φ(d) is Pᵈ, which is diagonal and shrinks every entry.
        let alone = self
            .small
            .iter()
            .filter(|small| small.constraints.is_empty());
        let alone = alone.map(|small| certified(small, &diagonal(&small.system.curvatures)));
        Some(Certificate {
            systems: with_multipliers.chain(alone).collect(),
            alpha: self.alpha,
            epsilon: self.epsilon,
            tau,
            delays,
        })
    }

    /// Whether exactly this τ is proven stable under every schedule: by `DenseSystem::safe_limit`,
    /// or else by a certificate for this τ.
    pub fn is_proven(&self, delays: Delays, tau: f64) -> bool {
        let mut work = PROOF_WORK / 4.0;
        let holds = |(safe, small): (f64, &SmallSystem)| {
            tau < safe * (1.0 - 1e-9)
                || Prover::new(&small.system, delays)
                    .certify(tau, &mut work)
                    .is_some()
        };
        self.is_searchable() && self.coupled(delays.min).into_iter().all(holds)
    }
}

fn certified(small: &SmallSystem, q: &Matrix) -> CertifiedSystem {
    let rows = |matrix: &Matrix| {
        matrix
            .row_iter()
            .map(|row| row.iter().copied().collect())
            .collect()
    };
    CertifiedSystem {
        variables: small.variables.clone(),
        constraints: small.constraints.clone(),
        basis: rows(&small.system.basis),
        curvatures: small.system.curvatures.clone(),
        jacobian: rows(&small.system.jacobian),
        lyapunov: rows(q),
    }
}
