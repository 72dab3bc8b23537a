//! `[robots]`, `stop.updates`, `--waypoints` and `--realtime`. The robots' figures are worked out
//! afresh from the lines of waypoints.

use std::f64::consts::{PI, TAU};
use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::time::Instant;

use serde_json::{Value, json};

use crate::support::{Finished, Sandbox, assert_close, case, number, numbers, repository};

/// The paper's range constraints: two robots, and the most that their squared distance may be.
const RANGES: [(usize, usize, f64); 5] = [
    (0, 1, 0.6),
    (0, 4, 1.2),
    (6, 7, 1.8),
    (0, 2, 0.4),
    (3, 5, 0.9),
];

const NOISE: &str = "--set robots.position_noise=0.001 --set robots.heading_noise=0.005";

/// `run` on the hardware experiment, with flags that hold no spaces.
fn experiment(flags: &str) -> Vec<String> {
    let scenario = repository("configs/paper-robots.toml");
    let words = ["run", &scenario]
        .into_iter()
        .chain(flags.split_whitespace());
    words.map(String::from).collect()
}

fn words(arguments: &[String]) -> Vec<&str> {
    arguments.iter().map(String::as_str).collect()
}

fn run(sandbox: &Sandbox, flags: &str) -> Value {
    sandbox.json(&words(&experiment(flags)))
}

fn lines(text: &str) -> Vec<Value> {
    let parse = |line| serde_json::from_str(line).unwrap();
    text.lines().map(parse).collect()
}

/// A field of a control period's lines, flat like x.
fn flat(period: &[Value], field: &str) -> Vec<f64> {
    let entries = period.iter().map(|line| numbers(&line[field]));
    entries.flat_map(|entry| [entry[0], entry[1]]).collect()
}

fn apart(x: &[f64], a: usize, y: &[f64], b: usize) -> f64 {
    (x[2 * a] - y[2 * b]).hypot(x[2 * a + 1] - y[2 * b + 1])
}

#[test]
fn the_hardware_experiment_stops_as_the_papers_did_and_its_robots_change_nothing() {
    let sandbox = Sandbox::new();
    let outcome = run(&sandbox, "--engine fast --out run --report");
    assert_eq!(outcome["stop_reason"], "updates");
    let history = sandbox.read("run/history.csv");
    let totals = history
        .lines()
        .skip(1)
        .zip(1..)
        .map(|(row, updates)| row.split(',').nth(1).unwrap().parse::<u64>().unwrap() + updates);
    let reached = Vec::from_iter(totals.filter(|&total| total >= 75_000));
    let total = number(&outcome["ticks"]) + number(&outcome["dual_updates"]);
    assert_eq!(reached, [total as u64]);

    let ticks = outcome["ticks"].to_string();
    let bare = sandbox.json(&["run", &case("paper"), "--engine", "fast", "--ticks", &ticks]);
    assert_eq!(outcome["fingerprint"], bare["fingerprint"]);
    assert!(bare.get("robots").is_none());

    let reference = std::fs::read_to_string(repository("tests/cases/paper.json")).unwrap();
    let saddle = numbers(&serde_json::from_str::<Value>(&reference).unwrap()["saddle"]["x"]);
    let positions = numbers(&outcome["robots"]["positions"]);
    let squares = positions.iter().zip(saddle).map(|(a, b)| (a - b).powi(2));
    let error = number(&outcome["robots"]["error"]);
    assert_close(&[error], &[squares.sum::<f64>().sqrt()], 1e-6, "error");
    assert_close(&[error], &[0.0689], 0.015, "the published error");
    assert_close(&positions, &numbers(&outcome["x"]), 0.002, "positions");
    let report = sandbox.read("run/report.html");
    assert!(report.contains("id=\"final-positions\"") && report.contains("id=\"robots\""));
}

#[test]
fn stop_updates_outlasts_the_default_ticks_but_not_stated_ones() {
    let sandbox = Sandbox::new();
    // Cycles end at multiples of 9, so the total is a multiple of 10.
    let stop = |flags: &str| {
        let flags = format!("--engine fast --set robots= --set network.round_trip=9 {flags}");
        let outcome = run(&sandbox, &flags);
        json!([
            outcome["ticks"],
            outcome["dual_updates"],
            outcome["stop_reason"]
        ])
    };
    assert_eq!(stop("--set stop.updates=100"), json!([90, 10, "updates"]));
    assert_eq!(stop("--set stop.updates=101"), json!([99, 11, "updates"]));
    assert_eq!(
        stop("--set stop.updates=101 --ticks 95"),
        json!([95, 10, "ticks"])
    );
    assert_eq!(
        stop("--set stop.updates=3e5"),
        json!([270_000, 30_000, "updates"])
    );
}

#[test]
fn no_wheel_passes_its_limit_and_no_robot_moves_sideways() {
    let other = "--set robots.wheel_radius=0.05 --set robots.wheel_base=0.3 \
                 --set robots.max_wheel_speed=4 --set robots.position_noise=0.3";
    for (flags, [radius, base, limit]) in [("", [0.021, 0.0885, 15.0]), (other, [0.05, 0.3, 4.0])] {
        let sandbox = Sandbox::new();
        run(
            &sandbox,
            &format!("--engine fast --ticks 4000 --waypoints w {flags}"),
        );
        let poses = Vec::from_iter(
            lines(&sandbox.read("w"))
                .iter()
                .map(|l| numbers(&l["pose"])),
        );
        let mut fastest: f64 = 0.0;
        for (from, to) in poses.iter().zip(&poses[8..]) {
            let turn = (to[2] - from[2] + PI).rem_euclid(TAU) - PI;
            let (sin, cos) = (from[2] + turn / 2.0).sin_cos();
            let (dx, dy) = (to[0] - from[0], to[1] - from[1]);
            assert!((dy * cos - dx * sin).abs() < 1e-13, "{from:?} {to:?}");
            let bend = if turn == 0.0 {
                1.0
            } else {
                turn / 2.0 / (turn / 2.0).sin()
            };
            let rim = dx.hypot(dy) * bend + turn.abs() * base / 2.0;
            fastest = fastest.max(rim / 0.033 / radius);
        }
        assert_close(&[fastest], &[limit], 1e-9, "the fastest wheel");
    }
}

#[test]
fn the_figures_are_those_of_the_lines() {
    let sandbox = Sandbox::new();
    let flags = "--engine fast --set robots.violation_tolerance=0.2 --set robots.diameter=0.25 --waypoints w";
    // One period more shows where the shorter run's robots end.
    run(&sandbox, &format!("{flags} --ticks 4951"));
    let all = lines(&sandbox.read("w"));
    let outcome = run(&sandbox, &format!("{flags} --ticks 4950"));
    assert_eq!(lines(&sandbox.read("w")), all[..300 * 8]);

    let (mut lags, mut spacings, mut violations) = (Vec::new(), Vec::new(), Vec::new());
    for (index, period) in all.chunks(8).enumerate() {
        for (robot, line) in period.iter().enumerate() {
            assert_eq!(line["agent"], format!("x{}", robot + 1));
            assert_eq!(line["tick"], index * 33 / 2);
            assert_close(
                &[number(&line["time"])],
                &[index as f64 * 0.033],
                1e-12,
                "time",
            );
        }
        let (at, to) = (flat(period, "pose"), flat(period, "waypoint"));
        lags.extend((0..8).map(|robot| apart(&at, robot, &to, robot)));
        let pairs = (0..8).flat_map(|b| (0..b).map(move |a| (a, b)));
        spacings.push(
            pairs
                .map(|(a, b)| apart(&at, a, &at, b))
                .fold(9.0, f64::min),
        );
        let excess = RANGES.map(|(a, b, most)| apart(&at, a, &at, b).powi(2) - most);
        violations.push(excess.into_iter().fold(0.0, f64::max));
    }
    let most = |values: &[f64]| values.iter().copied().fold(0.0, f64::max);
    let time = |values: &[f64], holds: fn(&&f64) -> bool| {
        values[..300].iter().filter(holds).count() as f64 * 0.033
    };
    let robots = &outcome["robots"];
    for (name, expected) in [
        ("duration", 9.9),
        ("max_lag", most(&lags)),
        ("mean_lag", lags.iter().sum::<f64>() / 301.0 / 8.0),
        ("final_lag", most(&lags[300 * 8..])),
        (
            "closest_approach",
            spacings.iter().copied().fold(9.0, f64::min),
        ),
        ("overlap_time", time(&spacings, |&&spacing| spacing < 0.25)),
        ("max_violation", most(&violations)),
        ("final_violation", violations[300]),
        ("violation_time", time(&violations, |&&excess| excess > 0.2)),
    ] {
        assert!(expected > 0.0, "{name}");
        assert_close(&[number(&robots[name])], &[expected], 1e-12, name);
    }
    let end = &all[300 * 8..];
    assert_close(
        &numbers(&robots["positions"]),
        &flat(end, "pose"),
        1e-12,
        "positions",
    );
    assert_eq!(flat(end, "waypoint"), numbers(&outcome["x"]));
    assert!(
        outcome["warnings"]
            .to_string()
            .contains("no collision avoidance")
    );
}

#[test]
fn both_engines_and_a_replay_give_the_same_paths_in_the_users_units() {
    let scaled = "--set constants= --set scaling.states=4 --set scaling.origin=0.5";
    let plain = "--set method.accelerator=false --set network.neighbor_delay=2";
    let separable = "--set problem.shared_cost=0 --set problem.constraints=['x1[1]+x2[1]>=0']";
    let others = ["anchored", "dual-decomposition", "admm", "peer-admm"]
        .map(|name| format!("{separable} --set method.algorithm={name}"));
    let own = ["", scaled, plain, "--set robots.tick_ms=100"];
    for flags in own.into_iter().chain(words(&others)) {
        let sandbox = Sandbox::new();
        let flags = format!("--set stop.ticks=331 {NOISE} {flags}");
        let threads = run(&sandbox, &format!("{flags} --out run --waypoints threads"));
        let fast = run(&sandbox, &format!("{flags} --engine fast --waypoints fast"));
        let replayed = sandbox.json(&["replay", "run", "--waypoints", "replayed"]);
        let expected = sandbox.read("threads");
        for (outcome, file) in [(fast, "fast"), (replayed, "replayed")] {
            assert_eq!(outcome["robots"], threads["robots"], "{flags}");
            assert!(sandbox.read(file) == expected, "{flags}");
        }
        let bare = run(&sandbox, &format!("{flags} --engine fast --set robots="));
        assert_eq!(bare["fingerprint"], threads["fingerprint"], "{flags}");
        let before = run(
            &sandbox,
            &format!("{flags} --engine fast --set robots= --ticks 330"),
        );
        let all = lines(&expected);
        assert_eq!(
            flat(&all[all.len() - 8..], "waypoint"),
            numbers(&before["x"]),
            "{flags}"
        );
    }
}

#[test]
fn the_noise_follows_the_seed() {
    let sandbox = Sandbox::new();
    let robots = |flags: &str| {
        let fixed = "--engine fast --ticks 500 --set network.round_trip=0";
        run(&sandbox, &format!("{fixed} {flags}"))["robots"].take()
    };
    assert_eq!(robots("--seed 1"), robots("--seed 2"));
    let noisy = |seed: u64| robots(&format!("{NOISE} --seed {seed}"));
    assert_ne!(noisy(1), noisy(2));
}

#[test]
fn a_run_that_was_stopped_resumes_to_the_same_paths() {
    let sandbox = Sandbox::new();
    let whole = run(
        &sandbox,
        &format!("{NOISE} --ticks 1500 --engine fast --out whole --waypoints whole.jsonl"),
    );
    let scenario = saddlesim::Scenario::from_path(sandbox.path("whole/scenario.toml")).unwrap();
    let options = saddlesim::RunOptions::default()
        .out(sandbox.path("cut"))
        .waypoints(sandbox.path("cut.jsonl"));
    let mut stop = |cycle: &saddlesim::observe::Cycle| match cycle.index {
        ..10 => std::ops::ControlFlow::Continue(()),
        _ => std::ops::ControlFlow::Break(()),
    };
    let simulation = saddlesim::Simulation::new(&scenario).unwrap();
    assert!(simulation.observe(&options, &mut stop).unwrap().ticks < 1500);
    // As after a kill, the file goes on past the checkpoint.
    sandbox.write("cut.jsonl", sandbox.read("cut.jsonl") + "{\"time\":1");

    let resumed = sandbox.json(&["resume", "cut", "--engine", "fast"]);
    assert_eq!(resumed["robots"], whole["robots"]);
    for end in [".jsonl", "/robot-paths.csv"] {
        let [cut, whole] = ["cut", "whole"].map(|name| sandbox.read(&format!("{name}{end}")));
        assert!(cut == whole, "{end}");
    }
}

#[test]
fn a_reader_gets_each_line_as_it_falls_due_and_ends_the_run_by_leaving() {
    let sandbox = Sandbox::new();
    // The second period is half a second away, and the run's end is hours away.
    let flags = "--set robots.control_period_ms=500 --set robots.tick_ms=100 --engine fast";
    let arguments = experiment(&format!("{flags} --realtime --waypoints - --out run"));
    let mut command = sandbox.command(&words(&arguments));
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let first = BufReader::new(child.stdout.take().unwrap()).lines().take(8);
    let first = lines(&Vec::from_iter(first.map(Result::unwrap)).join("\n"));
    assert_eq!(first[7]["agent"], "x8");
    let finished = Finished::from(child.wait_with_output().unwrap());
    assert!(!finished.stderr.contains("error:"), "{finished:?}");
    finished.fails(0, &["reader has left", "saddlesim resume run"]);
    let summary: Value = serde_json::from_str(&sandbox.read("run/summary.json")).unwrap();
    // A buffer that waited to be full would hold back some fifty periods.
    assert!(number(&summary["ticks"]) < 150.0, "{}", summary["ticks"]);
}

#[test]
fn real_time_changes_no_bit_and_says_when_it_cannot_keep_up() {
    let sandbox = Sandbox::new();
    let flags = "--ticks 200 --engine fast --waypoints";
    let began = Instant::now();
    let paced = run(&sandbox, &format!("{flags} paced --realtime"));
    assert!(began.elapsed().as_secs_f64() >= 0.4);
    assert_eq!(paced, run(&sandbox, &format!("{flags} free")));
    assert!(sandbox.read("paced") == sandbox.read("free"));

    let hopeless =
        "--ticks 200 --realtime --set robots.tick_ms=1e-9 --set robots.control_period_ms=1e-7";
    sandbox
        .run(&words(&experiment(hopeless)))
        .fails(0, &["behind the wall clock"]);
}

#[test]
fn a_sweep_has_the_figures_of_its_runs() {
    let sandbox = Sandbox::new();
    let mut sweep = experiment("--ticks 2000 --vary network.round_trip=5,200 --seeds 3 --out s");
    sweep[0] = "sweep".into();
    assert!(
        sandbox
            .run(&words(&sweep))
            .text()
            .contains("closest approach")
    );
    let column = |file: &str, name: &str| {
        let text = sandbox.read(file);
        let mut rows = text.lines().map(|row| Vec::from_iter(row.split(',')));
        let index = rows.next().unwrap().iter().position(|found| *found == name);
        Vec::from_iter(rows.map(|row| row[index.unwrap()].parse::<f64>().unwrap()))
    };
    let last = run(
        &sandbox,
        "--ticks 2000 --engine fast --set network.round_trip=200 --seed 3",
    );
    for name in [
        "error",
        "max_lag",
        "closest_approach",
        "max_violation",
        "violation_time",
    ] {
        let values = column("s/results.csv", &format!("robots_{name}"));
        assert_eq!(values[5], number(&last["robots"][name]), "{name}");
        let pick = if name == "closest_approach" {
            f64::min
        } else {
            f64::max
        };
        let worst = values[3..].iter().copied().reduce(pick);
        assert_eq!(
            Some(column("s/summary.csv", &format!("robots_{name}_worst"))[1]),
            worst
        );
    }
}

const ROVERS: &str = r#"
    [[agents]]
    name = "rover"
    count = 2
    set = "box([-900, -900], [900, 900])"
    cost = "sumsq(rover[i] - [800, 100 * i])"
    start = [800, "100 * i"]
    [problem]
    [robots]
"#;

#[test]
fn a_robots_metres_become_the_unit_of_the_states() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "s.toml",
        format!("{ROVERS}start.rover = [[0, 100, 0], [0, 200, 0]]"),
    );
    let flags = ["--ticks", "500", "--set", "method.nu=1e-12", "--set"];
    for (unit, way) in [
        ("units.state=m", 0.315),
        ("units.state=cm", 31.5),
        ("units.state_scale=0.1", 3.15),
    ] {
        let outcome = sandbox.json(&[&["run", "s.toml"], &flags[..], &[unit]].concat());
        let positions = numbers(&outcome["robots"]["positions"]);
        assert_close(&positions, &[way, 100.0, way, 200.0], 1e-8, unit);
    }
    let unknown = sandbox.run(&[&["run", "s.toml"], &flags[..], &["units.state=ells"]].concat());
    unknown.fails(0, &["`ells` for metres"]);
}

#[test]
fn mistakes_are_refused_with_their_cause() {
    let sandbox = Sandbox::new();
    for (rest, mention) in [
        (
            "[[agents]]\nname = 'drone'\nset = 'free(3)'",
            "`drone` has dimension 3",
        ),
        ("model = 'roomba'", "unknown robot `roomba`"),
        ("wheel_bas = 1", "did you mean `wheel_base`?"),
        ("tick_ms = 0", "`tick_ms` must be above 0"),
        ("tick_ms = 1e12", "control periods"),
        ("wheel_radius = 1e300", "no size for a robot"),
        ("start = [0, 0, 0]", "for each robot: 2, not 1"),
        ("start = [[0, 0], [1, 1]]", "a pose is [x, y, heading]"),
        ("start.rove = [0, 0, 0]", "`rove`"),
    ] {
        sandbox.write("s.toml", format!("{ROVERS}{rest}"));
        sandbox
            .run(&["run", "s.toml"])
            .fails(2, &[mention, "s.toml:"]);
    }
    let before = sandbox.read("s.toml");
    for (flags, mention) in [
        ("--set robots= --realtime", "--realtime needs robots"),
        ("--set robots= --waypoints w", "--waypoints needs robots"),
        ("--waypoints s.toml", "not a file of waypoints"),
        ("--waypoints - --json", "standard output"),
        ("--waypoints - --trace -", "standard output"),
        ("--waypoints w --trace w", "the same file"),
        (
            "--out run --waypoints run/history.csv",
            "the run folder's own files",
        ),
    ] {
        sandbox.run(&words(&experiment(flags))).fails(2, &[mention]);
    }
    assert_eq!(sandbox.read("s.toml"), before);
}

#[test]
fn the_schemas_defaults_are_the_presets() {
    let schema = Sandbox::new().json(&["schema"]);
    let preset = saddlesim::Scenario::from_toml(ROVERS).unwrap().to_toml();
    let preset = preset.replace(".0\n", "\n");
    let keys = schema["properties"]["robots"]["properties"].as_object();
    for (key, property) in keys.unwrap().iter().filter(|(key, _)| *key != "start") {
        let line = format!("\n{key} = {}\n", property["default"]);
        assert!(preset.contains(&line), "{line}{preset}");
    }
}
