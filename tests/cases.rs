//! The scenarios in `tests/cases` against the values of an independent implementation.

use std::fs;

use serde_json::{Value, json};

use crate::support::{Sandbox, assert_close, case, number, numbers, repository};

fn cases() -> Vec<(String, Value)> {
    let files = fs::read_dir(repository("tests/cases"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let expected = files.filter(|file| file.extension().unwrap() == "json");
    let cases: Vec<_> = expected
        .map(|file| {
            (
                case(file.file_stem().unwrap().to_str().unwrap()),
                serde_json::from_slice(&fs::read(&file).unwrap()).unwrap(),
            )
        })
        .collect();
    assert_eq!(cases.len(), 12);
    cases
}

#[test]
fn references_match() {
    for (scenario, expected) in cases() {
        let check = Sandbox::new().json(&["check", &scenario]);
        let objective = |value: &Value| [number(&value["optimum"]["objective"])];
        assert_close(&objective(&check), &objective(&expected), 1e-6, &scenario);
        for part in ["x", "mu"] {
            assert_close(
                &numbers(&check["saddle"][part]),
                &numbers(&expected["saddle"][part]),
                1e-7,
                &scenario,
            );
        }
        assert!(
            number(&check["saddle"]["residual"]) < 1e-8
                && number(&check["optimum"]["residual"]) < 1e-6
        );
    }
}

#[test]
fn runs_with_fixed_delays_match_in_both_engines() {
    for (scenario, expected) in cases()
        .iter()
        .filter(|(_, expected)| !expected["run"].is_null())
    {
        let [threads, fast] = ["threads", "fast"]
            .map(|engine| Sandbox::new().json(&["run", scenario, "--engine", engine]));
        for part in ["x", "mu"] {
            assert_close(
                &numbers(&threads[part]),
                &numbers(&expected["run"][part]),
                1e-10,
                scenario,
            );
        }
        assert_eq!(
            threads["dual_updates"], expected["run"]["dual_updates"],
            "{scenario}"
        );
        assert_eq!(threads["fingerprint"], fast["fingerprint"], "{scenario}");
    }
}

/// The paper's Algorithm 1 on its own example, differentiated by hand.
fn centralized(ticks: usize, alpha: f64, tau: f64) -> (Vec<f64>, [f64; 5]) {
    let targets = [
        [0.0, 0.0],
        [-1.0, 1.0],
        [0.2, -0.6],
        [-1.4, 1.4],
        [-0.1, 0.5],
        [-0.7, 0.7],
        [0.5, 0.0],
        [-0.3, 0.0],
    ];
    let limits = [
        (0, 1, 0.6),
        (0, 4, 1.2),
        (6, 7, 1.8),
        (0, 2, 0.4),
        (3, 5, 0.9),
    ];
    let (mut x, mut mu) = ([[0.0_f64; 2]; 8], [0.0_f64; 5]);
    for _ in 0..ticks {
        let mut slope: [[f64; 2]; 8] =
            std::array::from_fn(|i| [0, 1].map(|k| 2.0 * (x[i][k] - targets[i][k])));
        slope[6][1] = 1.0;
        slope[7][1] = 4.0 * x[7][1].powi(3);
        let shared = [(0, 3, 0.005), (0, 7, 0.005), (3, 7, 0.005)];
        for (i, j, weight) in limits
            .iter()
            .zip(mu)
            .map(|(&(i, j, _), mu)| (i, j, mu))
            .chain(shared)
        {
            for k in 0..2 {
                slope[i][k] += 2.0 * weight * (x[i][k] - x[j][k]);
                slope[j][k] -= 2.0 * weight * (x[i][k] - x[j][k]);
            }
        }
        for (mu, (i, j, limit)) in mu.iter_mut().zip(limits) {
            let g = (x[i][0] - x[j][0]).powi(2) + (x[i][1] - x[j][1]).powi(2) - limit;
            *mu = (*mu + tau * (g - 0.1 * *mu)).max(0.0);
        }
        for (x, slope) in x.iter_mut().zip(slope) {
            *x = [0, 1]
                .map(|k| (x[k] - alpha * (slope[k] + 0.1 * x[k])).clamp([-1.5, -1.0][k], 1.5));
        }
    }
    (x.concat(), mu)
}

#[test]
fn a_one_tick_round_trip_is_the_centralized_algorithm() {
    for ticks in [1, 2, 37, 500] {
        let run = Sandbox::new().json(&[
            "run",
            &case("paper-no-delay"),
            "--ticks",
            &ticks.to_string(),
        ]);
        let (x, mu) = centralized(ticks, 0.028, 0.05);
        assert_close(&numbers(&run["x"]), &x, 1e-12, "x");
        assert_close(&numbers(&run["mu"]), &mu, 1e-12, "mu");
    }
}

#[test]
fn the_papers_run_lands_inside_the_independent_spread() {
    // Mean and standard deviation over 30 seeds of dual updates, primal error and dual error.
    for (ticks, spreads) in [
        ("25000", [(455.0, 10.0), (0.161, 0.002), (0.263, 0.003)]),
        ("73720", [(1335.0, 15.0), (0.0617, 0.0009), (0.110, 0.002)]),
        (
            "250000",
            [(4543.0, 31.0), (0.00354, 0.0001), (0.00665, 0.0002)],
        ),
    ] {
        let run = Sandbox::new().json(&[
            "run",
            &repository("configs/paper.toml"),
            "--engine",
            "fast",
            "--ticks",
            ticks,
        ]);
        for (field, (mean, deviation)) in ["dual_updates", "primal_error", "dual_error"]
            .into_iter()
            .zip(spreads)
        {
            assert_close(&[number(&run[field])], &[mean], 3.0 * deviation, field);
        }
        assert_eq!(run["verdict"], "converging");
    }
}

#[test]
fn the_papers_neighbors_and_step_sizes_are_derived() {
    let check = Sandbox::new().json(&["check", &case("paper")]);
    assert_eq!(
        check["neighbors"]["x1"],
        json!(["x2", "x3", "x4", "x5", "x8"])
    );
    assert_eq!(check["neighbors"]["x7"], json!(["x8"]));
    // As printed in the paper.
    assert_close(
        &[number(&check["constants"]["C_f"])],
        &[64.191],
        1e-3,
        "C_f",
    );
    assert_close(
        &[number(&check["alpha"]), number(&check["tau"]) * 100.0],
        &[0.02804, 0.09835],
        1e-5,
        "steps",
    );
    assert_eq!(check["warnings"].as_array().unwrap().len(), 1);
    let warnings = check["warnings"].to_string();
    assert!(
        ["L_f", "L_g", "M_g"]
            .iter()
            .all(|constant| warnings.contains(constant)),
        "{warnings}"
    );
    assert_eq!(
        Sandbox::new().json(&["check", &case("balance")])["neighbors"],
        json!({"a": [], "b": [], "c": []})
    );
}

#[test]
fn the_main_job_runs_on_threads_and_prints_a_summary() {
    let sandbox = Sandbox::new();
    let paper = repository("configs/paper.toml");
    let fingerprint = sandbox.json(&["run", &paper, "--engine", "fast"])["fingerprint"].clone();
    let summary = sandbox.run(&["run", &paper]).text();
    for text in [
        "converging after 250,000 ticks",
        "threads engine",
        "seed 1",
        fingerprint.as_str().unwrap(),
    ] {
        assert!(summary.contains(text), "no `{text}` in {summary}");
    }
    assert!(!summary.contains('\x1b'));
}
