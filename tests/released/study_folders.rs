//! The study folders that release 8fbb797 stored still open and continue.
//!
//! `tests/format-1/8fbb797/studies/commands.txt` has the name of each folder and the command that
//! wrote it. A folder `NAME-half` holds only the first of two shards of `NAME`.

use std::collections::BTreeMap;

use serde_json::Value;

use super::stored::{assert_keeps, copy_of, stored_json, stored_text};
use crate::support::Sandbox;

/// Runs the command of the stored study `name`, with `out` as its folder.
fn run_study(sandbox: &Sandbox, name: &str, out: &str) -> Value {
    let commands = stored_text("studies/commands.txt");
    let mut lines = commands.lines().filter_map(|line| line.split_once(": "));
    let (_, command) = lines.find(|(folder, _)| *folder == name).unwrap();
    sandbox.json(&Vec::from_iter(command.split(' ').chain(["--out", out])))
}

/// The columns of a table, by name.
fn columns(text: &str) -> BTreeMap<String, Vec<Value>> {
    let mut columns = BTreeMap::<_, Vec<_>>::new();
    for row in csv::Reader::from_reader(text.as_bytes()).deserialize() {
        let row: BTreeMap<String, String> = row.unwrap();
        for (name, cell) in row {
            let number = cell.parse::<f64>().ok().filter(|_| name != "fingerprint");
            let value = number.map_or(Value::from(cell), Value::from);
            columns.entry(name).or_default().push(value);
        }
    }
    columns
}

/// Asserts that the folder `out` has all that the stored study `name` has.
fn assert_equals_stored(sandbox: &Sandbox, name: &str, out: &str, tables: &[&str]) {
    let summary = serde_json::from_str(&sandbox.read(&format!("{out}/summary.json"))).unwrap();
    let stored = stored_json(&format!("studies/{name}/summary.json"));
    assert_keeps(&stored, &summary, out);
    for table in tables {
        let stored = stored_text(&format!("studies/{name}/{table}"));
        let found = sandbox.read(&format!("{out}/{table}"));
        let [stored, found] = [stored, found].map(|text| serde_json::json!(columns(&text)));
        assert_keeps(&stored, &found, &format!("{out}/{table}"));
    }
}

const TABLES: [&str; 3] = ["results.csv", "summary.csv", "curves.csv"];

#[test]
fn stored_studies_have_a_report() {
    let sandbox = copy_of("studies");
    for line in stored_text("studies/commands.txt").lines() {
        let (name, _) = line.split_once(": ").unwrap();
        sandbox.run(&["report", name]).text();
        let page = sandbox.read(&format!("{name}/report.html"));
        assert!(page.contains("<table") || page.contains("<svg"), "{name}");
    }
}

#[test]
fn a_finished_study_is_read_and_not_run_again() {
    let sandbox = copy_of("studies");
    for name in ["sweep", "robot-sweep", "compare", "tuned-compare"] {
        assert_eq!(run_study(&sandbox, name, name)["new_runs"], 0, "{name}");
        assert_equals_stored(&sandbox, name, name, &TABLES);
    }
}

#[test]
fn a_half_finished_study_continues_to_the_stored_results() {
    let sandbox = copy_of("studies");
    for name in ["sweep", "compare"] {
        let half = format!("{name}-half");
        let continued = run_study(&sandbox, name, &half);
        let count = |key: &str| continued[key].as_u64().unwrap();
        assert!((1..count("finished_runs")).contains(&count("new_runs")));
        assert_equals_stored(&sandbox, name, &half, &TABLES);
    }
}

#[test]
fn the_other_studies_accept_their_folders_and_find_the_same() {
    let sandbox = copy_of("studies");
    for name in ["boundary", "worst", "stability"] {
        run_study(&sandbox, name, name);
        assert_equals_stored(&sandbox, name, name, &[]);
    }
}
