//! Stopping, verdicts, and the audit of the paper's bounds.

use serde_json::{Value, json};

use crate::support::{Sandbox, assert_close, case, number, numbers, repository};

fn run(scenario: &str, changes: &[&str]) -> Value {
    let sets = changes.iter().flat_map(|change| ["--set", change]);
    Sandbox::new().json(
        &["run", scenario, "--engine", "fast"]
            .into_iter()
            .chain(sets)
            .collect::<Vec<_>>(),
    )
}

#[test]
fn the_published_step_oscillates_and_breaks_theorem_1() {
    let published = run(&case("published-step-oscillates"), &[]);
    assert_eq!(published["verdict"], "oscillating");
    let theory = &published["theory"];
    assert!(
        theory["theorem_1"]["first_failure"].is_u64()
            && number(&theory["theorem_1"]["bound"]) < 3e-4,
        "{theory}"
    );
    for sound in ["lemma_1", "theorem_2_distance", "theorem_2_violation"] {
        assert!(
            theory[sound].is_object() && theory[sound]["first_failure"].is_null(),
            "{theory}"
        );
    }
    let auto = run(
        &case("published-step-oscillates"),
        &["method.alpha=auto", "method.tau=auto"],
    );
    assert_eq!(auto["verdict"], "converged");
    assert!(number(&auto["primal_error"]) < 1e-9);
}

#[test]
fn theorem_1_is_the_corrected_sum() {
    // M_g = 1, M_x = 2, α = 1.8/ν and so q_p = 0.64; three cycles of 1, 2 and 3 ticks.
    let outcome = run(
        &case("published-step-oscillates"),
        &[
            "method.tau=0.1",
            "network.round_trip=sequence([1, 2, 3])",
            "stop.ticks=6",
        ],
    );
    let (q_p, q_d) = (0.64_f64, 0.99_f64 * 0.99 + 0.01);
    let term = |d: f64| 4.0 * (q_d * q_p.powf(d) + 0.02 * q_p.powf(d / 2.0));
    let squared = q_d.powi(3) / (1.01 * 1.01) + term(2.0) + q_d * term(1.0) + q_d * q_d * term(0.0);
    assert_close(
        &[number(&outcome["theory"]["theorem_1"]["bound"])],
        &[squared.sqrt()],
        1e-9,
        "bound",
    );
}

#[test]
fn vacuous_bounds_are_called_so() {
    let paper = run(&case("paper"), &[]);
    assert_eq!(paper["theory"]["theorem_1"]["vacuous"], true);
    let settled = run(&case("one-variable"), &[]);
    assert_eq!(settled["verdict"], "converged");
    let violation = &settled["theory"]["theorem_2_violation"];
    assert_eq!(
        (&violation["vacuous"], &violation["first_failure"]),
        (&json!(false), &Value::Null)
    );
    assert_close(
        &[number(&violation["measured"])],
        &[14.0 / 12.1 - 1.0],
        1e-7,
        "violation",
    );
}

#[test]
fn a_constant_pinned_too_small_breaks_lemma_1() {
    // The true curvature is 2.1, so this step multiplies the error by −1.1.
    let changes = [
        "constants.L_f=0.5",
        "method.alpha=1",
        "agents.x.start=1.9",
        "network.round_trip=4",
    ];
    let outcome = run(&case("one-variable"), &changes);
    assert_eq!(outcome["theory"]["lemma_1"]["first_failure"], 0);
    assert_eq!(outcome["verdict"], "oscillating");
}

#[test]
fn an_overshooting_step_oscillates_even_if_every_cycle_ends_alike() {
    let outcome = run(
        &case("one-variable"),
        &[
            "method.alpha=5",
            "network.round_trip=10",
            "problem.constraints=[]",
        ],
    );
    assert_eq!(outcome["verdict"], "oscillating");
    assert!(outcome["warnings"].to_string().contains("alpha"));
}

#[test]
fn a_tolerance_needs_both_residuals() {
    // The state settles within each long cycle, the first time while μ has no reason to move yet.
    let outcome = run(
        &case("one-variable"),
        &["stop.tolerance=1e-9", "network.round_trip=200"],
    );
    assert_eq!(
        (&outcome["stop_reason"], &outcome["verdict"]),
        (&json!("tolerance"), &json!("converged"))
    );
    assert!(number(&outcome["ticks"]) < 400_000.0);
    assert_close(&numbers(&outcome["x"]), &[14.0 / 12.1], 1e-8, "x");
}

#[test]
fn total_uplink_loss_stalls_with_mu_unchanged() {
    let outcome = run(
        &case("one-variable"),
        &[
            "network.uplink_loss=1",
            "method.dual_start=[0.25]",
            "stop.tolerance=1e-3",
        ],
    );
    assert_eq!(
        (&outcome["mu"], &outcome["verdict"], &outcome["stop_reason"]),
        (&json!([0.25]), &json!("stalled"), &json!("ticks"))
    );
    assert_eq!(outcome["messages"]["sent"], outcome["messages"]["dropped"]);
}

#[test]
fn states_that_settle_before_the_cloud_answers_have_not_converged() {
    for constraint in ["x <= 1", "x <= 4"] {
        let changes = [
            "network.round_trip=1000000",
            "stop.tolerance=1e-6",
            &format!("problem.constraints=['{constraint}']"),
        ];
        let outcome = run(&case("one-variable"), &changes);
        assert!(number(&outcome["primal_residual"]) < 1e-12);
        assert_eq!(outcome["verdict"], "stalled");
    }
}

#[test]
fn a_cloud_that_never_comes_back_stalls_the_run() {
    let after_a_long_one = "network.outages=[{from = 1000, until = 30000}, {from = 30200}]";
    assert_eq!(
        run(&case("paper"), &[after_a_long_one])["verdict"],
        "stalled"
    );
    assert_eq!(
        run(&case("paper"), &["network.outages=[{from = 100000}]"])["verdict"],
        "stalled"
    );
}

#[test]
fn a_step_too_small_to_move_is_not_convergence() {
    let outcome = run(
        &case("one-variable"),
        &[
            "method.alpha=1e-200",
            "method.tau=1e-200",
            "agents.x.start=3",
        ],
    );
    assert_eq!(outcome["verdict"], "stalled");
}

#[test]
fn derived_steps_that_cannot_get_anywhere_draw_a_warning_and_stall() {
    // The curvature at the far end of the box is e¹⁰⁰.
    let outcome = run(
        &case("one-variable"),
        &[
            "agents.x.set=box(0, 100)",
            "agents.x.cost=exp(x) - 3 * x",
            "problem.constraints=[]",
        ],
    );
    assert_eq!(outcome["verdict"], "stalled");
    assert!(
        outcome["warnings"]
            .to_string()
            .contains("too small to bring"),
        "{outcome}"
    );
    let short = run(&case("one-variable"), &["stop.ticks=1"]);
    assert!(!short["warnings"].to_string().contains("too small to bring"));
}

#[test]
fn tiny_residuals_of_a_run_that_never_moves_are_not_convergence() {
    let radio = repository("tests/problems/flat/radio.toml");
    let outcome = run(&radio, &["method.epsilon=1e-20"]);
    assert!(number(&outcome["dual_residual"]) < 1e-6);
    assert_eq!(outcome["verdict"], "stalled");
    let tolerant = run(&radio, &["method.epsilon=1e-20", "stop.tolerance=1e-6"]);
    assert_eq!(tolerant["stop_reason"], "tolerance");
    assert_ne!(tolerant["verdict"], "converged");
}

#[test]
fn verdicts_are_the_same_in_any_unit_of_cost() {
    for (tau, ticks, verdict) in [
        (0.02, 40, "converging"),
        (0.02, 9000, "converged"),
        (0.15, 9000, "oscillating"),
    ] {
        for unit in [1e-9, 1.0, 1e9] {
            let text = format!(
                "agents = [{{ name = 'x', set = 'box(-1, 1)', cost = '-{unit:e} * x' }}]
                 problem.constraints = ['x <= 0']
                 method = {{ nu = {:e}, epsilon = {:e}, tau = {:e} }}
                 network.round_trip = 2
                 stop.ticks = {ticks}",
                0.1 * unit,
                0.1 / unit,
                tau * unit
            );
            let outcome = Sandbox::new()
                .run_on(&text, &["run", "-", "--engine", "fast", "--json"])
                .json();
            assert_eq!(outcome["verdict"], verdict, "{text}");
        }
    }
}

#[test]
fn a_damped_swing_is_converging() {
    // The error obeys e(t+1) = (1 − τε)·e(t) − (τ/ν)·e(t−1), so it shrinks by √(τ/ν) in a cycle.
    let verdict = |tau| {
        let changes = [
            "method.alpha=10",
            "network.round_trip=1",
            "stop.ticks=2000",
            "method.dual_start=[0.98]",
            tau,
        ];
        run(&case("published-step-oscillates"), &changes)["verdict"].clone()
    };
    assert_eq!(verdict("method.tau=0.09998"), "converging");
    assert_eq!(verdict("method.tau=0.10002"), "oscillating");
}

#[test]
fn a_run_without_ticks_is_not_converging() {
    for constraints in ["problem.constraints=[]", "problem.constraints=['x <= 1']"] {
        let outcome = run(&case("one-variable"), &["stop.ticks=0", constraints]);
        assert_eq!(outcome["verdict"], "stalled");
    }
}

#[test]
fn a_run_that_barely_moves_says_how_long_it_would_take() {
    let outcome = run(&repository("tests/faults/num_log_eps.toml"), &[]);
    assert!(number(&outcome["ticks_needed"]) > 1000.0 * number(&outcome["ticks"]));
    let warnings = outcome["warnings"].to_string();
    assert!(
        warnings.contains("barely moves") && warnings.contains("times as many"),
        "{warnings}"
    );
}

#[test]
fn every_shipped_regime_converges_to_the_saddle_point() {
    let files = std::fs::read_dir(repository("configs/regimes"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let scenarios: Vec<_> = files
        .filter(|file| file.extension().unwrap() == "toml")
        .collect();
    assert_eq!(scenarios.len(), 9);
    for scenario in scenarios {
        let outcome = run(scenario.to_str().unwrap(), &[]);
        assert_eq!(outcome["verdict"], "converged", "{scenario:?}");
        assert!(number(&outcome["primal_error"]) < 1e-5, "{scenario:?}");
        let outside = outcome["theory"]["outside_theory"]
            .as_array()
            .unwrap()
            .len();
        assert_eq!(
            outside,
            if scenario.ends_with("beyond-the-paper.toml") {
                3
            } else {
                0
            }
        );
        assert_eq!(
            outcome["warnings"]
                .to_string()
                .contains("outside the paper's theory"),
            outside > 0
        );
    }
}
