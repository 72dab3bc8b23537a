//! Run folders: what they hold, replaying them, and resuming them.

use std::fs;
use std::process::Stdio;
use std::time::Duration;

use serde_json::Value;

use crate::support::{Finished, Sandbox, case, repository};

const FAULTY: [&str; 10] = [
    "--set",
    "network.uplink_loss=0.1",
    "--set",
    "network.duplicate=0.2",
    "--set",
    "network.downlink_per_agent=true",
    "--set",
    "network.agents.x2.neighbor_delay=uniform(0, 1)",
    "--set",
    "network.agents.x3.skip=0.01",
];

fn stored_run() -> (Sandbox, Value) {
    let sandbox = Sandbox::new();
    let outcome = sandbox.json(&["run", &case("paper-sequence"), "--out", "run"]);
    (sandbox, outcome)
}

fn edit(sandbox: &Sandbox, file: &str, change: impl FnOnce(String) -> String) {
    let before = sandbox.read(file);
    let after = change(before.clone());
    assert_ne!(before, after, "{file}");
    sandbox.write(file, after);
}

#[test]
fn a_folder_holds_the_run() {
    let (sandbox, outcome) = stored_run();
    assert_eq!(
        serde_json::from_str::<Value>(&sandbox.read("run/summary.json")).unwrap(),
        outcome
    );
    assert!(
        sandbox
            .read("run/manifest.json")
            .contains("\"format_version\": 1")
    );
    assert_eq!(sandbox.json(&["run", "run/scenario.toml"]), outcome);
    let history = sandbox.read("run/history.csv");
    assert!(
        history.starts_with("cycle,tick,p,q,r,primal_error,dual_error,objective,max_violation,")
    );
    let round_trip = |row: &str| {
        row.split(',')
            .skip(2)
            .take(3)
            .map(|leg| leg.parse::<u64>().unwrap())
            .sum::<u64>()
    };
    assert!(
        history
            .lines()
            .skip(1)
            .map(round_trip)
            .eq([3, 1, 17, 2, 9].into_iter().cycle().take(23))
    );
    assert_eq!(sandbox.read("run/delays.csv").lines().count(), 1 + 3 * 24);
}

#[test]
fn nothing_is_overwritten_unasked() {
    let ((sandbox, _), other) = (stored_run(), case("hs12"));
    let summary = sandbox.read("run/summary.json");
    sandbox.write("run/notes.txt", "mine");
    sandbox
        .run(&["run", &other, "--out", "run"])
        .fails(2, &["already holds a run", "--force"]);
    assert_eq!(sandbox.read("run/summary.json"), summary);
    sandbox
        .run(&["run", &other, "--out", "run", "--force"])
        .text();
    assert!(sandbox.read("run/summary.json") != summary && sandbox.read("run/notes.txt") == "mine");
    sandbox.write("scenario.toml", "mine");
    sandbox
        .run(&["run", &other, "--out", "."])
        .fails(2, &["scenario.toml"]);
}

#[test]
fn a_replay_confirms_a_faulty_run_in_both_engines() {
    let (sandbox, paper) = (Sandbox::new(), case("paper"));
    let outcome = sandbox.json(
        &[
            &[
                "run", &paper, "--ticks", "3000", "--engine", "fast", "--out", "run",
            ],
            &FAULTY[..],
        ]
        .concat(),
    );
    for engine in ["threads", "fast"] {
        let replayed = sandbox.json(&["replay", "run", "--engine", engine]);
        assert_eq!(
            (&replayed["confirmed"], &replayed["fingerprint"]),
            (&Value::Bool(true), &outcome["fingerprint"])
        );
    }
}

#[test]
fn a_folder_needs_neither_its_latency_log_nor_its_place() {
    let sandbox = Sandbox::new();
    sandbox.write("log.csv", "rtt_ms\n12\n30.5\n7\n");
    let delays = "network.round_trip=trace(\"log.csv\", tick_ms = 2)";
    sandbox.write("s.toml", fs::read(case("hs22")).unwrap());
    let outcome = sandbox.json(&["run", "s.toml", "--set", delays, "--out", "run"]);
    fs::remove_file(sandbox.path("log.csv")).unwrap();
    fs::rename(sandbox.path("run"), sandbox.path("moved")).unwrap();
    assert_eq!(
        sandbox.json(&["replay", "moved"])["fingerprint"],
        outcome["fingerprint"]
    );
    assert_eq!(
        sandbox.json(&["run", "moved/scenario.toml"])["fingerprint"],
        outcome["fingerprint"]
    );
}

#[test]
fn a_replay_names_the_first_cycle_that_differs() {
    let (sandbox, _) = stored_run();
    edit(&sandbox, "run/delays.csv", |text| {
        let row = text
            .lines()
            .find(|row| row.contains(",7,compute,"))
            .unwrap();
        text.replace(row, &format!("{},40", row.rsplit_once(',').unwrap().0))
    });
    sandbox
        .run(&["replay", "run"])
        .fails(1, &["in cycle 7", "delays.csv"]);
    let (sandbox, _) = stored_run();
    edit(&sandbox, "run/scenario.toml", |text| {
        text.replace("0.028", "0.027")
    });
    sandbox
        .run(&["replay", "run"])
        .fails(1, &["in cycle 0", "scenario.toml"]);
}

#[test]
fn a_damaged_folder_is_refused_by_name() {
    for file in [
        "manifest.json",
        "scenario.toml",
        "summary.json",
        "checkpoint.json",
        "history.csv",
        "delays.csv",
    ] {
        let (sandbox, _) = stored_run();
        edit(&sandbox, &format!("run/{file}"), |text| {
            text[..text.len() / 50].into()
        });
        for command in ["replay", "resume"] {
            sandbox.run(&[command, "run"]).fails(2, &[file]);
        }
    }
    let (sandbox, _) = stored_run();
    edit(&sandbox, "run/manifest.json", |text| {
        text.replace("\"format_version\": 1", "\"format_version\": 99")
    });
    sandbox
        .run(&["replay", "run"])
        .fails(2, &["format version 99"]);
    sandbox
        .run(&["resume", "."])
        .fails(2, &["not a run folder"]);
}

#[test]
fn line_ends_and_indentation_are_no_damage() {
    let (sandbox, outcome) = stored_run();
    for file in [
        "manifest.json",
        "scenario.toml",
        "summary.json",
        "history.csv",
        "delays.csv",
        "snapshots.csv",
    ] {
        edit(&sandbox, &format!("run/{file}"), |text| {
            format!(
                "\u{feff}{}",
                text.trim_end()
                    .replace(
                        "\n  \"",
                        if file.ends_with("json") {
                            "\n\t\""
                        } else {
                            "\n  \""
                        }
                    )
                    .replace('\n', "\r\n")
            )
        });
    }
    assert_eq!(
        sandbox.json(&["replay", "run"])["warnings"],
        outcome["warnings"]
    );
    assert_eq!(sandbox.json(&["resume", "run"]), outcome);
}

#[test]
fn an_edited_summary_is_named_and_a_lost_one_is_made_again() {
    let (sandbox, outcome) = stored_run();
    edit(&sandbox, "run/summary.json", |text| {
        text.replace("converging", "converged")
    });
    assert!(
        sandbox
            .run(&["replay", "run"])
            .stderr
            .contains("summary.json has changed")
    );
    sandbox.run(&["resume", "run"]).fails(2, &["summary.json"]);
    fs::remove_file(sandbox.path("run/summary.json")).unwrap();
    assert_eq!(sandbox.json(&["resume", "run"]), outcome);
}

#[test]
#[cfg(unix)]
fn after_any_signal_a_resumed_run_equals_an_unbroken_one() {
    let (sandbox, paper) = (Sandbox::new(), case("paper"));
    let command = |out: &str, extra: &[&str]| {
        let trace = format!("{out}/trace.jsonl");
        sandbox.command(
            &[
                &[
                    "run", &paper, "--ticks", "30000", "--json", "--out", out, "--trace", &trace,
                ],
                &FAULTY[..],
                extra,
            ]
            .concat(),
        )
    };
    let whole = Finished::from(command("whole", &["--engine", "fast"]).output().unwrap()).json();
    for signal in ["INT", "KILL"] {
        // Jitter keeps the run going for far longer than the signal takes to arrive.
        let mut slow = command(signal, &["--jitter", "1", "--checkpoint-every", "0.05"]);
        let mut child = slow
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let has_begun = || {
            fs::metadata(sandbox.path(&format!("{signal}/history.csv")))
                .is_ok_and(|file| file.len() > 1000)
        };
        while !has_begun() {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(Duration::from_millis(10));
        }
        sandbox
            .run(&["resume", signal])
            .fails(2, &["another process"]);
        let kill = format!("kill -{signal} {}", child.id());
        assert!(
            std::process::Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
        let stopped = Finished::from(child.wait_with_output().unwrap());
        if signal == "INT" {
            assert!(
                stopped.stdout.contains("\"stop_reason\":\"interrupted\""),
                "{stopped:?}"
            );
            stopped.fails(130, &["saddlesim resume"]);
            assert_eq!(sandbox.json(&["replay", signal])["confirmed"], true);
        }
        assert_eq!(sandbox.json(&["resume", signal, "--engine", "fast"]), whole);
        for file in [
            "history.csv",
            "delays.csv",
            "snapshots.csv",
            "trace.jsonl",
            "summary.json",
        ] {
            assert!(
                sandbox.read(&format!("{signal}/{file}")) == sandbox.read(&format!("whole/{file}")),
                "{signal}: {file}"
            );
        }
        assert_eq!(sandbox.json(&["resume", signal]), whole);
    }
}

#[test]
fn a_run_killed_before_its_first_checkpoint_starts_over() {
    let (sandbox, outcome) = stored_run();
    for file in ["checkpoint.json", "summary.json", "delays.csv"] {
        fs::remove_file(sandbox.path(&format!("run/{file}"))).unwrap();
    }
    assert_eq!(sandbox.json(&["resume", "run"]), outcome);
}

/// A copy of a folder that an earlier release wrote.
pub fn fixture(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    for entry in fs::read_dir(repository(&format!("tests/format-1/{name}"))).unwrap() {
        let entry = entry.unwrap();
        fs::copy(
            entry.path(),
            sandbox.path(entry.file_name().to_str().unwrap()),
        )
        .unwrap();
    }
    sandbox
}

#[test]
fn folders_of_format_1_still_replay_and_resume() {
    let (finished, interrupted) = (fixture("finished"), fixture("interrupted"));
    let stored: Value = serde_json::from_str(&finished.read("summary.json")).unwrap();
    assert_eq!(
        finished.json(&["replay", "."])["fingerprint"],
        stored["fingerprint"]
    );
    assert_eq!(interrupted.json(&["replay", "."])["confirmed"], true);
    assert_eq!(
        interrupted.json(&["resume", "."])["fingerprint"],
        stored["fingerprint"]
    );
    for file in ["history.csv", "delays.csv", "trace.jsonl"] {
        assert!(interrupted.read(file) == finished.read(file), "{file}");
    }
}
