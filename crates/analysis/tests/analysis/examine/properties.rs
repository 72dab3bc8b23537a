//! Random problems: every bound holds at sampled points, and every witness checks out.

use nalgebra::DMatrix;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use saddlesim_analysis::{Convexity, examine};
use saddlesim_model::lang;

use super::assert_brackets;
use super::oracle::{check_bounds, check_witness};

fn pick<'a>(random: &mut ChaCha8Rng, options: &[&'a str]) -> &'a str {
    options[random.random_range(0..options.len())]
}

fn expression(random: &mut ChaCha8Rng, depth: usize) -> String {
    if depth == 0 {
        let leaves = [
            "a",
            "a",
            "b[1]",
            "b[2]",
            "(a + 2)",
            "(3 - b[1])",
            "sum(b)",
            "sumsq(b)",
            "(a - b[2])",
        ];
        return pick(random, &leaves).into();
    }
    let forms = [
        "(U + V)",
        "(U - 0.1*V)",
        "(U*V)",
        "(U/V)",
        "(-U)",
        "(2 + U)",
        "(U)^2",
        "(U)^3",
        "(U)^1.5",
        "(U)^-2",
        "(U)^0.4",
        "exp(U/4)",
        "log(U)",
        "log1p(U)",
        "sqrt(U)",
        "softplus(U)",
        "huber(U, 1)",
        "logsumexp([U, V])",
        "log(2 + 3*exp(U/4) + exp(V/9))",
        "logsumexp([U, V, 0])",
        "sqrt(1 + (U)^2)",
        "(U*log(U/V))",
        "((U)^2/V)",
        "(1 + (U)^2 - U*V + (V)^2)",
    ];
    let form = pick(random, &forms);
    let shallower = random.random_range(0..depth);
    form.replace('U', &expression(random, depth - 1))
        .replace('V', &expression(random, shallower))
}

#[test]
fn bounds_and_witnesses_hold_for_random_expressions() {
    let (mut proven, mut refuted, mut undefined) = (0, 0, 0);
    for seed in 0..300 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let a = pick(
            random,
            &[
                "box(0.5, 2)",
                "box(-1, 1.5)",
                "box(0.1, 1)",
                "box(1, 1)",
                "box(-1.5, -1)",
            ],
        );
        let b = pick(
            random,
            &[
                "box([0.2, 1], [1, 2])",
                "ball([1, 1], 0.7)",
                "simplex(2, 1)",
                "ball([0, 0], 1)",
            ],
        );
        let text = expression(random, 1 + seed as usize % 3);
        let (constraint, label) = (
            format!("{text} <= 1"),
            format!("seed {seed}: {text} on {a}, {b}"),
        );
        let agents = [("a", a, ""), ("b", b, "")];
        let built = match seed % 2 {
            0 => lang::problem(&agents, &text, &[]),
            _ => lang::problem(&agents, "", &[&constraint, "a - 2*b[1] <= 1"]),
        };
        // The language itself refuses such things as a division by `a - a`.
        let Ok(problem) = built else { continue };
        println!("{label}");
        match examine(&problem, true) {
            Ok(found) => {
                check_bounds(&problem, &found, 60, &label);
                proven += usize::from(found.convexity == Convexity::Proven);
                if found.convexity == Convexity::Refuted {
                    check_witness(&problem, &examine(&problem, false).unwrap_err());
                    refuted += 1;
                }
            }
            Err(refusal) if refusal.message.contains("overflows on") => {}
            Err(refusal) => {
                check_witness(&problem, &refusal);
                undefined += 1;
            }
        }
    }
    assert!(
        proven > 40 && refuted > 40 && undefined > 40,
        "{proven} {refuted} {undefined}"
    );
}

#[test]
fn quadratic_forms_agree_with_dense_eigenvalues() {
    for seed in 0..200 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let (size, rank) = (random.random_range(2..12), random.random_range(1..12));
        let factor = DMatrix::from_fn(rank, size, |_, _| f64::from(random.random_range(-4..5) / 3));
        let shift = [0.0, 0.01][seed as usize % 2];
        let matrix = factor.transpose() * factor - DMatrix::identity(size, size) * shift;
        let scale = 10_f64.powi(random.random_range(-20..20));
        let places = (0..size).flat_map(|i| (0..size).map(move |j| (i, j)));
        let terms: Vec<_> = places
            .map(|(i, j)| format!("{:e}*a[{}]*a[{}]", scale * matrix[(i, j)], i + 1, j + 1))
            .collect();
        let set = format!("ball({:?}, 1)", vec![0; size]);
        let problem = lang::problem(&[("a", &set, &terms.join(" + "))], "", &[]).unwrap();
        let eigenvalues = matrix.symmetric_eigenvalues();
        let found = examine(&problem, true).unwrap();
        assert_brackets(found.l_f, 2.0 * scale * eigenvalues.amax(), 1e-12);
        if eigenvalues.min() < -1e-9 {
            check_witness(&problem, &examine(&problem, false).unwrap_err());
        } else {
            assert_eq!(found.convexity, Convexity::Proven, "seed {seed}");
        }
    }
}
