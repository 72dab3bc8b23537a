//! Problems, and the method as a plain loop that shares nothing with the linearization.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use saddlesim_analysis::{AnalysisSettings, Pinned, References, Saddle, TargetPoint, analyze};
use saddlesim_model::{Problem, Relation, StateProx, TapeScratch, lang};
use saddlesim_theory::stability::{Cycles, Delays, Inapplicable, Linearization, Setting};

pub const NU: f64 = 0.1;
pub const EPSILON: f64 = 0.1;

pub struct Case {
    pub problem: Problem,
    pub saddle: Saddle,
    pub alpha: f64,
}

impl Case {
    pub fn of(problem: Problem, alpha: f64) -> Self {
        let settings = AnalysisSettings {
            target: TargetPoint::Saddle {
                nu: NU,
                epsilon: EPSILON,
            },
            pinned: Pinned::default(),
            allow_nonconvex: false,
        };
        let references = analyze(&problem, &settings).unwrap().references.unwrap();
        Self {
            saddle: References::clone(&references).regularized.unwrap().saddle,
            problem,
            alpha,
        }
    }

    pub fn new(
        agents: &[(&str, &str, &str)],
        shared: &str,
        constraints: &[&str],
        alpha: f64,
    ) -> Self {
        Self::of(lang::problem(agents, shared, constraints).unwrap(), alpha)
    }

    pub fn from_strings(
        agents: &[[String; 3]],
        shared: &str,
        constraints: &[String],
        alpha: f64,
    ) -> Self {
        let agents = Vec::from_iter(agents.iter().map(|[a, b, c]| (&**a, &**b, &**c)));
        Self::new(
            &agents,
            shared,
            &Vec::from_iter(constraints.iter().map(String::as_str)),
            alpha,
        )
    }

    pub fn setting(&self) -> Setting<'_> {
        Setting {
            problem: &self.problem,
            saddle: &self.saddle,
            nu: NU,
            epsilon: EPSILON,
            alpha: self.alpha,
            dual_radius: f64::INFINITY,
        }
    }

    pub fn linearized(&self) -> Result<Linearization, Inapplicable> {
        Linearization::new(&self.setting())
    }

    /// The logarithm of the error's growth in a tick, in the last half of these cycles. After each
    /// cycle the error is scaled back, so that it stays small and keeps its digits.
    pub fn measured_growth(&self, tau: f64, lengths: &[u64]) -> f64 {
        const ERROR: f64 = 1e-6;
        let (problem, saddle) = (&self.problem, &self.saddle);
        let (scratch, mut prox) = (&mut TapeScratch::default(), StateProx::new(problem));
        let mut random = ChaCha8Rng::seed_from_u64(5);
        let mut nudged = |point: &[f64]| {
            Vec::from_iter(point.iter().map(|v| v + ERROR * random.random::<f64>()))
        };
        let (mut x, mut mu) = (nudged(&saddle.x), nudged(&saddle.mu));
        let (mut gradient, mut growth, mut ticks) = (x.clone(), 0.0, 0);
        for (cycle, &d) in lengths.iter().enumerate() {
            let ascend = |(g, mu): (&saddlesim_model::Constraint, &f64)| {
                let next = mu + tau * (g.function.value(&x, scratch) - EPSILON * mu);
                if g.relation == Relation::AtMost {
                    next.max(0.0)
                } else {
                    next
                }
            };
            let next = Vec::from_iter(problem.constraints().iter().zip(&mu).map(ascend));
            for _ in 0..d {
                problem.lagrangian_gradient(&x, &mu, NU, scratch, &mut gradient);
                let before = x.clone();
                x.iter_mut()
                    .zip(&gradient)
                    .for_each(|(x, g)| *x -= self.alpha * g);
                prox.apply(&before, &mut x, self.alpha).unwrap();
            }
            mu = next;
            let center = || saddle.x.iter().chain(&saddle.mu);
            let squares = x
                .iter()
                .chain(&mu)
                .zip(center())
                .map(|(v, c)| (v - c).powi(2));
            let factor = squares.sum::<f64>().sqrt() / ERROR;
            x.iter_mut()
                .chain(&mut mu)
                .zip(center())
                .for_each(|(v, c)| *v = c + (*v - c) / factor);
            if cycle >= lengths.len() / 2 {
                (growth, ticks) = (growth + factor.ln(), ticks + d);
            }
        }
        growth / ticks as f64
    }
}

pub fn range(min: u64, max: u64) -> Delays {
    Delays {
        min,
        max: Some(max),
    }
}

pub fn draws(min: u64, max: u64, count: usize, seed: u64) -> Vec<u64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    (0..count).map(|_| random.random_range(min..=max)).collect()
}

pub fn uniform(min: u64, max: u64) -> Cycles {
    Cycles::new(draws(min, max, 200_000, 1))
}

#[track_caller]
pub fn assert_within(found: f64, expected: f64, share: f64, what: &str) {
    assert!(
        (found / expected - 1.0).abs() <= share,
        "{what}: {found} against {expected}"
    );
}

pub fn resonance() -> Case {
    let agents = [
        ("pump", "box(0, 2)", "-pump"),
        ("heater", "box(0, 2)", "2 * (heater - 0.8)^2"),
    ];
    Case::new(&agents, "", &["pump + heater <= 1.5"], 1.0 / 4.1)
}

/// Planar agents on boxes, balls and simplices, with curved, affine and equality constraints.
pub fn random_case(agents: usize, seed: u64) -> Case {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut number = |low: f64, high: f64| random.random_range(low..high);
    let mut constraints = Vec::new();
    let agent = |i: usize| {
        let set = [
            "box(-1, 1, size = 2)",
            "ball([0, 0], 0.9)",
            "box(-3, 3, size = 2)",
            "simplex(2)",
        ];
        let (a, b, weight) = (number(-2.0, 2.0), number(-2.0, 2.0), number(0.1, 2.0));
        let cost = format!("{weight} * sumsq(a{i} - [{a}, {b}]) + softplus({a} * a{i}[1])");
        if i > 0 {
            constraints.push(format!("sumsq(a{i} - a{}) <= {}", i - 1, number(0.1, 0.8)));
        }
        [format!("a{i}"), set[i % 4].into(), cost]
    };
    let members = Vec::from_iter((0..agents).map(agent));
    constraints.push("a0[1] + a1[2] == 0.9".into());
    let pulls = (2..agents).map(|i| format!("0.1 * sumsq(a{} + a{i})", i - 2));
    Case::from_strings(
        &members,
        &Vec::from_iter(pulls).join(" + "),
        &constraints,
        number(0.01, 0.03),
    )
}
