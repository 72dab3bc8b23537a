//! `sweep`: its tables, its folder, and study files.

use std::collections::HashMap;
use std::fs;
use std::process::{Command, Stdio};
use std::time::Duration;

use crate::support::{Finished, Sandbox, repository};

pub const SCENARIO: &str = r#"
seed = 5
params.goal = 2
agents = [{ name = "x", set = "box(-5, 5)", cost = "(x - goal)^2" }]
problem.constraints = ["x <= 1"]
network.round_trip = "uniform(1, 9)"
stop.ticks = 3000
"#;

pub type Row = HashMap<String, String>;

/// A sandbox with `SCENARIO` as `s.toml`.
pub fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("s.toml", SCENARIO);
    sandbox
}

pub fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

pub fn rows(sandbox: &Sandbox, file: &str) -> Vec<Row> {
    let mut reader = csv::Reader::from_path(sandbox.path(file)).unwrap();
    reader.deserialize().map(Result::unwrap).collect()
}

#[track_caller]
pub fn assert_same_results(sandbox: &Sandbox, first: &str, second: &str) {
    for name in [
        "results.csv",
        "summary.csv",
        "curves.csv",
        "summary.json",
        "manifest.json",
    ] {
        let read = |folder| sandbox.read(&format!("{folder}/{name}"));
        assert!(read(first) == read(second), "{name} differs");
    }
}

pub fn wait_until(what: &str, is_so: impl Fn() -> bool) {
    let happened = (0..12_000).any(|_| {
        std::thread::sleep(Duration::from_millis(10));
        is_so()
    });
    assert!(happened, "it never happened that {what}");
}

pub fn send(signal: &str, process: &str) {
    let command = format!("kill -{signal} {process}");
    assert!(
        Command::new("sh")
            .args(["-c", &command])
            .status()
            .unwrap()
            .success()
    );
}

fn value(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

#[test]
fn each_row_reruns_alone_to_the_same_fields() {
    let sandbox = sandbox();
    sandbox.json(&words(
        "sweep s.toml --vary network.round_trip=uniform(2,7),sequence([1,30]) \
         --vary params.goal=-2,3 --vary network.neighbor_delay=0,1 --seeds 3 --out o",
    ));
    let rows = rows(&sandbox, "o/results.csv");
    assert_eq!(rows.len(), 24);
    for (index, row) in rows.iter().enumerate() {
        assert_eq!(row["seed"], ["5", "6", "7"][index % 3]);
        assert_eq!(row["params.goal"], ["-2", "3"][index / 6 % 2]);
        let keys = [
            "network.round_trip",
            "params.goal",
            "network.neighbor_delay",
        ];
        let sets = keys
            .map(|key| format!("--set {key}={}", row[key]))
            .join(" ");
        let line = format!(
            "run o/scenario.toml --engine fast {sets} --seed {}",
            row["seed"]
        );
        let run = sandbox.json(&words(&line));
        for (name, field) in run.as_object().unwrap() {
            if let Some(text) = field.as_str() {
                assert_eq!(row[name], text, "{line}");
            } else if let Some(number) = field.as_f64() {
                assert_eq!(value(row, name), number, "{name} of {line}");
            }
        }
        assert_eq!(row["messages_sent"], run["messages"]["sent"].to_string());
    }
}

#[test]
fn the_summary_and_the_bands_follow_from_the_rows() {
    let sandbox = sandbox();
    sandbox.json(&words("sweep s.toml --ticks 100 --seeds 5 --out o"));
    let runs = rows(&sandbox, "o/results.csv");
    let mut errors = Vec::from_iter(runs.iter().map(|row| value(row, "primal_error")));
    errors.sort_by(f64::total_cmp);
    let mean = errors.iter().sum::<f64>() / 5.0;
    let variance = errors
        .iter()
        .map(|error| (error - mean).powi(2))
        .sum::<f64>()
        / 4.0;
    let half = 2.776445 * (variance / 5.0).sqrt();
    assert!(half > 1e-4);
    let cell = &rows(&sandbox, "o/summary.csv")[0];
    let curve = rows(&sandbox, "o/curves.csv");
    let (first, last) = (&curve[0], curve.last().unwrap());
    // x̂ minimizes (x − 2)² + 0.05x² + 5(x − 1)², and the run starts from 0.
    let start = 14.0 / 12.1;
    for (row, column, expected) in [
        (cell, "primal_error_mean", mean),
        (cell, "primal_error_ci_low", mean - half),
        (cell, "primal_error_ci_high", mean + half),
        (cell, "primal_error_median", errors[2]),
        (cell, "primal_error_p95", 0.2 * errors[3] + 0.8 * errors[4]),
        (cell, "primal_error_worst", errors[4]),
        (cell, "converging", 1.0),
        (cell, "reached_target", 0.0),
        (first, "median", start),
        (last, "tick", 100.0),
        (last, "low", errors[0]),
        (last, "high", errors[4]),
    ] {
        assert!(
            (value(row, column) - expected).abs() < 1e-6,
            "{column}: {row:?}"
        );
    }
}

#[test]
fn ticks_to_target_and_the_curve_match_a_plain_loop() {
    let sandbox = sandbox();
    sandbox.json(&words(
        "sweep s.toml --set method.alpha=0.1 --set method.tau=0.5 --set network.round_trip=4 \
         --target 0.02 --ticks 400 --out o",
    ));
    let (mut x, mut mu, mut errors) = (0.0_f64, 0.0_f64, Vec::new());
    for _ in 0..=100 {
        errors.push((x - 14.0 / 12.1).abs());
        let next = (mu + 0.5 * (x - 1.0 - 0.1 * mu)).max(0.0);
        (0..4).for_each(|_| x -= 0.1 * (2.0 * (x - 2.0) + 0.1 * x + mu));
        mu = next;
    }
    let settled = errors.iter().rposition(|&error| error > 0.02).unwrap() + 1;
    let run = &rows(&sandbox, "o/results.csv")[0];
    assert_eq!(run["ticks_to_target"], (4 * settled).to_string());
    let curve = rows(&sandbox, "o/curves.csv");
    assert_eq!(curve.len(), 51);
    for point in curve {
        let expected = errors[value(&point, "tick") as usize / 4];
        assert!(
            (value(&point, "median") - expected).abs() < 1e-6,
            "{point:?}"
        );
    }
}

#[test]
fn a_failing_cell_is_recorded_and_its_text_is_no_formula() {
    let sandbox = sandbox();
    let line = "sweep s.toml --vary agents.x.cost==1+1,@SUM(1),-x^2,-x,-1.5e-3,+x --out o";
    let printed = sandbox.run(&words(line)).text();
    assert!(printed.contains("failed [-x^2]"), "{printed}");
    for file in ["o/results.csv", "o/summary.csv"] {
        let rows = rows(&sandbox, file);
        let costs = Vec::from_iter(rows.iter().map(|row| &row["agents.x.cost"]));
        assert_eq!(
            costs,
            ["'=1+1", "'@SUM(1)", "'-x^2", "'-x", "-1.5e-3", "'+x"]
        );
        assert!(rows[2]["failure"].contains("convex"), "{:?}", rows[2]);
        assert!(!rows[0]["failure"].is_empty() && rows[3]["failure"].is_empty());
    }
    assert!(value(&rows(&sandbox, "o/results.csv")[3], "objective") < 0.0);
    assert!(!sandbox.read("o/curves.csv").contains("\n-x"));
}

#[test]
fn a_mistake_is_refused_before_anything_is_written() {
    let sandbox = sandbox();
    for (flags, cause) in [
        ("--vary method.tua=1,2", "`tau`"),
        ("--vary params.gaol=1,2", "`goal`"),
        ("--vary method.tau=-1,-2", "no cell"),
        ("--vary method.tau=1 --vary method.tau=2", "twice"),
        ("--vary seed=1,2", "--seeds"),
        ("--seeds 0", "from 1"),
        (
            "--vary params.goal=1..9999 --vary stop.ticks=1..9999",
            "limit",
        ),
        ("--vary params.goal=1..9999 --seeds 9999", "limit"),
        ("--shard 3/2", "I/N"),
    ] {
        let line = format!("sweep s.toml {flags} --out o");
        sandbox.run(&words(&line)).fails(2, &[cause]);
        assert!(!sandbox.path("o").exists(), "{flags}");
    }
}

#[test]
fn a_folder_that_holds_something_else_is_refused() {
    let sandbox = sandbox();
    sandbox.json(&words("sweep s.toml --seeds 2 --out o"));
    sandbox.json(&words("run s.toml --engine fast --out r"));
    sandbox.write("results.csv", "mine");
    let before = sandbox.read("o/results.csv");
    for (line, cause) in [
        ("sweep s.toml --seeds 3 --out o", "`seeds`"),
        ("sweep s.toml --seeds 2 --ticks 9 --out o", "scenario"),
        (
            "sweep s.toml --seeds 2 --vary method.nu=1 --out o",
            "`vary`",
        ),
        ("worst s.toml --delays 1..2 --out o", "sweep study"),
        ("run s.toml --force --out o", "sweep study"),
        ("sweep s.toml --out r", "a run"),
        ("sweep s.toml --out .", "results.csv"),
        ("sweep s.toml --out s.toml", "is a file"),
    ] {
        sandbox.run(&words(line)).fails(2, &[cause]);
    }
    assert_eq!(sandbox.read("o/results.csv"), before);
    assert_eq!(sandbox.read("results.csv"), "mine");
}

#[test]
fn a_varied_latency_log_is_kept_and_must_not_change() {
    let sandbox = sandbox();
    sandbox.write("log.csv", "delay_ms\n20\n50\n30\n");
    let line =
        words(r#"sweep s.toml --vary network.round_trip=3,trace("log.csv",tick_ms=10) --out o"#);
    sandbox.json(&line);
    sandbox.write("log.csv", "delay_ms\n90\n50\n30\n");
    sandbox.run(&line).fails(2, &["latency logs"]);
    let run = sandbox.json(&words("run o/scenario-1-2.toml --engine fast"));
    assert_eq!(
        run["fingerprint"],
        rows(&sandbox, "o/results.csv")[1]["fingerprint"]
    );
}

#[test]
fn lost_and_damaged_batches_alone_are_run_again() {
    let sandbox = sandbox();
    let line = "sweep s.toml --vary method.tau=0.01..0.04:4 --seeds 40";
    let sweep = |flags| sandbox.json(&words(&format!("{line} {flags}")));
    sweep("--out whole --threads 7");
    sweep("--out o --threads 1");
    let batch = |first| format!("o/batches/{first}-32.batch");
    fs::remove_file(sandbox.path(&batch(0))).unwrap();
    let altered = sandbox.read(&batch(32)).replacen("3000", "3001", 1);
    sandbox.write(&batch(32), altered);
    sandbox.write(&batch(64), sandbox.read(&batch(96)));
    sandbox.write(&batch(128), "");
    let again = sweep("--out o");
    assert_eq!(again["new_runs"], 128);
    assert!(
        again["warnings"][0]
            .as_str()
            .unwrap()
            .contains("32-32.batch")
    );
    assert_same_results(&sandbox, "whole", "o");
}

#[cfg(unix)]
#[test]
fn a_stopped_sweep_keeps_its_finished_batches() {
    for (signal, status) in [("KILL", Some(137)), ("INT", Some(130))] {
        let sandbox = sandbox();
        // The second cell never ends, and the first is exactly shard 0 of 2.
        let line = "sweep s.toml --vary stop.ticks=100,1e15 --seeds 32 --threads 1 --out o";
        let mut command = sandbox.command(&words(line));
        let child = command.stdout(Stdio::piped()).spawn().unwrap();
        wait_until("a batch was stored", || {
            sandbox.path("o/batches/0-32.batch").exists()
        });
        send(signal, &child.id().to_string());
        let stopped = Finished::from(child.wait_with_output().unwrap());
        assert_eq!(stopped.status, status);
        assert_eq!(stopped.stdout.contains("32 of 64"), signal == "INT");
        let again = sandbox.json(&words(&format!("{line} --shard 0/2")));
        assert_eq!([&again["finished_runs"], &again["new_runs"]], [32, 0]);
    }
}

#[test]
fn a_sweep_of_format_1_continues() {
    let sandbox = sandbox();
    fs::create_dir_all(sandbox.path("o/batches")).unwrap();
    for name in ["manifest.json", "scenario.toml", "batches/0-2.batch"] {
        let stored = repository(&format!("tests/format-1/sweep/{name}"));
        fs::copy(stored, sandbox.path(&format!("o/{name}"))).unwrap();
    }
    let line =
        "sweep s.toml --vary network.round_trip=2,5 --vary params.goal=2,3 --ticks 8 --out o";
    assert_eq!(sandbox.json(&words(line))["new_runs"], 2);
    let batch = sandbox.read("o/batches/0-2.batch");
    for row in rows(&sandbox, "o/results.csv") {
        assert_eq!(
            batch.contains(&row["fingerprint"]),
            row["params.goal"] == "2"
        );
        assert_eq!(row["optimum_error"].is_empty(), row["params.goal"] == "2");
        assert_eq!(row["dual_updates"] == "4", row["network.round_trip"] == "2");
    }
}

const STUDY: &str = r#"scenario = "../s.toml"
seeds = 2
target = 0.1

[set]
network.round_trip = "uniform(1, longest)"
stop.ticks = 5e2

[vary]
params.longest = [3, "10..20:2"]
method.tau = "auto, 0.01"
"params.goal" = 3
"#;

#[test]
fn a_study_file_is_its_flags_however_it_was_saved() {
    let sandbox = sandbox();
    sandbox.json(&words(
        "sweep s.toml --set network.round_trip=uniform(1,longest) --ticks 500 --seeds 2 --target 0.1 \
         --vary params.longest=3,10,20 --vary method.tau=auto,0.01 --vary params.goal=3 --out flags",
    ));
    fs::create_dir(sandbox.path("studies")).unwrap();
    let windows = format!("\u{feff}{}", STUDY.replace('\n', "\r\n"));
    let utf16 = Vec::from_iter(windows.encode_utf16().flat_map(u16::to_le_bytes));
    for (out, bytes) in [("plain", STUDY.as_bytes()), ("utf16", &utf16)] {
        sandbox.write("studies/a.toml", bytes);
        sandbox.json(&["sweep", "studies/a.toml", "--out", out]);
        let results = |out| sandbox.read(&format!("{out}/results.csv"));
        assert_eq!(results(out), results("flags"));
    }
    let line =
        "sweep studies/a.toml --seeds 1 --set method.tau=0.02 --vary params.longest=4,5 --out o";
    assert_eq!(sandbox.json(&words(line))["runs"], 2);
}

#[test]
fn a_mistake_in_a_study_file_is_located() {
    let sandbox = sandbox();
    fs::create_dir(sandbox.path("studies")).unwrap();
    for (right, wrong, mentions) in [
        ("seeds", "sedes", ["a.toml:2:1", "`seeds`"]),
        ("seeds = 2", "seeds = 2.5", ["a.toml:2:9", "whole number"]),
        ("0.1\n", "0.1 x\n", ["a.toml:3:", "TOML"]),
        ("seeds =", "seeds\u{a0}=", ["a.toml:2:", "non-breaking"]),
        ("stop.ticks", "stop.tick", ["a.toml:7:", "`ticks`"]),
        ("20:2", "20:x", ["a.toml:10:18", "not a range"]),
        ("method.tau", "method.tua", ["a.toml:11:", "`tau`"]),
        ("scenario =", "# ", ["a.toml:1:1", "scenario ="]),
    ] {
        sandbox.write("studies/a.toml", STUDY.replace(right, wrong));
        sandbox
            .run(&words("sweep studies/a.toml --out o"))
            .fails(2, &mentions);
    }
}

#[test]
fn every_cell_of_the_shipped_studies_runs() {
    for entry in fs::read_dir(repository("configs/studies")).unwrap() {
        let (sandbox, file) = (Sandbox::new(), entry.unwrap().path());
        let flags = words("--seeds 1 --vary stop.ticks=50 --out o");
        sandbox.json(&[&["sweep", file.to_str().unwrap()], &flags[..]].concat());
        assert!(
            rows(&sandbox, "o/summary.csv")
                .iter()
                .all(|cell| cell["failed"] == "0")
        );
    }
}

#[test]
fn a_sweep_has_the_same_bits_without_avx512() {
    let sandbox = Sandbox::new();
    // One run has its terms side by side, and seventeen fill the widest lanes.
    for seeds in ["1", "17"] {
        let scenario = repository("tests/problems/flat/logistic.toml");
        let folders = ["", "1"].map(|avoided| {
            let out = format!("{seeds}-{avoided}");
            let flags = format!("--seeds {seeds} --threads 1 --set stop.ticks=150 --out {out}");
            let words = Vec::from_iter(["sweep", &scenario].into_iter().chain(flags.split(' ')));
            let mut command = sandbox.command(&words);
            let output = command
                .env("SADDLESIM_NO_AVX512", avoided)
                .output()
                .unwrap();
            assert!(output.status.success(), "{output:?}");
            out
        });
        assert_same_results(&sandbox, &folders[0], &folders[1]);
    }
}
