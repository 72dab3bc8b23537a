//! `saddlesim trace`, on traces of real runs.

use serde_json::Value;

use crate::support::{Sandbox, case, number};

/// Uploads take 3 ticks, but x5's take 10. A cycle is 10 + 1 + 2 = 13 ticks.
const STRAGGLER: &str = "network={uplink = 3, compute = 1, downlink = 2, agents.x5.uplink = 10}";
const LOSSY: &str = "network={round_trip = 'uniform(5, 20)', uplink_loss = 0.2, downlink_loss = 0.1, duplicate = 0.1, timeout = 30}";

fn record(sandbox: &Sandbox, file: &str, network: &str, more: &[&str]) -> Value {
    let scenario = case("paper");
    let run = [
        "run", &scenario, "--engine", "fast", "--ticks", "260", "--set", network, "--trace", file,
    ];
    sandbox.json(&[&run, more].concat())
}

#[test]
fn the_summary_names_the_straggler() {
    let sandbox = Sandbox::new();
    record(&sandbox, "t.jsonl", STRAGGLER, &[]);
    let summary = sandbox.json(&["trace", "t.jsonl"]);
    for link in summary["links"].as_array().unwrap() {
        let ticks = match link["from"].as_str().unwrap() {
            "cloud" => 2,
            "x5" => 10,
            _ => 3,
        };
        assert!(
            link["latency"]["min"] == ticks && link["latency"]["max"] == ticks,
            "{link}"
        );
    }
    assert_eq!(
        summary["waits"]["agents"],
        serde_json::json!([{"agent": "x5", "cycles": 20, "ticks": 20 * 7}])
    );
    assert!(
        sandbox
            .run(&["trace", "t.jsonl"])
            .text()
            .contains("waited most for x5")
    );

    let filters = [
        "--agent", "x5", "--kind", "upload", "--event", "deliver", "--ticks", "20..36",
    ];
    let timeline = sandbox
        .run(&[&["trace", "t.jsonl", "--timeline"], &filters[..]].concat())
        .text();
    assert_eq!(timeline.matches("after 10 ticks").count(), 2, "{timeline}");
    let listed = sandbox.json(&[&["trace", "t.jsonl", "--lines"], &filters[..]].concat());
    let ticks: Vec<f64> = listed["events"]
        .as_array()
        .unwrap()
        .iter()
        .map(|event| number(&event["tick"]))
        .collect();
    assert_eq!(ticks, [23.0, 36.0]);
}

#[test]
fn counts_and_arrows_agree_with_the_run() {
    let sandbox = Sandbox::new();
    let messages = &record(&sandbox, "t.jsonl", LOSSY, &["--trace-level", "all"])["messages"];
    assert!(number(&messages["dropped"]) > 0.0);
    let summary = sandbox.json(&["trace", "t.jsonl"]);
    for field in ["sent", "delivered", "dropped"] {
        let total: f64 = summary["links"]
            .as_array()
            .unwrap()
            .iter()
            .map(|link| number(&link[field]))
            .sum();
        assert_eq!(total, number(&messages[field]), "{field}");
    }
    let export = ["trace", "t.jsonl", "--perfetto", "t.json"];
    let arrows = number(&sandbox.json(&export)["arrows"]);
    assert_eq!(
        arrows,
        number(&messages["delivered"]) + number(&messages["dropped"])
    );
    let file: Value = serde_json::from_str(&sandbox.read("t.json")).unwrap();
    let lanes = file["traceEvents"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|event| event["name"] == "thread_name");
    assert_eq!(lanes.count(), 9);

    sandbox.run(&export).fails(2, &["--force"]);
    sandbox
        .run(&["trace", "t.jsonl", "--perfetto", "t.jsonl", "--force"])
        .fails(2, &["the trace itself"]);
    assert_eq!(
        sandbox.run(&["trace", "t.jsonl", "--lines"]).text(),
        sandbox.read("t.jsonl")
    );
}

#[test]
fn diff_finds_where_two_runs_part() {
    let sandbox = Sandbox::new();
    record(&sandbox, "a.jsonl", STRAGGLER, &[]);
    record(&sandbox, "b.jsonl", STRAGGLER, &[]);
    record(&sandbox, "c.jsonl", &STRAGGLER.replace("10", "11"), &[]);
    assert_eq!(
        sandbox.json(&["trace", "a.jsonl", "--diff", "b.jsonl"])["difference"],
        Value::Null
    );
    let differing = sandbox.run(&["trace", "a.jsonl", "--diff", "c.jsonl", "--json"]);
    let comparison: Value = serde_json::from_str(&differing.stdout).unwrap();
    // Eight sends and the seven prompt deliveries come first.
    assert_eq!(comparison["equal_events"], 15);
    assert_eq!(comparison["difference"]["first"]["from"], "x5");
    differing.fails(1, &["differ"]);
}

#[test]
fn a_cut_trace_is_read_and_a_damaged_one_refused() {
    let sandbox = Sandbox::new();
    record(&sandbox, "t.jsonl", STRAGGLER, &[]);
    let text = sandbox.read("t.jsonl");
    let cut = sandbox.run_on(&text[..text.len() - 9], &["trace", "-", "--json"]);
    assert!(cut.stderr.contains("cut short"));
    assert_eq!(cut.json()["events"], text.lines().count() - 1);
    sandbox.write("bad.jsonl", text.replacen("\"deliver\"", "deliver", 1));
    sandbox
        .run(&["trace", "bad.jsonl", "--perfetto", "bad.json"])
        .fails(2, &["bad.jsonl: line 9"]);
    assert!(!sandbox.path("bad.json").exists());
    sandbox
        .run(&["trace", "t.jsonl", "--agent", "x9"])
        .fails(2, &["x9"]);
}
