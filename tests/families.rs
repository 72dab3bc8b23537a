//! Problems stated with families, private constraints, data files and kinks.

use std::fs;
use std::ops::ControlFlow;

use saddlesim::observe::Cycle;
use saddlesim::{Engine, RunOptions, Scenario, Simulation};
use serde_json::Value;

use crate::support::{Sandbox, assert_close, number, numbers, repository};

const PROBLEMS: [&str; 7] = [
    "charging",
    "lasso",
    "logistic",
    "microgrid",
    "platoon",
    "rendezvous",
    "valley",
];
const SHIPPED: [&str; 4] = ["charging", "platoon", "microgrid", "lasso"];

fn problem(name: &str) -> String {
    repository(&format!("tests/problems/families/{name}.toml"))
}

fn shipped(name: &str) -> String {
    repository(&format!("configs/{name}.toml"))
}

/// The expected values are from CVXPY with Clarabel.
#[test]
fn check_finds_each_optimum() {
    for name in PROBLEMS {
        let expected = fs::read_to_string(problem(name).replace(".toml", ".json")).unwrap();
        let expected = number(&serde_json::from_str::<Value>(&expected).unwrap()["objective"]);
        let found =
            number(&Sandbox::new().json(&["check", &problem(name)])["optimum"]["objective"]);
        assert_close(&[found / expected], &[1.0], 1e-6, name);
    }
}

#[test]
fn the_engines_agree_and_a_folder_resumes_and_replays_without_its_data() {
    for name in SHIPPED {
        let (sandbox, scenario) = (Sandbox::new(), shipped(name));
        let unbroken = sandbox.json(&["run", &scenario, "--ticks", "400", "--engine", "threads"]);
        let shorter = Scenario::from_path(&scenario)
            .unwrap()
            .with("stop.ticks", 400)
            .unwrap();
        let options = RunOptions::default()
            .engine(Engine::Fast)
            .out(sandbox.path("run"));
        let mut stop_early = |cycle: &Cycle| match cycle.index {
            0 => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        };
        let stopped = Simulation::new(&shorter)
            .unwrap()
            .observe(&options, &mut stop_early);
        assert!((1..400).contains(&stopped.unwrap().ticks));
        let resumed = sandbox.json(&["resume", "run"]);
        for field in ["x", "mu", "states", "fingerprint"] {
            assert_eq!(resumed[field], unbroken[field], "{name}: {field}");
        }
        sandbox.run(&["replay", "run"]).text();
        sandbox.run(&["report", "run"]).text();
    }
}

#[test]
fn results_come_by_name_and_meet_the_private_constraints() {
    let sandbox = Sandbox::new();
    let outcome = sandbox.json(&["run", &problem("platoon"), "--ticks", "60"]);
    let second = numbers(&outcome["states"]["car[2]"]);
    assert_eq!(second, numbers(&outcome["x"])[45..90]);
    let [v, u] = ["v", "u"].map(|part| numbers(&outcome["variables"][format!("car[2].{part}")]));
    assert_eq!(v, second[15..30]);
    let speeds = u.iter().scan(22.0, |speed, u| {
        Some(*speed + 0.5 * u).inspect(|next| *speed = *next)
    });
    assert_close(&v, &Vec::from_iter(speeds), 1e-9, "speeds");

    sandbox.write(
        "s.toml",
        "[[agents]]\nname = 'p'\ncount = 2\nset = 'box(i, 9, size = 2)'\n[problem]",
    );
    let summary = sandbox.run(&["run", "s.toml", "--ticks", "9"]).text();
    assert!(
        summary
            .lines()
            .any(|line| line.contains("p[2]") && line.contains("[2, 2]")),
        "{summary}"
    );
}

#[test]
fn traces_are_filtered_by_family_and_member() {
    let (sandbox, scenario) = (Sandbox::new(), shipped("microgrid"));
    sandbox.json(&[
        "run",
        &scenario,
        "--ticks",
        "200",
        "--trace",
        "t.jsonl",
        "--trace-agent",
        "battery,grid",
    ]);
    let trace = sandbox.read("t.jsonl");
    let seen =
        |text: &str| ["battery[1]", "battery[2]", "grid", "diesel"].map(|name| text.contains(name));
    assert_eq!(seen(&trace), [true, true, true, false]);
    let filtered = |agent| seen(&sandbox.run(&["trace", "t.jsonl", "--agent", agent]).text());
    assert_eq!(filtered("battery"), [true, true, false, false]);
    assert_eq!(filtered("battery[2]"), [false, true, false, false]);
    let missing = sandbox.run(&[
        "run",
        &scenario,
        "--trace",
        "t.jsonl",
        "--trace-agent",
        "battery[3]",
    ]);
    missing.fails(2, &["battery[3]"]);
}

#[test]
fn a_sweep_over_the_size_can_be_repeated_from_its_folder() {
    let sandbox = Sandbox::new();
    let sweep = |scenario: &str, out: &str| {
        let flags = [
            "--set",
            "params.N=2",
            "--set",
            "stop.ticks=200",
            "--vary",
            "params.N=1..4",
            "--seeds",
            "2",
        ];
        sandbox.json(&[&["sweep", scenario, "--out", out], &flags[..]].concat());
        sandbox.read(&format!("{out}/results.csv"))
    };
    let first = sweep(&shipped("lasso"), "first");
    assert_eq!(first.lines().count(), 9);
    assert!(!first.contains("invalid"), "{first}");
    assert_eq!(sweep("first/scenario.toml", "again"), first);
}

#[test]
fn mistakes_name_the_member() {
    let table = [
        (
            "agents.ev.constraints=sum(ev[i]) == 1 - 1000 * max(0, i - 6)",
            ["`ev[7]`", "empty"],
        ),
        (
            "agents.ev[3].constraints.2=sumsq(ev[i]) <= 9",
            ["`ev[3]`", "curved"],
        ),
        (
            "agents.ev.constraints=ev[i] <= ev[1]",
            ["`ev[2]` reads `ev[1]`", "problem.constraints"],
        ),
        (
            "agents.ev.cost=price[i] * ev[i][1]",
            ["`ev[25]`", "index 25 is past the end"],
        ),
        ("params.N=51", ["`ev[51]`", "a vector of 50 entries"]),
        (
            "problem.constraints=ev[k] <= ev[k + 1] for k in 1..N",
            ["`ev`, a family of 50", "k = 50"],
        ),
        ("agents.ev.count=1e9", ["whole number", "4000000"]),
        (
            "problem.shared_cost=sum(sum(sum(a for a in 1..999) for b in 1..999) for c in 1..999)",
            ["`for`", "limit"],
        ),
        (
            "problem.constraints=abs(ev[1]) <= 3",
            ["not smooth", "x <= r and -x <= r"],
        ),
    ];
    for (setting, mentions) in table {
        Sandbox::new()
            .run(&["check", &problem("charging"), "--set", setting])
            .fails(2, &mentions);
    }
}
