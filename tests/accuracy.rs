//! How good an answer is, what a run says of that, and how studies rank by it.

use std::fs;

use saddlesim::Scenario;
use saddlesim::study::{self, BoundaryQuestion, Measure, StudyOptions, SweepQuestion};
use serde_json::Value;

use crate::support::{Sandbox, assert_close, case, number, repository};

const MEASURES: [&str; 3] = ["objective_gap", "relative_violation", "optimum_error"];

fn measures(outcome: &Value) -> [f64; 3] {
    MEASURES.map(|name| number(&outcome[name]))
}

/// The outcome at the start of a problem in `a` and `b`, which is (3, 1).
fn at_start(cost: &str, constraint: &str) -> Value {
    let text = format!(
        "agents = [{{ name = 'a', set = 'box(-9, 9)', start = 3 }}, {{ name = 'b', set = 'box(-9, 9)', start = 1 }}]
         problem = {{ shared_cost = '{cost}', constraints = ['{constraint}'] }}"
    );
    let arguments = ["run", "-", "--ticks", "0", "--json"];
    Sandbox::new().run_on(&text, &arguments).json()
}

#[test]
fn the_measures_are_those_worked_out_by_hand_in_any_units() {
    // The optimum is (2, 1) at a cost of 4, and the start costs 1.
    for (cost, constraint, violation) in [
        ("1", "a <= 2", 0.5),
        ("1", "1e-9 * a <= 2e-9", 0.5),
        ("1e6", "a - 2 <= 0", 0.5),
        ("1", "a + 8 <= 10", 0.1),
    ] {
        let outcome = at_start(&format!("{cost} * ((a - 4)^2 + (b - 1)^2)"), constraint);
        assert_close(
            &measures(&outcome),
            &[-0.75, violation, 1.0],
            1e-6,
            constraint,
        );
    }
}

#[test]
fn sizes_of_zero_have_fallbacks_without_units() {
    for unit in ["1", "1e-6"] {
        // The optimum is (4, 4) at no cost. The gap is then a share of the start's.
        let cost = format!("{unit} * ((a - 4)^2 + (b - 4)^2)");
        let outcome = at_start(&cost, &format!("{unit} * (a - b) == 0"));
        assert_close(&measures(&outcome), &[1.0, 0.5, 10_f64.sqrt()], 1e-6, unit);
        // At (0, 0) the variables have no size either, so the start gives one.
        let outcome = at_start("a^2 + b^2", &format!("{unit} * a == {unit} * b"));
        assert_close(&measures(&outcome)[..2], &[1.0, 2.0 / 3.0], 1e-6, unit);
    }
}

#[test]
fn a_violation_of_one_percent_is_about_what_the_standard_problems_allow() {
    for name in ["dispatch", "logistic", "radio", "rendezvous"] {
        let file = |kind| repository(&format!("tests/problems/flat/{name}.{kind}"));
        let known: Value = serde_json::from_slice(&fs::read(file("json")).unwrap()).unwrap();
        let run =
            Sandbox::new().json(&["run", &file("toml"), "--engine", "fast", "--ticks", "900"]);
        let [objective, optimal] = [&run, &known].map(|json| number(&json["objective"]));
        let (gap, expected) = (
            number(&run["objective_gap"]),
            (objective - optimal) / optimal.abs(),
        );
        assert_close(&[gap], &[expected], 1e-5 * (1.0 + gap.abs()), name);
        let allowed = 0.01 * number(&run["max_violation"]) / number(&run["relative_violation"]);
        let share = allowed / number(&known["violation"]);
        assert!((0.03..=1.0).contains(&share), "{name}: {share}");
    }
}

#[test]
fn a_run_that_settles_far_from_the_optimum_blames_the_regularization() {
    let radio = repository("tests/problems/flat/radio.toml");
    let run = Sandbox::new().run(&["run", &radio, "--engine", "fast"]);
    for text in [
        "cause is the regularization",
        "radio.toml --accuracy 0.01",
        "--tune",
    ] {
        assert!(run.stderr.contains(text), "{}", run.stderr);
    }
    let summary = run.text();
    let first = summary.lines().next().unwrap();
    assert!(
        first.starts_with("converged") && first.contains("far from the optimum (gap −100%"),
        "{first}"
    );
}

#[test]
fn the_ticks_that_a_short_run_advises_mend_it() {
    let (sandbox, scenario) = (Sandbox::new(), case("one-variable"));
    let run = |ticks| {
        let settings = [
            "--set",
            "method.nu=1e-3",
            "--set",
            "method.epsilon=1e-3",
            "--set",
            "method.tau=0.01",
        ];
        sandbox.json(
            &[
                &["run", &scenario, "--engine", "fast", "--ticks", ticks][..],
                &settings,
            ]
            .concat(),
        )
    };
    let warnings = run("1000")["warnings"].to_string();
    assert!(
        warnings.contains("too few ticks") && !warnings.contains("regularization"),
        "{warnings}"
    );
    let advised = warnings
        .split("--ticks ")
        .nth(1)
        .unwrap()
        .split('.')
        .next()
        .unwrap();
    let mended = run(advised);
    assert!(
        measures(&mended)[..2]
            .iter()
            .all(|share| share.abs() <= 0.01),
        "{mended}"
    );
    assert!(!mended["warnings"].to_string().contains("far from"));
}

#[test]
fn a_folder_of_format_1_gets_its_accuracy_worked_out() {
    let sandbox = crate::folders::fixture("finished");
    let replayed = sandbox.json(&["replay", "."]);
    let fresh = sandbox.json(&["run", "scenario.toml"]);
    assert_eq!(replayed["fingerprint"], fresh["fingerprint"]);
    assert_close(
        &measures(&sandbox.json(&["resume", "."])),
        &measures(&fresh),
        1e-9,
        "resumed",
    );
    sandbox.run(&["report", "."]).text();
    let page = sandbox.read("report.html");
    assert!(page.contains("the optimum (gap ") && !page.contains("NaN"));
}

/// With f = (x − 2)² and no constraint, the saddle point is 4/(2 + ν), or 2ν/(2 + ν) from the optimum.
fn study(sandbox: &Sandbox, line: &str) -> crate::support::Finished {
    let text = "agents = [{ name = 'x', set = 'box(-5, 5)', cost = '(x - 2)^2' }]\n[problem]\n\
        [method]\nalpha = 0.001\n[stop]\nticks = 5000";
    sandbox.write("s.toml", text);
    sandbox.run(&Vec::from_iter(line.split(' ')))
}

#[test]
fn a_sweep_over_nu_ranks_by_the_distance_from_the_optimum() {
    let (sandbox, line) = (Sandbox::new(), "sweep s.toml --vary method.nu=2,0.001,0.5");
    let table = study(&sandbox, &format!("{line} --out a --report")).text();
    assert!(
        table.contains("Best by optimum error: method.nu = 0.001")
            && !table.contains("primal error"),
        "{table}"
    );
    let page = sandbox.read("a/report.html");
    let tile = page.split("Nearest the optimum").nth(1).unwrap();
    assert!(
        tile.split("method.nu = ")
            .nth(1)
            .unwrap()
            .starts_with("0.001")
            && !page.contains("Fewest ticks")
    );
    assert!(
        MEASURES
            .iter()
            .all(|name| sandbox.read("a/results.csv").contains(name))
    );

    let cells =
        |flags: &str| study(&sandbox, &format!("{line} {flags} --json")).json()["cells"].clone();
    let (default, asked) = (cells("--out a"), cells("--measure optimum_error --out b"));
    let errors = [0, 1, 2].map(|cell| number(&default[cell]["optimum_error"]["median"]));
    assert_close(&errors, &[1.0, 0.001, 0.4], 1e-4, "errors");
    let reached = |cells: &Value| [0, 1, 2].map(|cell| number(&cells[cell]["reached_target"]));
    assert_eq!(
        (reached(&default), reached(&asked)),
        ([1.0; 3], [0.0, 1.0, 0.0])
    );
    sandbox.run(&["report", "b"]).text();
    study(&sandbox, &format!("{line} --out b")).fails(2, &["`measure`"]);
    study(&sandbox, &format!("{line} --measure ticks --out c")).fails(2, &["optimum_error"]);
}

#[test]
fn boundary_and_worst_can_judge_by_the_optimum() {
    let sandbox = Sandbox::new();
    let line =
        "boundary s.toml --vary method.nu=0.01..2 --measure optimum_error --target 0.4 --seeds 1";
    let found = study(&sandbox, &format!("{line} --out a --report --json")).json();
    assert_close(
        &[number(&found["stable"]), number(&found["unstable"])],
        &[0.5; 2],
        0.006,
        "nu",
    );
    assert!(
        sandbox
            .read("a/report.html")
            .contains("Accuracy is lost near")
    );
    let line =
        "worst s.toml --set method.nu=2 --delays 1..3 --budget 4 --measure objective_gap --json";
    let worst = &study(&sandbox, line).json()["worst"];
    // f(1) = 1, and with f* = 0 the gap is a share of f(0) = 4.
    let last = worst["curve"].as_array().unwrap().last().unwrap();
    assert_close(
        &[number(&worst["harm"]), number(&last[1])],
        &[0.25, 1.0],
        1e-6,
        "harm",
    );
}

#[test]
fn a_program_can_rank_by_the_optimum_too() {
    let text = "agents = [{ name = 'x', set = 'box(-5, 5)', cost = '(x - 2)^2' }]\n[problem]\n[stop]\nticks = 900";
    let (scenario, options) = (Scenario::from_toml(text).unwrap(), StudyOptions::default());
    let question = SweepQuestion::default()
        .vary("method.nu", [2.0, 0.001, 0.5])
        .measure(Measure::OptimumError);
    assert_eq!(
        study::sweep(&scenario, &question, &options).unwrap().best,
        Some(1)
    );
    let question = BoundaryQuestion::new("method.nu", 0.1, 2.0)
        .seeds(1)
        .within(Measure::OptimumError, 0.4);
    let found = study::boundary(&scenario, &question, &options).unwrap();
    assert_close(&[found.stable.unwrap()], &[0.5], 0.006, "nu");
}
