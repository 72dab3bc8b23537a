//! `[scaling]` changes the units in which the method works, and none that a user sees.

use serde_json::Value;

use crate::support::{Sandbox, assert_close, number, numbers};

/// One of each kind of set and term.
const MIXED: &str = r#"
agents = [
  { name = "a", set = "box([1, -5], [9, 5])", cost = "-3 * log(a[1]) + abs(a[2] - 1)", constraints = ["a[1] + a[2] <= 6"] },
  { name = "b", set = "ball([1, 2], 3)", cost = "sumsq(b - [9, 0]) + softplus(b[1] - 2 * b[2])" },
  { name = "c", count = 2, set = "simplex(3, 2)", cost = "i * sumsq(c[i] - [2, 1, -1])" },
]
problem.shared_cost = "(a[1] - b[1])^2 / 9"
problem.constraints = ["sumsq(b) + c[1][1] <= 12", "a[1] + c[2][2] == 4"]
method.dual_start = [0.5, -1]
stop.ticks = 3000
"#;

const UNITS: &str = r#"
[scaling]
cost = 4
origin = "start"
constraints = [8, 0.5]
states = { "c[2]" = [1, 0.5, 2], a = [2, 3], b = 0.7, c = 0.6 }
"#;

#[test]
fn the_optimum_and_the_start_are_the_same_in_any_units() {
    let sandbox = Sandbox::new();
    sandbox.write("plain.toml", MIXED);
    sandbox.write("scaled.toml", format!("{MIXED}{UNITS}"));
    let optimum = &sandbox.json(&["check", "plain.toml"])["optimum"];
    let start = sandbox.json(&["run", "plain.toml", "--ticks", "0"]);
    for origin in ["start", "center", "0.25"] {
        let scaled = ["scaled.toml", "--set", &format!("scaling.origin={origin}")];
        let found = &sandbox.json(&[&["check"], &scaled[..]].concat())["optimum"];
        assert_close(&numbers(&found["x"]), &numbers(&optimum["x"]), 1e-6, origin);
        assert_close(
            &[number(&found["objective"])],
            &[number(&optimum["objective"])],
            1e-7,
            origin,
        );
        let found = sandbox.json(&[&["run", "--ticks", "0"], &scaled[..]].concat());
        for field in ["x", "mu"] {
            assert_close(
                &numbers(&found[field]),
                &numbers(&start[field]),
                1e-12,
                field,
            );
        }
    }
}

/// With x = 10 + 4z, the cost over 8 and the constraint over 2, `scaled` is `restated`.
#[test]
fn a_scaled_run_is_that_of_the_problem_restated_by_hand() {
    let sandbox = Sandbox::new();
    let rest = "method = { alpha = 0.05, tau = 0.02 }\nstop.ticks = 900\nnetwork.uplink_loss = 0.1";
    sandbox.write(
        "scaled.toml",
        format!(
            "agents = [{{ name = 'x', set = 'box(2, 30)', cost = '(x - 26)^2', start = 6 }}]
         problem.constraints = ['x <= 18']
         scaling = {{ cost = 8, states = 4, origin = 10, constraints = 2 }}\n{rest}"
        ),
    );
    sandbox.write(
        "restated.toml",
        format!(
            "agents = [{{ name = 'x', set = 'box(-2, 5)', cost = '2 * (x - 4)^2', start = -1 }}]
         problem.constraints = ['2 * x <= 4']\n{rest}"
        ),
    );
    let [scaled, restated] = ["scaled", "restated"].map(|name| {
        let (file, trace) = (format!("{name}.toml"), format!("{name}.jsonl"));
        sandbox.json(&["run", &file, "--out", name, "--trace", &trace, "--report"])
    });
    let same = |found: &Value, restated: &Value, [shift, factor]: [f64; 2], what: &str| {
        assert_close(
            &[number(found)],
            &[shift + factor * number(restated)],
            1e-9,
            what,
        );
    };
    let (state, multiplier) = ([10.0, 4.0], [0.0, 4.0]);
    same(&scaled["x"][0], &restated["x"][0], state, "x");
    same(
        &scaled["states"]["x"][0],
        &restated["x"][0],
        state,
        "states",
    );
    same(&scaled["mu"][0], &restated["mu"][0], multiplier, "mu");
    let factors = [
        ("primal_error", 4.0),
        ("dual_error", 4.0),
        ("objective", 8.0),
        ("max_violation", 2.0),
        ("primal_residual", 2.0),
        ("dual_residual", 2.0),
    ];
    for (field, factor) in factors
        .into_iter()
        .chain([("optimum_error", 4.0), ("objective_gap", 1.0)])
    {
        same(&scaled[field], &restated[field], [0.0, factor], field);
    }
    let last_row = |file: &str| -> Vec<Value> {
        let text = sandbox.read(file);
        let cells = text.lines().last().unwrap().split(',');
        cells
            .map(|cell| cell.parse::<f64>().unwrap_or(0.0).into())
            .collect()
    };
    let [found, expected] = ["scaled/history.csv", "restated/history.csv"].map(last_row);
    for ((field, factor), column) in factors.into_iter().zip(5..) {
        same(&found[column], &expected[column], [0.0, factor], field);
    }
    let [found, expected] = ["scaled/snapshots.csv", "restated/snapshots.csv"].map(last_row);
    same(&found[2], &expected[2], state, "snapshot of x");
    same(&found[3], &expected[3], multiplier, "snapshot of mu");
    let traces = ["scaled.jsonl", "restated.jsonl"].map(|file| sandbox.read(file));
    assert!(traces[0].lines().count() > 50);
    for lines in traces[0].lines().zip(traces[1].lines()) {
        let [found, expected] =
            <[&str; 2]>::from(lines).map(|line| serde_json::from_str::<Value>(line).unwrap());
        let units = if found["kind"] == "dual" {
            multiplier
        } else {
            state
        };
        same(
            &found["payload"][0],
            &expected["payload"][0],
            units,
            "payload",
        );
    }
    assert_eq!(
        sandbox.json(&["replay", "scaled"])["fingerprint"],
        scaled["fingerprint"]
    );
    let sweep = sandbox.json(&[
        "sweep",
        "scaled.toml",
        "--vary",
        "scaling.cost=8,16",
        "--out",
        "s",
    ]);
    assert_eq!(
        sweep["cells"][0]["primal_error"]["median"],
        scaled["primal_error"]
    );
    assert_ne!(
        sweep["cells"][1]["primal_error"]["median"],
        scaled["primal_error"]
    );
}

#[test]
fn scaled_states_stay_in_their_sets_in_both_engines() {
    let sandbox = Sandbox::new();
    sandbox.write("s.toml", format!("{MIXED}{UNITS}"));
    let [threads, fast] =
        ["threads", "fast"].map(|engine| sandbox.json(&["run", "s.toml", "--engine", engine]));
    assert_eq!(threads["fingerprint"], fast["fingerprint"]);
    let x = numbers(&fast["x"]);
    assert!(x[0] + x[1] <= 6.0 + 1e-12 && (x[2] - 1.0).hypot(x[3] - 2.0) <= 3.0 + 1e-12);
    for simplex in x[4..].chunks(3) {
        assert!(
            simplex.iter().all(|&entry| entry >= 0.0) && simplex[2] == 0.0,
            "{simplex:?}"
        );
        assert_close(&[simplex.iter().sum()], &[2.0], 1e-12, "total");
    }
}

#[test]
fn senseless_units_are_refused_with_their_place() {
    let sandbox = Sandbox::new();
    sandbox.write("s.toml", format!("{MIXED}{UNITS}"));
    for (setting, mention) in [
        ("scaling.cost=0", "above 0"),
        ("scaling.states.a=[1, -1]", "above 0"),
        ("scaling.states.b=[1, 2]", "`b`: the entries of a ball"),
        ("scaling.states.d=1", "no agent named `d`"),
        ("scaling.constraints=[1]", "needs length 2"),
        ("scaling.origin=middle", "middle"),
        ("scaling.cost=1e-320", "overflows"),
        ("scaling.orign=1", "`origin`"),
    ] {
        sandbox
            .run(&["check", "s.toml", "--set", setting])
            .fails(2, &[mention, "-->"]);
    }
}
