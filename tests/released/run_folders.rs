//! The run folders that release 8fbb797 stored still open, replay and resume.
//!
//! Each folder in `tests/format-1/8fbb797/runs` holds one scenario twice: `finished` ran to its end,
//! and `interrupted` was stopped by Ctrl-C, or for `killed` by SIGKILL, with messages in flight.

use std::fs;

use serde_json::Value;

use super::stored::{TRACED_TICKS, assert_keeps, copy_of, stored_json, stored_path, stored_text};
use crate::support::Sandbox;

fn names() -> Vec<String> {
    let entries = fs::read_dir(stored_path("runs")).unwrap();
    let names = Vec::from_iter(entries.map(|entry| entry.unwrap().file_name()));
    assert!(!names.is_empty());
    Vec::from_iter(names.into_iter().map(|name| name.into_string().unwrap()))
}

/// The summary of a stored run, without the engine, which the tests vary.
fn summary(folder: &str) -> Value {
    let mut summary = stored_json(&format!("runs/{folder}/summary.json"));
    summary.as_object_mut().unwrap().remove("engine");
    summary
}

/// Asserts that these files in the sandbox equal those of the finished run, where it has them.
fn assert_files_equal(sandbox: &Sandbox, name: &str, files: &[&str]) {
    for file in files {
        let stored = format!("runs/{name}/finished/{file}");
        if fs::exists(stored_path(&stored)).unwrap() {
            assert_eq!(sandbox.read(file), stored_text(&stored), "{stored}");
        }
    }
}

#[test]
fn stored_runs_replay_and_have_a_report() {
    for name in names() {
        for (state, engine) in [("finished", "threads"), ("interrupted", "fast")] {
            let folder = format!("{name}/{state}");
            // A killed run has no summary to confirm.
            if folder == "killed/interrupted" {
                continue;
            }
            let sandbox = copy_of(&format!("runs/{folder}"));
            let replayed = sandbox.json(&["replay", ".", "--engine", engine]);
            assert_eq!(replayed["confirmed"], true, "{folder}");
            let stored = summary(&folder);
            for field in ["fingerprint", "ticks", "x", "mu", "messages", "robots"] {
                assert_eq!(replayed[field], stored[field], "{folder}: {field}");
            }
            sandbox.run(&["report", "."]).text();
            let fingerprint = stored["fingerprint"].as_str().unwrap();
            assert!(sandbox.read("report.html").contains(fingerprint));
        }
    }
}

#[test]
fn interrupted_runs_resume_to_the_finished_ones() {
    for name in names() {
        let finished = summary(&format!("{name}/finished"));
        for engine in ["fast", "threads"] {
            let sandbox = copy_of(&format!("runs/{name}/interrupted"));
            let resumed = sandbox.json(&["resume", ".", "--engine", engine]);
            assert_keeps(&finished, &resumed, &name);
            let tables = ["history.csv", "snapshots.csv", "robot-paths.csv"];
            assert_files_equal(&sandbox, &name, &tables);
            assert_files_equal(&sandbox, &name, &["delays.csv", "trace.jsonl"]);
        }
        let sandbox = copy_of(&format!("runs/{name}/finished"));
        assert_keeps(&finished, &sandbox.json(&["resume", "."]), &name);
    }
}

#[test]
fn a_stored_scenario_gives_the_stored_delays_and_trace_again() {
    let ticks = format!("{}..{}", TRACED_TICKS.start, TRACED_TICKS.end - 1);
    let flags = "--engine fast --out . --trace trace.jsonl --trace-level all --trace-ticks";
    for name in names() {
        let scenario = stored_path(&format!("runs/{name}/finished/scenario.toml"));
        let mut arguments = vec!["run", &scenario];
        arguments.extend(flags.split(' ').chain([ticks.as_str()]));
        let sandbox = Sandbox::new();
        let outcome = sandbox.json(&arguments);
        assert_keeps(&summary(&format!("{name}/finished")), &outcome, &name);
        assert_files_equal(&sandbox, &name, &["delays.csv", "trace.jsonl"]);
    }
}

/// Both runs were interrupted. The release took the `Totals` row of the first for data, and read
/// the table below the title of the second as it is read now.
#[test]
fn a_run_is_not_resumed_on_other_numbers_than_it_began_with() {
    let misread = copy_of("tables/total");
    let before = misread.read("checkpoint.json");
    (misread.run(&["resume", "."])).fails(2, &["cannot be continued", "`Totals`"]);
    assert_eq!(misread.read("checkpoint.json"), before);
    misread.run(&["report", "."]).text();

    let resumed = copy_of("tables/title").json(&["resume", ".", "--engine", "fast"]);
    // This is the fingerprint of the release's uninterrupted run.
    assert_eq!(resumed["fingerprint"], "dbe5aa237eae9715");
}
