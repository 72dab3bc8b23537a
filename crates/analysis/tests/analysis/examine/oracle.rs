//! Checks that use only the model's values and gradients.

use nalgebra::DMatrix;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use saddlesim_analysis::{Convexity, Examination, Refusal};
use saddlesim_model::{Function, Problem, TapeScratch};

pub fn gradient(function: &Function, x: &[f64]) -> Vec<f64> {
    let mut gradient = vec![0.0; x.len()];
    function.gradient(x, &mut TapeScratch::default(), |i, d| gradient[i] += d);
    gradient
}

fn length(vector: &[f64]) -> f64 {
    vector.iter().map(|v| v * v).sum::<f64>().sqrt()
}

fn minus(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A point of X, often on its boundary.
fn sample(problem: &Problem, random: &mut ChaCha8Rng) -> Vec<f64> {
    let sets = problem.agents().iter().map(|agent| &agent.set);
    let ranges = sets.flat_map(|set| (0..set.dimension()).map(|entry| set.entry_range(entry)));
    let mut x: Vec<f64> = ranges
        .map(|(lo, hi)| lo + (hi - lo) * random.random_range(-0.2..1.2))
        .collect();
    problem.project(&mut x);
    x
}

/// No pair of sampled points contradicts an upper bound, a range or a proof of convexity.
pub fn check_bounds(problem: &Problem, found: &Examination, samples: usize, label: &str) {
    let (random, scratch) = (
        &mut ChaCha8Rng::seed_from_u64(1),
        &mut TapeScratch::default(),
    );
    for bracket in [found.l_f, found.l_g, found.m_g, found.m_x] {
        assert!(
            0.0 <= bracket.lower && bracket.lower <= bracket.upper,
            "{label}: {found:?}"
        );
    }
    for round in 0..samples {
        let (x, far) = (sample(problem, random), sample(problem, random));
        let share = [1.0, 0.01][round % 2];
        let y: Vec<f64> = x
            .iter()
            .zip(&far)
            .map(|(x, far)| x + share * (far - x))
            .collect();
        let step = minus(&y, &x);
        assert!(
            length(&step) <= found.m_x.upper * (1.0 + 1e-12),
            "{label}: M_x"
        );
        let slope_of = |from: &[f64], to: &[f64]| {
            let (change, noise) = (minus(to, from), 1e-10 * (1.0 + length(from) + length(to)));
            let bends_up = dot(&change, &step) >= -noise;
            assert!(
                bends_up || found.convexity != Convexity::Proven,
                "{label}: not convex at {x:?}"
            );
            assert!(
                noise.is_finite() || found.l_f.upper + found.l_g.upper == f64::INFINITY,
                "{label}"
            );
            (length(&change) - noise).max(0.0) / length(&step).max(1e-9)
        };
        let [from, to] = [&x, &y].map(|point| {
            let mut gradient = vec![0.0; point.len()];
            problem.lagrangian_gradient(point, &[], 0.0, scratch, &mut gradient);
            gradient
        });
        assert!(
            slope_of(&from, &to) <= found.l_f.upper,
            "{label}: L_f at {x:?}: {found:?}"
        );
        let (mut slopes, mut jacobian) = (Vec::new(), Vec::new());
        for (g, range) in problem.constraints().iter().zip(&found.constraint_ranges) {
            let (value, row) = (g.function.value(&x, scratch), gradient(&g.function, &x));
            let noise = 1e-10 * (1.0 + value.abs());
            assert!(
                !(value < range.lower - noise || value > range.upper + noise),
                "{label}: range"
            );
            slopes.push(slope_of(&row, &gradient(&g.function, &y)));
            jacobian.extend(row);
        }
        assert!(
            length(&slopes) <= found.l_g.upper,
            "{label}: L_g at {x:?}: {found:?}"
        );
        if !slopes.is_empty() && found.m_g.upper.is_finite() {
            let norm = DMatrix::from_row_slice(slopes.len(), x.len(), &jacobian)
                .singular_values()
                .max();
            assert!(
                norm <= found.m_g.upper * (1.0 + 1e-10) + 1e-12,
                "{label}: M_g at {x:?}: {found:?}"
            );
        }
    }
}

/// Reads the `(name = value, …)` that follows `marker` into `vector`.
fn read_entries(problem: &Problem, message: &str, marker: &str, vector: &mut [f64]) {
    let list = message
        .split_once(marker)
        .unwrap()
        .1
        .split_once(')')
        .unwrap()
        .0;
    for (name, value) in list
        .split(", ")
        .map(|entry| entry.split_once(" = ").unwrap())
    {
        let variable = (0..vector.len()).find(|&i| problem.variable_name(i) == name);
        vector[variable.unwrap()] = value.parse().unwrap();
    }
}

fn assert_inside(problem: &Problem, x: &[f64], message: &str) {
    let mut nearest = x.to_vec();
    problem.project(&mut nearest);
    assert!(
        length(&minus(x, &nearest)) <= 1e-14 * (1.0 + length(x)),
        "outside X: {message}"
    );
}

/// Checks a refusal's witness as a user would, from its text.
pub fn check_witness(problem: &Problem, refusal: &Refusal) {
    let message = &refusal.message;
    let function = problem
        .functions()
        .find(|f| f.0 == refusal.places[0])
        .unwrap()
        .1;
    let mut x = problem.start();
    read_entries(problem, message, " at (", &mut x);
    assert_inside(problem, &x, message);
    if message.contains("leaves its domain") {
        let value = function.value(&x, &mut TapeScratch::default());
        let broken = !(value + length(&gradient(function, &x))).is_finite();
        let stated = message
            .split_once(") is ")
            .unwrap()
            .1
            .split([';', ','])
            .next()
            .unwrap();
        let at_edge = [0.0, 1.0]
            .iter()
            .any(|shift| (stated.parse::<f64>().unwrap() + shift).abs() < 1e-9);
        assert!(broken || at_edge, "{message}");
        return;
    }
    let mut direction = vec![0.0; x.len()];
    read_entries(problem, message, "direction (", &mut direction);
    let moved = |by: f64| {
        x.iter()
            .zip(&direction)
            .map(|(x, d)| x + by * d)
            .collect::<Vec<_>>()
    };
    assert_inside(problem, &moved(1e-12), message);
    let slope = |by: f64| dot(&gradient(function, &moved(by)), &direction);
    let stated = message
        .split_once("derivative is ")
        .unwrap()
        .1
        .split([';', ' '])
        .next()
        .unwrap();
    let stated: f64 = stated.parse().unwrap();
    let agrees = |h: f64| ((slope(h) - slope(-h)) / (2.0 * h) / stated - 1.0).abs() < 0.02;
    assert!(
        stated < 0.0 && [1e-2, 1e-4, 1e-6, 1e-8, 1e-11].into_iter().any(agrees),
        "{message}"
    );
}
