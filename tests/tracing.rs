//! Traces and logs: what they hold, and that nothing but the seed changes them.

use std::process::Command;

use serde_json::Value;

use crate::support::{Finished, Sandbox, case, number, repository};

fn lines(trace: &str) -> Vec<Value> {
    trace
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// The outcome and trace of 400 ticks of the paper's problem.
fn traced(extra: &[&str]) -> (Value, String) {
    let (sandbox, paper) = (Sandbox::new(), case("paper"));
    let outcome = sandbox.json(
        &[
            &["run", &paper, "--ticks", "400", "--trace", "t.jsonl"],
            extra,
        ]
        .concat(),
    );
    (outcome, sandbox.read("t.jsonl"))
}

#[test]
fn only_the_seed_changes_the_trace_and_fingerprint() {
    let all = |extra: &[&str]| {
        let (outcome, trace) = traced(&[&["--trace-level", "all"], extra].concat());
        (outcome["fingerprint"].clone(), trace)
    };
    let expected = all(&[]);
    for extra in [
        &[][..],
        &["--jitter", "1"],
        &["--jitter", "2"],
        &["--engine", "fast"],
        &["-vv"],
    ] {
        assert!(all(extra) == expected, "{extra:?}");
    }
    let other = all(&["--seed", "2"]);
    assert!(other.0 != expected.0 && other.1 != expected.1);
    assert_eq!(
        Sandbox::new().json(&["run", &case("paper"), "--ticks", "400"])["fingerprint"],
        expected.0
    );
}

#[test]
#[cfg(target_os = "linux")]
fn one_core_gives_the_same_trace() {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let allowed = status
        .split("Cpus_allowed_list:")
        .nth(1)
        .unwrap()
        .trim_start();
    let core: String = allowed.chars().take_while(char::is_ascii_digit).collect();
    let mut command = Command::new("taskset");
    command.args([
        "-c",
        &core,
        env!("CARGO_BIN_EXE_saddlesim"),
        "run",
        &case("paper"),
        "--ticks",
        "400",
    ]);
    let trace = Finished::from(
        command
            .args(["--trace", "-", "--trace-level", "all"])
            .output()
            .unwrap(),
    )
    .text();
    assert!(trace == traced(&["--trace-level", "all"]).1);
}

#[test]
fn a_full_trace_holds_every_message() {
    let (outcome, trace) = traced(&["--trace-level", "all"]);
    let lines = lines(&trace);
    let count = |event: &str| lines.iter().filter(|line| line["event"] == event).count() as f64;
    assert_eq!(count("send"), number(&outcome["messages"]["sent"]));
    assert_eq!(count("deliver"), number(&outcome["messages"]["delivered"]));
    // The paper's eight pairs of neighbors swap states at every tick.
    assert_eq!(outcome["messages_by_kind"]["state"]["sent"], 16 * 400);
    let last_dual = lines
        .iter()
        .rfind(|line| line["event"] == "deliver" && line["kind"] == "dual")
        .unwrap();
    assert_eq!(last_dual["payload"], outcome["mu"]);
    let first = r#"{"tick":0,"event":"send","kind":"upload","from":"x1","to":"cloud","cycle":0,"id":0,"payload":[0.0,0.0]}"#;
    assert_eq!(trace.lines().next(), Some(first));
}

#[test]
fn a_limited_trace_is_the_full_one_filtered() {
    let full = lines(&traced(&["--trace-level", "all"]).1);
    let expect = |extra: &[&str], keep: &dyn Fn(&Value) -> bool| {
        let expected: Vec<Value> = full.iter().filter(|line| keep(line)).cloned().collect();
        for engine in ["threads", "fast"] {
            assert!(
                !expected.is_empty()
                    && lines(&traced(&[extra, &["--engine", engine]].concat()).1) == expected,
                "{extra:?}"
            );
        }
    };
    expect(&[], &|line| line["kind"] != "state");
    expect(
        &["--trace-level", "all", "--trace-ticks", "100..130"],
        &|line| (100.0..=130.0).contains(&number(&line["tick"])),
    );
    expect(
        &["--trace-kind", "state,dual", "--trace-agent", "x7"],
        &|line| line["kind"] != "upload" && (line["from"] == "x7" || line["to"] == "x7"),
    );
    Sandbox::new()
        .run(&["run", &case("paper"), "--trace", "t", "--trace-agent", "x9"])
        .fails(2, &["x9"]);
}

#[test]
fn logs_show_each_event_in_its_actors_span() {
    let (sandbox, lossy) = (Sandbox::new(), repository("configs/regimes/lossy.toml"));
    let arguments = ["run", &lossy, "--ticks", "300", "--json"];
    // So short a run ends with one warning, and without a log that is all.
    let warning = sandbox.run(&arguments).stderr;
    assert!(warning.starts_with("warning: The run ends far") && warning.lines().count() == 1);
    let log = |filter: &str| {
        let mut command = sandbox.command(&arguments);
        let mut finished = Finished::from(command.env("RUST_LOG", filter).output().unwrap());
        finished.stderr = finished.stderr.strip_suffix(&warning).unwrap().into();
        finished
    };
    let all = log("trace");
    let count = |text: &str| all.stderr.matches(text).count() as f64;
    let messages = &serde_json::from_str::<Value>(&all.stdout).unwrap()["messages"];
    assert_eq!(
        [
            count(": send "),
            count(": deliver "),
            count("scheduler: drop ")
        ],
        ["sent", "delivered", "dropped"].map(|field| number(&messages[field]))
    );
    assert!(
        all.stderr
            .contains("agent{name=north}: send tick=0 kind=upload"),
        "{}",
        &all.stderr[..500]
    );
    assert!(
        log("info")
            .stderr
            .lines()
            .all(|line| line.contains("cloud: dual update tick="))
    );
    let one_agent = log("[agent{name=east}]=debug").stderr;
    assert!(
        !one_agent.is_empty()
            && one_agent
                .lines()
                .all(|line| line.contains("agent{name=east}")),
        "{one_agent}"
    );
    assert_eq!(
        sandbox.run(&[&arguments[..], &["-v"]].concat()).stderr,
        log("debug").stderr + &warning
    );
}
