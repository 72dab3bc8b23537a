//! `worst`: its search, its baselines, and the scenario it leaves.

use serde_json::Value;

use crate::support::{Sandbox, number, repository};
use crate::sweep::{rows, sandbox, words};

fn assert_reproduces(sandbox: &Sandbox, found: &Value) {
    let run = sandbox.json(&[
        "run",
        found["scenario"].as_str().unwrap(),
        "--engine",
        "fast",
    ]);
    assert_eq!(run["fingerprint"], found["worst"]["fingerprint"]);
    assert_eq!(
        run[found["measure"].as_str().unwrap()].as_f64(),
        found["worst"]["harm"].as_f64()
    );
}

#[test]
fn the_shipped_example_suffers_far_more_than_under_constant_or_random_delays() {
    let (sandbox, scenario) = (Sandbox::new(), repository("configs/resonance.toml"));
    let found = sandbox.json(&["worst", &scenario, "--delays", "1..100"]);
    assert_reproduces(&sandbox, &found);
    let delays = found["worst"]["delays"].as_array().unwrap();
    assert!(
        delays
            .iter()
            .all(|delay| (1.0..=100.0).contains(&number(delay)))
    );
    assert_eq!(found["worst"]["verdict"], "oscillating");
    assert!(number(&found["worst"]["harm"]) > 0.5);
    assert_eq!([&found["budget"], &found["constant_runs"]], [1000, 100]);
    assert!(number(&found["constant"]["harm"]).max(number(&found["random"]["worst"])) < 1e-6);
}

#[test]
fn it_does_at_least_the_harm_that_sweeps_find() {
    let sandbox = sandbox();
    sandbox.json(&words(
        "sweep s.toml --ticks 200 --vary network.round_trip=1..9 --out constant",
    ));
    sandbox.json(&words("sweep s.toml --ticks 200 --seeds 1000 --out random"));
    for measure in ["primal_error", "dual_error", "max_violation"] {
        let line = format!("worst s.toml --ticks 200 --delays 1..9 --measure {measure}");
        let found = sandbox.json(&words(&line));
        assert_reproduces(&sandbox, &found);
        let [constant, random] = ["constant", "random"].map(|folder| {
            let runs = rows(&sandbox, &format!("{folder}/results.csv"));
            runs.iter()
                .map(|row| row[measure].parse().unwrap())
                .fold(0.0, f64::max)
        });
        assert_eq!(number(&found["constant"]["harm"]), constant);
        assert!(number(&found["worst"]["harm"]) >= constant.max(random));
    }
}

/// The largest final |x − x̂| of `SCENARIO` with α = 0.3 and τ = 2, over round trips of 1 to 3 ticks.
fn true_worst(x: f64, mu: f64, ticks: u64) -> f64 {
    if ticks == 0 {
        return (x - 14.0 / 12.1).abs();
    }
    let next = (mu + 2.0 * (x - 1.0 - 0.1 * mu)).clamp(0.0, 10.0);
    let step = |x: f64, _| (x - 0.3 * (2.0 * (x - 2.0) + 0.1 * x + mu)).clamp(-5.0, 5.0);
    let after = |delay| true_worst((0..delay).fold(x, step), next, ticks - delay);
    (1..=ticks.min(3)).map(after).fold(0.0, f64::max)
}

#[test]
fn on_a_small_case_it_finds_the_true_worst() {
    let sandbox = sandbox();
    let line = "worst s.toml --delays 1..3 --set method.alpha=0.3 --set method.tau=2 \
        --set constants.dual_radius=10";
    // The first is enumerated; the second has over a million schedules, so it must be searched.
    for (ticks, budget, exhaustive) in [(12, 1000, true), (23, 3000, false)] {
        let found = sandbox.json(&words(&format!("{line} --ticks {ticks} --budget {budget}")));
        let (harm, expected) = (number(&found["worst"]["harm"]), true_worst(0.0, 0.0, ticks));
        assert_eq!(found["exhaustive"], exhaustive);
        assert!(
            (harm - expected).abs() < 1e-8,
            "{ticks}: {harm} is not {expected}"
        );
        assert!(harm > 1.01 * number(&found["constant"]["harm"]));
    }
}

#[test]
fn the_seed_decides_the_search_and_faults_stay_in_force() {
    let sandbox = sandbox();
    let line = "worst s.toml --delays 0..20 --budget 64 --measure ticks --set stop.tolerance=0.1 \
        --set network.uplink_loss=0.2 --set network.changes.1.at=50 --set network.changes.1.timeout=3";
    let worst = |flags| sandbox.json(&words(&format!("{line} {flags}")));
    let found = worst("--threads 1 --out a");
    assert_reproduces(&sandbox, &found);
    assert!(sandbox.read("a/worst.toml").contains("uplink_loss = 0.2"));
    worst("--threads 3 --out b");
    assert_eq!(
        sandbox.read("a/summary.json"),
        sandbox.read("b/summary.json")
    );
    assert_ne!(
        worst("--seed 6")["typical"]["delays"],
        found["typical"]["delays"]
    );
}

#[test]
fn an_edited_scenario_of_an_earlier_search_is_kept() {
    let sandbox = sandbox();
    let line = words("worst s.toml --delays 4..4 --budget 2");
    let first = sandbox.json(&line)["scenario"].as_str().unwrap().to_owned();
    sandbox.write(&first, "mine");
    assert_reproduces(&sandbox, &sandbox.json(&line));
    assert_eq!(sandbox.read(&first), "mine");
}

#[test]
fn bounds_that_cannot_hold_are_refused() {
    let sandbox = sandbox();
    for (flags, cause) in [
        ("9..1", "more than"),
        ("5", "MIN..MAX"),
        ("1..2.5", "whole number"),
        ("1..1e16", "from 1 to 1000000000000000"),
        ("1..9 --measure ticks", "stop.tolerance"),
        ("1..9 --set network.cap=5", "network.cap"),
        ("1..9 --set network.agents.x.uplink=50", "network.agents"),
        (
            "1..9 --set network.changes.1.at=9 --set network.changes.1.round_trip=50",
            "network.changes",
        ),
    ] {
        sandbox
            .run(&words(&format!("worst s.toml --delays {flags}")))
            .fails(2, &[cause]);
    }
}
