//! `tune` finds settings that reach the accuracy, in whatever units the problem is stated.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::support::{Sandbox, assert_close, case, number, numbers, repository};

const BUDGET: [&str; 2] = ["--budget", "60000"];

/// The JSON of `tune`, and of a run of its scenario from another folder with another seed.
fn tune_and_run(scenario: &str, more: &[&str]) -> (Value, Value) {
    let tuned = Sandbox::new().json(&[&["tune", scenario], more].concat());
    let run = ["run", "-", "--engine", "fast", "--seed", "77", "--json"];
    let outcome = Sandbox::new()
        .run_on(tuned["scenario"].as_str().unwrap(), &run)
        .json();
    (tuned, outcome)
}

/// scripts/benchmark/tuning.py checks all fourteen, with those that take longer.
#[test]
fn standard_problems_end_within_one_percent_of_their_published_optimum() {
    for name in [
        "flat/charging",
        "flat/dispatch",
        "flat/flows",
        "flat/radio",
        "flat/rendezvous",
        "families/charging",
        "families/lasso",
    ] {
        let file = |kind| repository(&format!("tests/problems/{name}.{kind}"));
        let expected: Value =
            serde_json::from_str(&std::fs::read_to_string(file("json")).unwrap()).unwrap();
        let (_, outcome) = tune_and_run(&file("toml"), &[]);
        let gap = number(&outcome["objective"]) / number(&expected["objective"]) - 1.0;
        assert!(gap.abs() <= 0.01, "{name}: {gap}");
        assert!(
            number(&outcome["max_violation"]) <= number(&expected["violation"]),
            "{name}"
        );
        assert!(number(&outcome["ticks"]) <= 100_000.0, "{name}");
    }
}

/// Generators, some with linear costs, meet a demand under a cap on emissions. The states are in
/// units of `state` MW, and the cap and the cost are multiplied by the other two numbers.
fn dispatch(seed: u64, [state, cap, cost]: [f64; 3]) -> String {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let (mut text, mut powers, mut emissions) = (String::new(), Vec::new(), Vec::new());
    let (mut capacity, mut all_emissions) = (0.0, 0.0);
    for index in 0..random.random_range(3..8) {
        let (most, price, dirt) = (
            random.random_range(50.0..400.0),
            random.random_range(5.0..40.0),
            random.random_range(0.2..1.0),
        );
        let curvature = random.random_range(0.001..0.05) * f64::from(random.random_bool(0.6));
        let power = format!("({state:e} * g{index})");
        text += &format!(
            "[[agents]]\nname = 'g{index}'\nset = 'box(0, {:e})'\ncost = '{cost:e} * ({price} * {power} + {curvature} * {power}^2)'\n",
            most / state
        );
        (capacity, all_emissions) = (capacity + most, all_emissions + dirt * most);
        emissions.push(format!("{dirt} * {power}"));
        powers.push(format!("g{index}"));
    }
    format!(
        "{text}[problem]\nconstraints = ['{} == {:e}', '{cap:e} * ({}) <= {cap:e} * {}']",
        powers.join(" + "),
        0.6 * capacity / state,
        emissions.join(" + "),
        0.6 * all_emissions
    )
}

#[test]
fn other_units_change_the_tuned_ticks_by_less_than_a_factor_of_two() {
    let sandbox = Sandbox::new();
    for seed in 0..6 {
        let ticks = [
            [1.0; 3],
            [1e-3, 1.0, 1.0],
            [1.0, 1e-9, 1.0],
            [1.0, 1.0, 1e6],
        ]
        .map(|units| {
            sandbox.write("s.toml", dispatch(seed, units));
            let (tuned, outcome) = tune_and_run(sandbox.path("s.toml").to_str().unwrap(), &[]);
            assert!(
                number(&outcome["objective_gap"]).abs() <= 0.01,
                "seed {seed}, {units:?}"
            );
            assert!(
                number(&outcome["relative_violation"]) <= 0.01,
                "seed {seed}, {units:?}"
            );
            number(&tuned["ticks"])
        });
        assert!(
            ticks.iter().all(|a| ticks.iter().all(|b| *a < 2.0 * b)),
            "seed {seed}: {ticks:?}"
        );
    }
}

#[test]
fn the_printed_scenario_is_the_users_with_the_same_start_and_no_solution() {
    let (sandbox, file) = (Sandbox::new(), case("paper"));
    let printed = sandbox.run(&["tune", &file, "--budget", "60000", "--threads", "1"]);
    assert!(
        printed.stderr.contains("alpha = ") && printed.stderr.contains("did not use"),
        "{printed:?}"
    );
    let text = printed.text();
    let (tuned, _) = tune_and_run(&file, &["--budget", "60000", "--threads", "3"]);
    assert_eq!(tuned["scenario"], text);
    let original = std::fs::read_to_string(&file).unwrap();
    for line in original.lines().take_while(|line| *line != "[method]") {
        assert!(text.contains(line), "{line}");
    }
    sandbox.write("tuned.toml", &text);
    let [before, after] =
        [&file[..], "tuned.toml"].map(|file| sandbox.json(&["run", file, "--ticks", "0"]));
    for field in ["x", "mu"] {
        assert_close(
            &numbers(&after[field]),
            &numbers(&before[field]),
            1e-12,
            field,
        );
    }
    assert!(text.contains("origin = \"start\"") || text.contains("origin = \"center\""));
    let at_once = sandbox.json(&["run", &file, "--tune", "--budget", "60000"]);
    assert_eq!(
        at_once["fingerprint"],
        sandbox.json(&["run", "tuned.toml"])["fingerprint"]
    );
    // Tuning starts afresh, whatever the scenario's own settings and units.
    let again = sandbox.json(&["tune", "tuned.toml", "--budget", "60000"]);
    assert_eq!(again["settings"], tuned["settings"]);
}

/// A position is the sum of the accelerations, so its price acts far more weakly than its range says.
#[test]
fn constraints_on_states_that_private_dynamics_hold_are_scaled_for_those() {
    let sandbox = Sandbox::new();
    // The gap is 6 − Σ(u₁ − u₂) ≤ 2, so each of the six accelerations is ±2/3.
    sandbox.write(
        "s.toml",
        "[[agents]]\nname = 'car'\ncount = 2
        variables = { p = 'box(-1e4, 1e4)', u = 'box(-9, 9, size = 3)' }
        cost = 'sumsq(car[i].u)'
        constraints = ['car[i].p == 500 + 3 * (2 * i - 3) + sum(car[i].u)']
        [problem]\nconstraints = ['car[2].p - car[1].p <= 2']",
    );
    let (tuned, outcome) = tune_and_run(sandbox.path("s.toml").to_str().unwrap(), &[]);
    assert!((number(&outcome["objective"]) / (8.0 / 3.0) - 1.0).abs() <= 0.01);
    // The cost's unit is 0.8, so each acceleration has the curvature 1.1 · 2/0.8, and the
    // constraint the unit √(6/2.75). By the positions' ranges it would be over 10,000.
    let text = tuned["scenario"].as_str().unwrap();
    assert!(text.contains("constraints = 1.48\n"), "{text}");
}

#[test]
fn larger_steps_still_settle_and_a_finer_accuracy_is_reached() {
    let file = repository("tests/problems/flat/dispatch.toml");
    let (tuned, outcome) = tune_and_run(
        &file,
        &["--accuracy", "1e-5", "--set", "network.uplink_loss=0.1"],
    );
    assert!((number(&outcome["objective"]) / 16_311.721_452 - 1.0).abs() <= 1e-5);
    let raised = |key: &str| format!("method.{key}={}", 1.4 * number(&tuned["settings"][key]));
    let bolder = [
        "run",
        "-",
        "--json",
        "--engine",
        "fast",
        "--ticks",
        "100000",
        "--set",
        &raised("alpha"),
        "--set",
        &raised("tau"),
    ];
    let outcome = Sandbox::new()
        .run_on(tuned["scenario"].as_str().unwrap(), &bolder)
        .json();
    assert_eq!(outcome["verdict"], "converged");
}

#[test]
fn an_accuracy_out_of_reach_is_told_with_status_1() {
    let (sandbox, file) = (Sandbox::new(), repository("tests/problems/flat/flows.toml"));
    for cause in [["--max-ticks", "100"], ["--set", "network.uplink_loss=1"]] {
        let finished = sandbox.run(&[&["tune", &file, "--json"], &cause[..], &BUDGET].concat());
        let tuned: Value = serde_json::from_str(&finished.stdout).unwrap();
        assert!(tuned["reached"] == false && number(&tuned["relative_violation"]) > 0.01);
        finished.fails(1, &["was not reached", "the gap was"]);
    }
    sandbox
        .run(&["run", &file, "--tune", "--ticks", "100"])
        .fails(1, &["was not reached"]);
    sandbox
        .run(&["tune", &file, "--accuracy", "5"])
        .fails(2, &["0.01 is 1%"]);
    sandbox
        .run(&["run", &file, "--accuracy", "0.1"])
        .fails(2, &["--tune"]);
}
