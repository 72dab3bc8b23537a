//! The algorithms besides the paper's, against textbook loops and published optima.

use saddlesim::{Engine, Outcome, RunOptions, Scenario, Simulation};
use serde_json::Value;

use crate::support::{Sandbox, assert_close, case, number, numbers, repository};

const OTHERS: [&str; 4] = ["anchored", "dual-decomposition", "admm", "peer-admm"];

/// Three agents in boxes, under an inequality and an equality whose rows are at right angles.
const TRIO: &str = r#"
agents = [
  { name = "a", set = "box(0, 1.2)", cost = "(a - 3)^2" },
  { name = "b", set = "box(-2, 2)", cost = "0.5 * (b - 1)^2 + exp(b)" },
  { name = "c", set = "box(-1, 4)", cost = "2 * (c - 2)^2" },
]
problem.constraints = ["a + b + c <= 1.5", "a - c == 0.2"]
network.round_trip = 0
"#;
const BOXES: [(f64, f64); 3] = [(0.0, 1.2), (-2.0, 2.0), (-1.0, 4.0)];
const ROWS: [[f64; 3]; 2] = [[1.0, 1.0, 1.0], [1.0, 0.0, -1.0]];
const SIDES: [f64; 2] = [1.5, 0.2];

fn slope(agent: usize, x: f64) -> f64 {
    [2.0 * (x - 3.0), x - 1.0 + x.exp(), 4.0 * (x - 2.0)][agent]
}

fn constraints(x: [f64; 3]) -> [f64; 2] {
    [0, 1].map(|j| (0..3).map(|i| ROWS[j][i] * x[i]).sum::<f64>() - SIDES[j])
}

fn price(agent: usize, mu: [f64; 2]) -> f64 {
    mu[0] * ROWS[0][agent] + mu[1] * ROWS[1][agent]
}

fn positive_part([inequality, equality]: [f64; 2]) -> [f64; 2] {
    [inequality.max(0.0), equality]
}

/// The minimizer in an agent's box of its cost plus a term with this derivative, by bisection.
fn argmin(agent: usize, more: impl Fn(f64) -> f64) -> f64 {
    let (mut low, mut high) = BOXES[agent];
    for _ in 0..70 {
        let middle = (low + high) / 2.0;
        match slope(agent, middle) + more(middle) > 0.0 {
            true => high = middle,
            false => low = middle,
        }
    }
    low
}

fn run(text: &str, algorithm: &str, keys: &[(&str, &str)]) -> Outcome {
    let mut scenario = Scenario::from_toml(text).unwrap();
    for (key, value) in [("method.algorithm", algorithm)].iter().chain(keys) {
        scenario = scenario.with(key, value).unwrap();
    }
    let options = RunOptions::default().engine(Engine::Fast);
    Simulation::new(&scenario)
        .unwrap()
        .run_with(&options)
        .unwrap()
}

fn assert_ends_at(outcome: &Outcome, x: [f64; 3], mu: [f64; 2]) {
    assert_close(&outcome.x, &x, 1e-10, "x");
    assert_close(&outcome.mu, &mu, 1e-10, "mu");
    assert!(
        outcome.optimum_error > 1e-5,
        "it is too late to tell loops apart"
    );
}

#[test]
fn anchored_equals_a_textbook_loop() {
    let (nu, alpha, tau) = (2.0, 0.1, 0.15);
    for round_trip in [0, 4] {
        let (mut x, mut mu, mut y) = ([0.0; 3], [0.0; 2], [0.0; 2]);
        let cycle = usize::max(round_trip, 1);
        for _ in 0..40 / cycle {
            let anchor = x;
            for i in (0..3).cycle().take(3 * cycle) {
                let step = alpha * (slope(i, x[i]) + price(i, y) + nu * (x[i] - anchor[i]));
                x[i] = (x[i] - step).clamp(BOXES[i].0, BOXES[i].1);
            }
            let next = positive_part([0, 1].map(|j| mu[j] + tau * constraints(anchor)[j]));
            y = positive_part([0, 1].map(|j| 3.0 * next[j] - 2.0 * mu[j]));
            mu = next;
        }
        let keys = [
            ("method.nu", "2"),
            ("method.alpha", "0.1"),
            ("method.tau", "0.15"),
            ("stop.ticks", "40"),
            ("network.round_trip", &round_trip.to_string()),
        ];
        assert_ends_at(&run(TRIO, "anchored", &keys), x, mu);
    }
}

/// A solve of three ticks and a period of three give the same iterates, three times as slowly.
const PACES: [[&str; 2]; 2] = [["1", "12"], ["3", "36"]];

#[test]
fn dual_decomposition_equals_a_textbook_loop() {
    let (mut x, mut mu) = ([0.0; 3], [0.0; 2]);
    for _ in 0..12 {
        x = [0, 1, 2].map(|i| argmin(i, |x| 0.3 * x + price(i, mu)));
        mu = positive_part([0, 1].map(|j| mu[j] + 0.4 * constraints(x)[j]));
    }
    for [pace, ticks] in PACES {
        let keys = [
            ("method.nu", "0.3"),
            ("method.tau", "0.4"),
            ("method.period", pace),
            ("method.solve_ticks", pace),
            ("stop.ticks", ticks),
        ];
        assert_ends_at(&run(TRIO, "dual-decomposition", &keys), x, mu);
    }
}

#[test]
fn admm_equals_a_textbook_loop() {
    let rho = 1.5;
    let (mut x, mut z, mut lambda, mut mu) = ([0.0; 3], [0.0; 3], [0.0; 3], [0.0; 2]);
    for _ in 0..12 {
        x = [0, 1, 2].map(|i| argmin(i, |x| lambda[i] + rho * (x - z[i])));
        lambda = [0, 1, 2].map(|i| lambda[i] + rho * (x[i] - z[i]));
        let aim = [0, 1, 2].map(|i| x[i] + lambda[i] / rho);
        let g = constraints(aim);
        mu = positive_part([rho * g[0] / 3.0, rho * g[1] / 2.0]);
        z = [0, 1, 2].map(|i| aim[i] - price(i, mu) / rho);
    }
    for [pace, ticks] in PACES {
        let keys = [
            ("method.rho", "1.5"),
            ("method.solve_ticks", pace),
            ("stop.ticks", ticks),
        ];
        let outcome = run(TRIO, "admm", &keys);
        assert_ends_at(&outcome, x, mu);
        // Each round, each agent uploads x and λ and gets z.
        let work = outcome.work.unwrap();
        assert_eq!([work.messages, work.numbers], [12 * 3 * 2, 12 * 3 * 3]);
        assert!(work.gradients > 12 * 3 * 2, "{work:?}");
    }
}

#[test]
fn peer_admm_equals_a_textbook_loop() {
    let rho = 0.7;
    let neighbors: [&[usize]; 3] = [&[1], &[0, 2], &[1]];
    // The agents in a constraint share its side equally, and b is not in the second.
    let sides = [[0.5, 0.1], [0.5, 0.0], [0.5, 0.1]];
    let (mut x, mut lambda, mut z) = ([0.0; 3], [[0.0; 2]; 3], [[[0.0; 2]; 3]; 3]);
    for _ in 0..10 {
        for i in 0..3 {
            let estimate = |x: f64| {
                positive_part([0, 1].map(|r| {
                    let sum: f64 = neighbors[i].iter().map(|&j| z[i][j][r]).sum();
                    (ROWS[r][i] * x - sides[i][r] + sum) / (rho * neighbors[i].len() as f64)
                }))
            };
            x[i] = argmin(i, |x| price(i, estimate(x)));
            lambda[i] = estimate(x[i]);
        }
        let old = z;
        for i in 0..3 {
            for &j in neighbors[i] {
                z[i][j] =
                    [0, 1].map(|r| (old[i][j][r] + 2.0 * rho * lambda[j][r] - old[j][i][r]) / 2.0);
            }
        }
    }
    let mean = [0, 1].map(|r| lambda.iter().map(|own| own[r]).sum::<f64>() / 3.0);
    for [pace, ticks] in [["1", "10"], ["3", "30"]] {
        let keys = [
            ("method.rho", "0.7"),
            ("method.solve_ticks", pace),
            ("network.graph", "[['a', 'b'], ['b', 'c']]"),
            ("stop.ticks", ticks),
        ];
        assert_ends_at(&run(TRIO, "peer-admm", &keys), x, mean);
    }
}

#[test]
fn a_quorum_goes_on_without_a_straggler_until_it_is_too_stale() {
    let network = "uplink = 1, downlink = 1, agents.c.uplink = 99";
    let text = TRIO.replace(
        "network.round_trip = 0",
        &format!("network = {{ {network} }}"),
    );
    let updates = |quorum, staleness| {
        let keys = [
            ("method.quorum", quorum),
            ("method.staleness", staleness),
            ("stop.ticks", "1010"),
        ];
        run(&text, "admm", &keys).dual_updates
    };
    // A solve, an upload and a reply take 101 ticks for the straggler, and 3 for the others.
    assert_eq!(updates("all", "1000"), 10);
    assert_eq!(updates("2", "4"), 10 * 5 + 1 - 1);
    assert!(updates("2", "1000") >= 1010 / 3);
}

#[test]
fn dual_decomposition_is_measured_against_the_regularized_optimum() {
    let text = r#"
        agents = [
          { name = "a", set = "box(-9, 9)", cost = "(a - 4)^2" },
          { name = "b", set = "box(-9, 9)", cost = "(b - 2)^2" },
        ]
        problem.constraints = ["a + b <= 2"]
    "#;
    let outcome = run(
        text,
        "dual-decomposition",
        &[("method.nu", "2"), ("stop.ticks", "20000")],
    );
    // 4a − 8 + μ = 4b − 4 + μ = 0 and a + b = 2; without ν it would be a = 2, b = 0.
    assert_close(&outcome.x, &[1.5, 0.5], 1e-9, "x");
    assert!(
        outcome.primal_error < 1e-8 && outcome.dual_error < 1e-8,
        "{outcome:?}"
    );
    assert_close(
        &[outcome.optimum_error],
        &[0.5_f64.sqrt()],
        1e-8,
        "distance",
    );
    assert_eq!(outcome.verdict.to_string(), "converged");
    assert!(outcome.warnings.concat().contains("regularization"));
}

fn published(name: &str) -> (String, Value) {
    let file = |kind| repository(&format!("tests/problems/{name}.{kind}"));
    let expected = std::fs::read_to_string(file("json")).unwrap();
    (file("toml"), serde_json::from_str(&expected).unwrap())
}

fn assert_reaches(outcome: &Value, expected: &Value, accuracy: f64, what: &str) {
    let gap = number(&outcome["objective"]) / number(&expected["objective"]) - 1.0;
    let violation = number(&outcome["max_violation"]) / number(&expected["violation"]);
    assert!(gap.abs() <= accuracy, "{what}: gap {gap}");
    assert!(
        violation <= accuracy / 0.01,
        "{what}: violation {violation}"
    );
}

/// scripts/benchmark/tuning.py checks every algorithm on all the problems that it should solve.
#[test]
fn each_is_tuned_to_one_percent_under_loss() {
    for name in ["flat/dispatch", "flat/flows"] {
        let (file, expected) = published(name);
        for algorithm in OTHERS {
            let choice = format!("method.algorithm={algorithm}");
            let loss = match algorithm {
                "peer-admm" => "network.neighbor_loss=0.2",
                _ => "network.uplink_loss=0.01",
            };
            let tune = ["tune", &file, "--set", &choice, "--set", loss];
            let tuned = Sandbox::new().json(&tune);
            let run = ["run", "-", "--engine", "fast", "--seed", "77", "--json"];
            let text = tuned["scenario"].as_str().unwrap();
            let outcome = Sandbox::new().run_on(text, &run).json();
            assert_reaches(&outcome, &expected, 0.01, &format!("{algorithm} on {name}"));
        }
    }
}

#[test]
fn anchored_reaches_the_optimum_itself_with_no_setting_given() {
    for name in [
        "flat/dispatch",
        "flat/flows",
        "flat/radio",
        "families/rendezvous",
        "families/lasso",
    ] {
        let (file, expected) = published(name);
        let outcome = Sandbox::new().json(&[
            "run",
            &file,
            "--engine=fast",
            "--ticks=250000",
            "--set=method.algorithm=anchored",
            "--set=network.uplink_loss=0.01",
        ]);
        assert_reaches(&outcome, &expected, 1e-6, name);
        assert_eq!(outcome["verdict"], "converged", "{name}");
    }
}

#[test]
fn admm_takes_a_shared_cost_and_curved_constraints() {
    for name in ["paper", "hs22", "mixed-sets"] {
        let expected = std::fs::read_to_string(case(name).replace(".toml", ".json")).unwrap();
        let expected: Value = serde_json::from_str(&expected).unwrap();
        let text = std::fs::read_to_string(case(name)).unwrap();
        let outcome = run(
            &text,
            "admm",
            &[("network.round_trip", "2"), ("stop.ticks", "1500")],
        );
        let optimum = number(&expected["optimum"]["objective"]);
        assert_close(&[outcome.objective], &[optimum], 1e-6, name);
        assert!(outcome.max_violation < 1e-6, "{name}");
    }
}

#[test]
fn each_is_traced_replayed_and_reported_without_the_papers_audit() {
    let sandbox = Sandbox::new();
    let text = TRIO.replace("round_trip = 0", "round_trip = 'uniform(2, 9)'");
    sandbox.write(
        "s.toml",
        text.replace("(a - 3)^2", "(a - 3)^2 + abs(a - 1)"),
    );
    for algorithm in OTHERS {
        let (choice, trace) = (
            format!("--set=method.algorithm={algorithm}"),
            format!("{algorithm}.jsonl"),
        );
        let first = sandbox.json(&[
            "run",
            "s.toml",
            &choice,
            "--ticks=300",
            "--out",
            algorithm,
            "--report",
            "--trace",
            &trace,
            "--trace-level=all",
        ]);
        let again = sandbox.json(&["replay", algorithm, "--engine=fast"]);
        assert_eq!(again["fingerprint"], first["fingerprint"], "{algorithm}");
        assert_eq!(again["work"], first["work"], "{algorithm}");

        let lines = sandbox.read(&trace);
        let records = lines
            .lines()
            .map(|line| serde_json::from_str::<Value>(line).unwrap());
        let sends = Vec::from_iter(records.filter(|record| record["event"] == "send"));
        let carried: usize = sends
            .iter()
            .map(|send| numbers(&send["payload"]).len())
            .sum();
        assert_eq!(first["work"]["messages"], sends.len(), "{algorithm}");
        assert_eq!(first["work"]["numbers"], carried, "{algorithm}");

        assert!(first["theory"]["theorem_1"].is_null());
        let report = sandbox.read(&format!("{algorithm}/report.html"));
        let check = sandbox.run(&["check", "s.toml", &choice]).text();
        assert!(report.contains(algorithm) && check.contains(algorithm));
        for text in [&report, &check, &first["warnings"].to_string()] {
            assert!(
                !text.contains("Theorem") && !text.contains("paper's theory"),
                "{algorithm}"
            );
        }
    }
}

#[test]
fn what_an_algorithm_cannot_take_is_refused_with_those_that_can() {
    let sandbox = Sandbox::new();
    sandbox.write("s.toml", TRIO);
    let refuses = |file: &str, algorithm: &str, key: &str, mentions: &[&str]| {
        let choice = format!("method.algorithm={algorithm}");
        sandbox
            .run(&["run", file, "--set", &choice, "--set", key])
            .fails(2, mentions);
    };
    for algorithm in ["dual-decomposition", "peer-admm"] {
        let mentions = ["a sum of one-agent terms", "`paper`, `anchored`, `admm`"];
        refuses(&case("paper"), algorithm, "seed=1", &mentions);
    }
    refuses(
        &case("one-variable"),
        "peer-admm",
        "seed=1",
        &["two agents or more", "`admm`"],
    );
    refuses(
        "s.toml",
        "anchored",
        "method.epsilon=1",
        &["no key `epsilon`", "a key of `paper`"],
    );
    refuses("s.toml", "paper", "method.rho=1", &["`admm`, `peer-admm`"]);
    refuses("s.toml", "admm", "method.quorum=4", &["quorum", "3"]);
    refuses("s.toml", "admm", "method.solve_ticks=0", &["solve_ticks"]);
    refuses(
        "s.toml",
        "anchored",
        "method.tau=safe",
        &["\"auto\" or a number"],
    );
}

#[test]
fn a_part_of_the_network_that_an_algorithm_does_not_use_is_pointed_out() {
    let text = TRIO.replace("network.round_trip = 0", "stop.ticks = 10");
    let says = |algorithm, key| {
        run(&text, algorithm, &[(key, "0.1")])
            .warnings
            .concat()
            .contains("no effect")
    };
    assert!(
        says("peer-admm", "network.uplink_loss") && !says("peer-admm", "network.neighbor_loss")
    );
    assert!(says("admm", "network.neighbor_loss") && !says("admm", "network.uplink_loss"));
}
