//! The four limits on τ.

use nalgebra::{DMatrix, DVector};
use saddlesim_theory::stability::{
    Certificate, CertifiedSystem, Cycles, Delays, Effort, ticks_per_decade,
};

use crate::support::*;

fn matrix(rows: &[Vec<f64>], columns: usize) -> DMatrix<f64> {
    DMatrix::from_row_iterator(rows.len(), columns, rows.concat())
}

/// Φ(d), from the certificate's own numbers.
fn cycle(certificate: &Certificate, system: &CertifiedSystem, tau: f64, d: u64) -> DMatrix<f64> {
    let (n, m) = (system.curvatures.len(), system.constraints.len());
    let (h, a) = (
        DVector::from_vec(system.curvatures.clone()),
        matrix(&system.jacobian, n),
    );
    let p = h.map(|h| (1.0 - certificate.alpha * h).powf(d as f64));
    let mut map = DMatrix::identity(n + m, n + m) * (1.0 - tau * certificate.epsilon);
    map.view_mut((0, 0), (n, n)).set_diagonal(&p);
    let reach = DMatrix::from_diagonal(&p.zip_map(&h, |p, h| (p - 1.0) / h));
    map.view_mut((0, n), (n, m))
        .copy_from(&(reach * a.transpose()));
    map.view_mut((n, 0), (m, n)).copy_from(&(a * tau));
    map
}

#[track_caller]
fn assert_holds(certificate: &Certificate, delays: impl Iterator<Item = u64> + Clone) {
    for system in &certificate.systems {
        let q = matrix(&system.lyapunov, system.lyapunov.len());
        assert!(q.symmetric_eigenvalues().min() > 0.0);
        for d in delays.clone() {
            let map = cycle(certificate, system, certificate.tau, d);
            let fall = &q - map.transpose() * &q * map;
            assert!(
                fall.symmetric_eigenvalues().min() > 0.0,
                "at a delay of {d}"
            );
        }
    }
}

/// The expected values come from separate programs. The refuted one is from value iteration over
/// all schedules, which finds the limit at 0.007488.
#[test]
fn resonance_has_the_known_limits() {
    let (case, delays) = (resonance(), range(1, 100));
    let method = case.linearized().unwrap();
    let constant = method.constant_limit(delays).unwrap();
    assert_within(constant.0, 0.0977, 0.002, "constant");
    assert_within(
        method.random_limit(&uniform(1, 100)).unwrap(),
        0.0902,
        0.003,
        "random",
    );
    let refutation = method.refute(delays, constant, Effort::Full).unwrap();
    let certificate = method.prove(delays, refutation.tau).unwrap();
    let (proven, refuted) = (certificate.tau, refutation.tau);
    assert!(
        (0.0030..refuted).contains(&proven) && refuted <= 0.00749,
        "{proven} {refuted}"
    );
    assert_holds(&certificate, 1..=100);
    assert!(case.measured_growth(refuted, &refutation.schedule.repeat(200)) > 0.0);
}

/// With long delays, μ⁺ = (1 − τε)μ − (τ/ν)μ⁻, whose roots reach the unit circle at τ = ν.
#[test]
fn a_linear_problem_is_stable_up_to_nu() {
    let case = Case::new(&[("x", "box(-1, 1)", "-x")], "", &["x <= 0"], 18.0);
    let (method, delays) = (case.linearized().unwrap(), range(100, 100));
    let constant = method.constant_limit(delays).unwrap();
    let refuted = method.refute(delays, constant, Effort::Full).unwrap().tau;
    let random = method.random_limit(&Cycles::new([100])).unwrap();
    for limit in [
        constant.0,
        random,
        refuted,
        method.prove(delays, refuted).unwrap().tau,
    ] {
        assert_within(limit, NU, 0.002, "limit");
    }
    // At τ = 0.05 the roots are complex, and their product is τ/ν.
    let rate = ticks_per_decade(method.growth(0.05, &Cycles::new([100]), Effort::Quick));
    assert_within(rate.unwrap(), -200.0 / 0.5_f64.log10(), 1e-4, "rate");
}

#[test]
fn random_problems_behave_as_predicted() {
    for seed in 0..4 {
        let (case, delays) = (random_case(3 + seed as usize % 2, seed), range(1, 20));
        let method = case.linearized().unwrap();
        let constant = method.constant_limit(delays).unwrap();
        let steady = |share: f64| case.measured_growth(share * constant.0, &[constant.1; 2000]);
        assert!(steady(0.98) < 0.0 && steady(1.02) > 0.0, "seed {seed}");

        let random = method.random_limit(&uniform(1, 20)).unwrap();
        for tau in [0.05 * random, 0.5 * random] {
            let predicted = method.growth(tau, &uniform(1, 20), Effort::Full);
            assert_within(
                predicted,
                case.measured_growth(tau, &draws(1, 20, 6000, 9)),
                0.05,
                "rate",
            );
        }

        let refutation = method.refute(delays, constant, Effort::Quick).unwrap();
        let periods = refutation
            .schedule
            .repeat(2 * (2000 / refutation.schedule.len() + 50));
        assert!(
            case.measured_growth(1.01 * refutation.tau, &periods) > 0.0,
            "seed {seed}"
        );
        let certificate = method.prove(delays, refutation.tau).unwrap();
        assert!(
            certificate.tau < refutation.tau && method.is_proven(delays, 0.7 * certificate.tau)
        );
        assert!(!method.is_proven(delays, refutation.tau));
        assert_holds(&certificate, 1..=20);
    }
}

#[test]
fn the_random_limit_is_that_of_the_kronecker_product() {
    let method = random_case(3, 1).linearized().unwrap();
    let lengths = [1, 1, 1, 60, 7];
    let limit = method.random_limit(&Cycles::new(lengths)).unwrap();
    let certificate = method.prove(range(1, 60), 1e-4).unwrap();
    let norm_of_high_power = |tau| {
        let radius = |system| {
            let maps = lengths.map(|d| cycle(&certificate, system, tau, d));
            let squares = maps.iter().map(|map| map.kronecker(map) / 5.0);
            (0..15)
                .fold(squares.reduce(|a, b| a + b).unwrap(), |power, _| {
                    &power * &power
                })
                .norm()
        };
        certificate.systems.iter().map(radius).fold(0.0, f64::max)
    };
    assert!(norm_of_high_power(0.998 * limit) < 1.0 && norm_of_high_power(1.002 * limit) > 1.0);
}

#[test]
fn a_certificate_covers_delays_without_a_bound() {
    for alpha in [1e-5, 0.2, 0.48] {
        let mut case = resonance();
        case.alpha = alpha;
        let (method, delays) = (case.linearized().unwrap(), Delays { min: 3, max: None });
        let constant = method.constant_limit(delays).unwrap();
        let certificate = method.prove(delays, constant.0).unwrap();
        assert_holds(
            &certificate,
            (3..300).chain((60..400).map(|k| 1.1_f64.powi(k) as u64)),
        );
    }
}

#[test]
fn a_step_that_overflows_is_unstable() {
    let method = resonance().linearized().unwrap();
    assert!(method.growth(1e300, &uniform(1, 100), Effort::Quick) > 0.0);
}
