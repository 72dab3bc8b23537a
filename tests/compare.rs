//! `compare`: its tables, its tuning, its folder, and study files.

use std::fs;
use std::process::Stdio;

use serde_json::Value;

use crate::support::{Finished, Sandbox, number, repository};
use crate::sweep::{assert_same_results, rows, send, wait_until, words};

const SCENARIO: &str = "
seed = 5
agents = [
    { name = 'a', set = 'box(0, 4)', cost = '(a - 3)^2' },
    { name = 'b', set = 'box(0, 4)', cost = '2 * (b - 2)^2' },
]
problem.constraints = ['a + b <= 3']
network = { round_trip = 'uniform(1, 9)', uplink_loss = 0.1, timeout = 10 }
stop.ticks = 3000
";
const COMPARE: &str = "compare s.toml --algorithms paper,anchored --budget 20000";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("s.toml", SCENARIO);
    sandbox
}

fn compare(sandbox: &Sandbox, flags: &str) -> Value {
    sandbox.json(&words(&format!("{COMPARE} {flags}")))
}

#[test]
fn a_row_is_what_a_run_of_its_scenario_gives() {
    let sandbox = sandbox();
    let found = sandbox.json(&words("compare s.toml --budget 20000 --seeds 2 --out o"));
    let (summary, results) = (
        rows(&sandbox, "o/summary.csv"),
        rows(&sandbox, "o/results.csv"),
    );
    assert_eq!(summary.len(), found["algorithms"].as_array().unwrap().len());
    for (entry, runs) in summary.iter().zip(results.chunks(2)) {
        assert_eq!([&runs[0]["seed"], &runs[1]["seed"]], ["5", "6"]);
        let (file, row) = (&entry["scenario"], &runs[1]);
        let run = |ticks: &str| {
            sandbox.json(&words(&format!(
                "run o/{file} --engine fast --seed 6 --ticks {ticks}"
            )))
        };
        let (arrived, ended) = (run(&row["ticks"]), run(&row["ticks_run"]));
        assert_eq!(ended["fingerprint"], *row["fingerprint"], "{file}");
        for outcome in [&arrived, &ended] {
            let [gap, violation] =
                ["objective_gap", "relative_violation"].map(|name| number(&outcome[name]));
            assert!(gap.abs().max(violation) <= 0.01, "{file}");
        }
        for cost in ["messages", "numbers", "gradients"] {
            assert_eq!(arrived["work"][cost].to_string(), row[cost], "{file}");
        }
        let ticks = |run: usize| runs[run]["ticks"].parse::<f64>().unwrap();
        assert_eq!(
            entry["ticks_median"].parse(),
            Ok((ticks(0) + ticks(1)) / 2.0)
        );
    }
}

#[test]
fn the_settings_are_those_of_tune_in_each_regime_or_once() {
    let sandbox = sandbox();
    let tuned = |flags: &str| {
        let line = format!("tune s.toml --max-ticks 3000 --budget 20000 --json {flags}");
        serde_json::from_str::<Value>(&sandbox.run(&words(&line)).stdout).unwrap()["settings"]
            .clone()
    };
    let compared = |flags: &str| {
        let found = compare(
            &sandbox,
            &format!("--seeds 1 --vary network.round_trip=60 {flags}"),
        );
        found["regimes"][0]["entries"][0]["settings"].clone()
    };
    let (own, slow) = (tuned(""), tuned("--set network.round_trip=60"));
    assert_ne!(own, slow);
    assert_eq!(compared("--out each"), slow);
    assert_eq!(compared("--tuning once --out once"), own);
    assert!(
        sandbox
            .read("once/tuned/1-paper.toml")
            .contains("round_trip = 60\n")
    );
    assert_eq!(compared("--tuning none --out none")["nu"], 0.1);
    let held = compared("--set method.paper.tau=0.125 --out held");
    assert_eq!([&held["tau"], &held["nu"]], [&0.125.into(), &slow["nu"]]);
}

#[test]
fn the_keys_in_a_file_go_to_the_algorithms_that_have_them() {
    let sandbox = sandbox();
    let line =
        "compare m.toml --algorithms paper,admm,peer-admm --tuning none --seeds 1 --ticks 50 --out";
    for (out, own) in [("a", "algorithm = 'paper'"), ("b", "algorithm = 'admm'")] {
        let method = format!("[method]\n{own}\nepsilon = 0.25\nquorum = 1\nsolve_ticks = 3");
        sandbox.write("m.toml", [SCENARIO, &method].concat());
        let found = sandbox.json(&words(&format!("{line} {out}")));
        let setting = |entry: usize, key: &str| {
            number(&found["regimes"][0]["entries"][entry]["settings"][key])
        };
        assert_eq!([setting(0, "epsilon"), setting(1, "quorum")], [0.25, 1.0]);
        assert_eq!(
            [setting(1, "solve_ticks"), setting(2, "solve_ticks")],
            [3.0; 2]
        );
    }
}

#[test]
fn shards_threads_and_a_second_sitting_give_the_same_bytes() {
    let sandbox = sandbox();
    let flags = "--seeds 3 --vary network.uplink_loss=0,0.2";
    compare(&sandbox, &format!("{flags} --out whole"));
    let first = compare(
        &sandbox,
        &format!("{flags} --out parts --shard 1/2 --threads 5"),
    );
    assert_eq!(
        [
            &first["finished_runs"],
            &first["runs"],
            &first["missing_shards"][0]
        ],
        [6, 12, 0]
    );
    sandbox
        .run(&["report", "parts"])
        .fails(2, &["not finished"]);
    sandbox.write("parts/batches/3-1.batch", "spoiled");
    let second = compare(&sandbox, &format!("{flags} --out parts --threads 1"));
    assert_eq!(second["new_runs"], 9);
    assert!(second["warnings"][0].as_str().unwrap().contains("damaged"));
    assert_same_results(&sandbox, "whole", "parts");
    let other = format!("{COMPARE} {flags} --accuracy 0.1 --out parts");
    sandbox
        .run(&words(&other))
        .fails(2, &["different study", "accuracy"]);
}

#[cfg(unix)]
#[test]
fn a_stopped_comparison_keeps_what_it_finished() {
    let sandbox = sandbox();
    // Untuned, the paper's method never arrives, so the second regime never ends.
    let line = "compare s.toml --algorithms paper --tuning none --vary stop.ticks=100,1e15 --seeds 4 --threads 1 --out o";
    let child = sandbox
        .command(&words(line))
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    wait_until("a batch was stored", || {
        sandbox.path("o/batches/0-1.batch").exists()
    });
    send("INT", &child.id().to_string());
    let stopped = Finished::from(child.wait_with_output().unwrap());
    assert_eq!(stopped.status, Some(130));
    assert!(stopped.stdout.contains("4 of 8") && !sandbox.path("o/batches/1-1.batch").exists());
}

#[test]
fn a_study_file_is_its_flags_and_the_report_gives_them() {
    let sandbox = sandbox();
    let study = "scenario = 's.toml'
        algorithms = ['paper', 'anchored']
        seeds = 2
        accuracy = 0.05
        budget = 9000
        tuning = 'once'
        set.method.anchored.nu = 2
        [regimes.calm]
        [regimes.'bad, slow']
        network.round_trip = 'uniform(5, 20)'
        network.downlink_loss = 0.2
        [vary]
        network.skip = [0, 0.1]";
    sandbox.write("study.toml", study);
    let found = sandbox.json(&words("compare study.toml --out o --report"));
    assert_eq!(found["regimes"][2]["name"], "bad, slow, network.skip = 0");
    assert!(
        sandbox
            .read("o/tuned/3-paper.toml")
            .contains("downlink_loss = 0.2")
    );
    let page = sandbox.read("o/report.html");
    for chart in [
        "winners-by-ticks",
        "map-of-messages",
        "intervals-of-ticks",
        "bands-4",
    ] {
        assert!(page.contains(&format!("id=\"{chart}\"")), "{chart}");
    }
    let command = page
        .split("<pre>saddlesim ")
        .last()
        .unwrap()
        .split("</pre>")
        .next()
        .unwrap();
    let command = shlex::split(command).unwrap();
    sandbox.json(&Vec::from_iter(command.iter().map(String::as_str)));
    assert_eq!(
        sandbox.read("again/results.csv"),
        sandbox.read("o/results.csv")
    );

    sandbox
        .run(&words("sweep study.toml --out s"))
        .fails(2, &["saddlesim compare"]);
    sandbox.write("study.toml", study.replace("loss = 0.2", "loss = 2"));
    sandbox
        .run(&words("compare study.toml --out s"))
        .fails(2, &["study.toml:11"]);
}

#[test]
fn a_mistake_is_refused_before_anything_is_written() {
    let sandbox = sandbox();
    let mistakes = [
        ("--algorithms papr", "unknown algorithm `papr`"),
        ("--algorithms paper,paper", "twice"),
        ("--set method.epsilonn=1", "`epsilon`"),
        ("--set method.papr.nu=1", "`paper`"),
        ("--set method.anchored.epsilon=1", "has no key `epsilon`"),
        ("--set method.anchored.nu=-1", "method.nu=-1"),
        ("--vary method.algorithm=paper,anchored", "--algorithms"),
        ("--vary network.uplink_loss=0,2", "uplink_loss=2"),
        (
            "--vary agents.a.cost=a,-a --tuning once",
            "changes the problem",
        ),
        ("--regime a:seed=1", "same seeds"),
        ("--regime a: --regime a:", "twice"),
        (
            "--regime a:network.skip=0.1 --vary network.skip=0,0.2",
            "varied too",
        ),
        ("--regime lossy", "NAME:KEY=VALUE"),
        ("--accuracy 1", "below 1"),
        ("--ticks 0", "from 1"),
        ("--set problem.constraints.1=a+b<=-1", "feasible"),
    ];
    for (flags, cause) in mistakes {
        sandbox
            .run(&words(&format!("compare s.toml --out o {flags}")))
            .fails(2, &[cause]);
        assert!(!sandbox.path("o").exists(), "{flags}");
    }
}

#[test]
fn every_entry_of_the_shipped_comparisons_runs() {
    for file in fs::read_dir(repository("configs/comparisons")).unwrap() {
        let (sandbox, file) = (Sandbox::new(), file.unwrap().path());
        let flags = words("--seeds 1 --ticks 10 --tuning none --out o");
        let found = sandbox.json(&[&["compare", file.to_str().unwrap()], &flags[..]].concat());
        assert!(
            rows(&sandbox, "o/summary.csv")
                .iter()
                .all(|entry| entry["failed"] == "0")
        );
        assert_eq!(found["left_out"], Value::Array(Vec::new()));
    }
}
