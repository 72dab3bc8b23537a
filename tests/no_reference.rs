//! Runs that skip the reference solutions.

use serde_json::Value;

use crate::support::{Sandbox, assert_close, case, numbers, repository};

const UNKNOWN: [&str; 6] = [
    "primal_error",
    "dual_error",
    "optimum_error",
    "objective_gap",
    "relative_violation",
    "ticks_needed",
];

/// x̂ = 21/11.05 minimizes (x − 2)² + 0.05·x² + 10·(x − 1.9)², and the start breaks no constraint.
const ONE_AGENT: &str = r#"
[[agents]]
name = "x"
set = "box(-5, 5)"
cost = "(x - 2)^2"

[problem]
constraints = ["x <= 1.9"]
reference = false

[method]
epsilon = 0.05
"#;

fn run(sandbox: &Sandbox, scenario: &str, more: &[&str]) -> Value {
    sandbox.json(&[&["run", scenario, "--engine", "fast"], more].concat())
}

#[test]
fn no_safe_limit_is_claimed_without_m_g() {
    let scenario = saddlesim::Scenario::from_toml(ONE_AGENT).unwrap();
    let check = |scenario| saddlesim::Simulation::new(&scenario).unwrap().check();
    // With a given τ, nothing needs M_g, so it is not computed.
    let given = check(scenario.with("method.tau", 0.01).unwrap());
    assert_eq!(
        (given.constants.m_g, given.safe_tau_limit),
        (f64::INFINITY, None)
    );
    // The constraint's gradient is 1.
    let derived = check(scenario);
    assert!((derived.constants.m_g - 1.0).abs() < 1e-9 && derived.safe_tau_limit > Some(0.0));
}

#[test]
fn the_run_is_the_same_and_its_errors_are_unknown() {
    let anchored = ["--set", "method.algorithm=anchored"];
    let table = [
        (repository("configs/paper.toml"), &[][..]),
        (repository("tests/problems/families/platoon.toml"), &[]),
        (
            repository("tests/problems/families/platoon.toml"),
            &anchored,
        ),
        (repository("configs/paper-robots.toml"), &[]),
    ];
    let sandbox = Sandbox::new();
    for (scenario, flags) in table {
        let flags = [flags, &["--ticks", "400"]].concat();
        let with = run(&sandbox, &scenario, &flags);
        let without = run(
            &sandbox,
            &scenario,
            &[&flags[..], &["--no-reference"]].concat(),
        );
        for field in ["fingerprint", "x", "mu", "objective", "primal_residual"] {
            assert_eq!(with[field], without[field], "{scenario}: {field}");
        }
        for field in UNKNOWN {
            assert_eq!(without.get(field), Some(&Value::Null), "{field}");
        }
        assert!(without["theory"]["theorem_1"].is_null() && without["robots"]["error"].is_null());
        let warnings = without["warnings"].to_string();
        assert!(warnings.contains("not known") && !warnings.contains("far from"));
    }
}

#[test]
fn the_verdict_rests_on_the_residuals() {
    let sandbox = Sandbox::new();
    sandbox.write("one.toml", ONE_AGENT);
    let with_tau = |tau: &str, ticks: &str| {
        let tau = format!("method.tau={tau}");
        run(&sandbox, "one.toml", &["--set", &tau, "--ticks", ticks])
    };
    let settled = with_tau("0.5", "20000");
    assert_eq!(settled["verdict"], "converged");
    assert_close(&numbers(&settled["x"]), &[21.0 / 11.05], 1e-9, "x");
    assert_eq!(with_tau("0.001", "20000")["verdict"], "converging");
    // With a cycle's lag, the multiplier is stable only for τ below the curvature, 2.1.
    assert_eq!(with_tau("5", "20000")["verdict"], "oscillating");
}

#[test]
fn a_step_that_needs_the_radius_is_refused_without_one() {
    let (sandbox, scenario) = (Sandbox::new(), case("hs12"));
    let command = ["run", &scenario, "--no-reference", "--ticks", "100"];
    let auto = [&command[..], &["--set", "method.alpha=auto"]].concat();
    let unpinned = [&auto[..], &["--set", "constants.dual_radius="]].concat();
    (sandbox.run(&unpinned)).fails(2, &["method.alpha", "constants.dual_radius"]);
    sandbox.json(&[&auto[..], &["--set", "constants.dual_radius=5"]].concat());
}

#[test]
fn its_folder_replays_and_reports_and_a_check_still_solves() {
    let sandbox = Sandbox::new();
    sandbox.write("one.toml", ONE_AGENT);
    let robots = repository("configs/paper-robots.toml");
    for (scenario, out) in [("one.toml", "one"), (&robots, "robots")] {
        let flags = ["--no-reference", "--ticks", "500", "--out", out, "--report"];
        let text = (sandbox.run(&[&["run", scenario][..], &flags].concat())).text();
        assert!(text.contains("not compared with the optimum") && !text.contains("NaN"));
        assert_eq!(sandbox.json(&["replay", out])["confirmed"], true);
        assert!(sandbox.json(&["resume", out])["optimum_error"].is_null());
        let page = sandbox.read(&format!("{out}/report.html"));
        assert!(page.contains("No reference solution") && page.contains("Objective"));
        assert!(!page.contains("Primal error") && !page.contains("NaN"));
    }
    let optimum = &sandbox.json(&["check", "one.toml"])["optimum"];
    assert_close(&numbers(&optimum["x"]), &[1.9], 1e-9, "x*");
}
