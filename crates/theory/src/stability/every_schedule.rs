//! Both sides of the limit over all schedules: a τ that is refuted, and one that is proven.

use serde::Serialize;

use super::certificate::Prover;
use super::cycles::Delays;
use super::dense::Search;
use super::linearization::{Effort, Linearization, Small};
use super::matrix::{Matrix, diagonal, leading_columns, product};
use super::sparse::Row;

/// The multiplications that the searches for certificates may take in all.
const PROOF_WORK: f64 = 1.2e10;

/// A periodic schedule under which the error grows.
#[derive(Clone, Debug, PartialEq)]
pub struct Refutation {
    /// The least τ found at which it does.
    pub tau: f64,
    /// The lengths of the cycles of one period.
    pub schedule: Vec<u64>,
    rhythm: Vec<(u64, usize)>,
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
    /// The range.
    pub delays: Delays,
    /// The independent parts of the method. A variable in none of them is held by its set.
    pub systems: Vec<CertifiedSystem>,
}

/// A system with a Q ≻ 0 for which `Φ(d)ᵀQΦ(d) ≺ Q`. Its error is `(ξ, μ − μ̂)`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct CertifiedSystem {
    /// Its entries of the flat state, from 0.
    pub variables: Vec<usize>,
    /// Its active constraints, from 0.
    pub constraints: Vec<usize>,
    /// On its variables, `x − x̂ = basis · ξ`.
    pub basis: Vec<Vec<f64>>,
    /// The diagonal of H, which has no other entries in this basis.
    #[serde(rename = "H")]
    pub curvatures: Vec<f64>,
    /// A in this basis.
    #[serde(rename = "A")]
    pub jacobian: Vec<Vec<f64>>,
    /// Q.
    #[serde(rename = "Q")]
    pub lyapunov: Vec<Vec<f64>>,
}

impl Linearization {
    fn is_searchable(&self) -> bool {
        self.is_exact() && self.has_multipliers() && self.primal_gain() < 2.0
    }

    /// The periodic schedule found that is unstable at the least τ, starting from the
    /// [constant limit](Linearization::constant_limit). `None` unless the systems are all small.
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
            rhythm: vec![(constant.1, 1)],
            work: match effort {
                Effort::Quick => 5e8,
                Effort::Full => 5e9,
            },
        };
        let coupled = self.coupled(delays.min);
        for (floor, small) in &coupled {
            if *floor < search.tau {
                search.improve(&small.system, delays);
            }
        }
        let mut systems = coupled.iter().map(|(_, small)| &small.system);
        let system = systems.find(|system| system.period(search.tau, &search.rhythm).grows())?;
        search.finish(system, delays.min, constant.0);
        let stretches = search
            .rhythm
            .iter()
            .map(|&(d, count)| std::iter::repeat_n(d, count));
        Some(Refutation {
            tau: search.tau,
            schedule: stretches.flatten().collect(),
            rhythm: search.rhythm,
        })
    }

    /// The logarithm of the growth in one period of a refuting schedule at some τ, and the error
    /// that grows so, as `(index, amount)` for the states and for the multipliers.
    pub fn growing_error(&self, tau: f64, refutation: &Refutation) -> Option<(f64, [Row; 2])> {
        let periods = self
            .small
            .iter()
            .map(|small| (small, small.system.period(tau, &refutation.rhythm)));
        let growing = periods
            .filter(|(_, map)| map.grows())
            .map(|(small, map)| (map.log_radius(), small, map));
        let (growth, small, map) = growing.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let error = leading_columns(map.limit()).into_iter().next()?;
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

    /// The certificate found with the largest τ up to `high`. `None` unless the systems are all
    /// small, or if rounding leaves no certificate that can be checked.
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
        // A certificate holds for one τ, so a system that lowers τ sends the others round again.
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

    /// Whether this very τ is proven stable under every schedule: by the local form of the safe
    /// step, or else by a certificate of its own.
    pub fn is_proven(&self, delays: Delays, tau: f64) -> bool {
        let mut work = PROOF_WORK / 4.0;
        let holds = |(floor, small): (f64, &Small)| {
            tau < floor * (1.0 - 1e-9)
                || Prover::new(&small.system, delays)
                    .certify(tau, &mut work)
                    .is_some()
        };
        self.is_searchable() && self.coupled(delays.min).into_iter().all(holds)
    }
}

fn certified(small: &Small, q: &Matrix) -> CertifiedSystem {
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
