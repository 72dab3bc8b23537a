//! Bad input gets status 2, and a failed run status 1, each with its place.

use std::process::Stdio;

use crate::support::{Finished, Sandbox, case};

/// Longer than any test would wait.
const ENDLESS: &str = "1e15";

fn two_agents(problem: &str) -> String {
    format!(
        "[[agents]]\nname = 'a'\nset = 'box(-1, 1)'\n\n[[agents]]\nname = 'b'\nset = 'box(-1, 1)'\n\n[problem]\n{problem}\n"
    )
}

#[test]
fn a_mistake_is_pointed_at_by_line_and_column() {
    let sandbox = Sandbox::new();
    for (problem, mentions) in [
        (
            "shared_cost = 'a^2 + sumsqq(b)'",
            &["s.toml:10:22", "sumsq"][..],
        ),
        ("shared_cots = 'a^2'", &["s.toml:10:1", "shared_cost"]),
        (
            "shared_cost = 'a^2 + 4*a*b + b^2'",
            &["s.toml:10:", "convex", "--allow-nonconvex"],
        ),
        ("shared_cost = '-log(a)'", &["s.toml:10:", "log"]),
        (
            "constraints = ['a <= 0.5',\n  'a + b >= 3']",
            &["s.toml:11:", "feasible"],
        ),
        (
            "constraints = ['a <= b', 'sumsq([a, b]) <= 0']",
            &["s.toml:10:", "Slater"],
        ),
        ("[network.agents.c]\nuplink = 5", &["s.toml:10:", "`c`"]),
    ] {
        sandbox.write("s.toml", two_agents(problem));
        for command in ["run", "check"] {
            sandbox.run(&[command, "s.toml"]).fails(2, mentions);
        }
    }
    sandbox
        .run(&["run", "absent.toml"])
        .fails(2, &["absent.toml"]);
    sandbox
        .run(&["run", &case("paper"), "--set", "method.tua=1"])
        .fails(2, &["--set", "tau"]);
}

#[test]
fn terms_that_cancel_up_to_rounding_leave_nothing() {
    let scenario =
        two_agents("shared_cost = '0.3*a^2 - 0.1*a^2 - 0.2*a^2 + 0.3*a*b - 0.1*a*b - 0.2*b*a'");
    let check = Sandbox::new()
        .run_on(&scenario, &["check", "-", "--json"])
        .json();
    assert_eq!(check["neighbors"]["a"], serde_json::json!([]));
}

#[test]
fn one_flag_runs_a_non_convex_problem() {
    let scenario = two_agents("shared_cost = 'a^2 + 4*a*b + b^2 + a'");
    let outcome = Sandbox::new()
        .run_on(
            &scenario,
            &["run", "-", "--allow-nonconvex", "--ticks", "500", "--json"],
        )
        .json();
    assert_eq!(outcome["x"], serde_json::json!([-1.0, 1.0]));
    assert!(outcome["warnings"].to_string().contains("convex"));
}

#[test]
fn a_non_finite_value_ends_the_run() {
    for engine in ["threads", "fast"] {
        let arguments = [
            "run",
            &case("hs22"),
            "--engine",
            engine,
            "--ticks",
            ENDLESS,
            "--set",
            "method.alpha=1e308",
        ];
        Sandbox::new()
            .run(&arguments)
            .fails(1, &["agent `x1`", "non-finite", "tick 0"]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_ends_the_run() {
    let (sandbox, paper) = (Sandbox::new(), case("paper"));
    for (engine, ticks) in [("threads", ENDLESS), ("fast", ENDLESS), ("fast", "3")] {
        let arguments = [
            "run",
            &paper,
            "--engine",
            engine,
            "--ticks",
            ticks,
            "--trace",
            "/dev/full",
        ];
        sandbox
            .run(&arguments)
            .fails(1, &["/dev/full", "No space left", "tick"]);
    }
    let full = std::fs::File::create("/dev/full").unwrap();
    Finished::from(
        sandbox
            .command(&["check", &paper])
            .stdout(full)
            .output()
            .unwrap(),
    )
    .fails(1, &["standard output"]);
}

#[test]
#[cfg(unix)]
fn a_closed_pipe_ends_a_trace_or_a_log_and_is_no_error_for_a_summary() {
    let (sandbox, paper) = (Sandbox::new(), case("paper"));
    let closed = || Stdio::from(std::io::pipe().unwrap().1);
    let mut tracing = sandbox.command(&["run", &paper, "--ticks", ENDLESS, "--trace", "-"]);
    Finished::from(tracing.stdout(closed()).output().unwrap()).fails(1, &["Broken pipe", "tick"]);
    let mut printing = sandbox.command(&["run", &paper, "--ticks", "10"]);
    let printed = Finished::from(printing.stdout(closed()).output().unwrap());
    assert!(
        printed.status == Some(0) && !printed.stderr.contains("error"),
        "{printed:?}"
    );
    let mut logging = sandbox.command(&["run", &paper, "--ticks", ENDLESS, "-v"]);
    assert_eq!(
        logging.stderr(closed()).output().unwrap().status.code(),
        Some(1)
    );
}

#[test]
fn a_trace_replaces_only_a_trace() {
    let (sandbox, scenario) = (Sandbox::new(), two_agents(""));
    sandbox.write("s.toml", &scenario);
    sandbox
        .run(&["run", "s.toml", "--trace", "./s.toml"])
        .fails(2, &["--trace"]);
    assert_eq!(sandbox.read("s.toml"), scenario);
    let [long, short] = ["200", "1"].map(|ticks| {
        sandbox
            .run(&["run", "s.toml", "--ticks", ticks, "--trace", "t"])
            .text();
        sandbox.read("t").len()
    });
    assert!(short < long);
}

#[test]
fn a_large_fleet_gets_the_fast_engine_and_is_told_so() {
    let fleet = |agents: usize| {
        let agents = (0..agents).map(|i| format!("[[agents]]\nname = 'a{i}'\nset = 'box(0, 1)'\n"));
        Sandbox::new().run_on(
            &(agents.collect::<String>() + "[problem]"),
            &["run", "-", "--ticks", "3", "--json"],
        )
    };
    assert_eq!(fleet(256).json()["engine"], "threads");
    let large = fleet(257);
    assert!(large.stderr.contains("fast engine"));
    assert_eq!(large.json()["engine"], "fast");
}
