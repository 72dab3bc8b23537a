//! `stability`, `tau = "safe"`, and the predictions in other commands.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::support::{Sandbox, case, number, numbers, repository};

#[track_caller]
fn assert_within(found: &Value, expected: f64, share: f64) {
    assert!(
        (number(found) / expected - 1.0).abs() <= share,
        "{found} against {expected}"
    );
}

fn resonance() -> String {
    repository("configs/resonance.toml")
}

fn with_settings<'a>(arguments: &[&'a str], settings: &[&'a str]) -> Vec<&'a str> {
    let settings = settings.iter().flat_map(|setting| ["--set", setting]);
    arguments.iter().copied().chain(settings).collect()
}

fn says(found: &Value, text: &str) -> bool {
    format!("{} {}", found["message"], found["notes"]).contains(text)
}

/// The ticks for each tenfold fall of the primal error, between two lengths of a run.
fn measured_rate(sandbox: &Sandbox, run: &[&str], [early, late]: [f64; 2]) -> f64 {
    let error = |ticks: f64| {
        let ticks = (ticks as u64).to_string();
        number(
            &sandbox.json(&[&["run", "--engine", "fast", "--ticks", &ticks], run].concat())["primal_error"],
        )
    };
    (late - early) / (error(early) / error(late)).log10()
}

/// The expected values come from separate programs.
#[test]
fn the_known_limits_are_met_and_the_schedules_fail() {
    let table = [
        (
            repository("configs/paper.toml"),
            [0.6435, 0.6432, 0.50, 0.597],
        ),
        (resonance(), [0.0977, 0.0902, 0.0030, 0.00749]),
        (
            case("published-step-oscillates"),
            [0.1, 0.1, 0.0998, 0.1001],
        ),
    ];
    for (scenario, [constant, random, proven, refuted]) in table {
        let sandbox = Sandbox::new();
        let found = sandbox.json(&["stability", &scenario, "--out", "found", "--report"]);
        let limit = |name: &str| number(&found["tau_limit"][name]);
        assert_within(&found["tau_limit"]["constant"], constant, 0.002);
        assert_within(&found["tau_limit"]["random"], random, 0.005);
        let order = [
            limit("safe"),
            proven,
            limit("proven"),
            limit("refuted"),
            refuted,
        ];
        assert!(order.is_sorted() && says(&found, "local"), "{found}");
        if scenario.ends_with("paper.toml") {
            assert_within(&found["ticks_per_decade"], 149_300.0, 0.003);
        }

        let run = |more: &[&str]| {
            sandbox.json(&[&["run", "found/refuted.toml", "--engine", "fast"], more].concat())
        };
        let (start, end) = (run(&["--ticks", "0"]), run(&[]));
        let error = |run: &Value| number(&run["primal_error"]).hypot(number(&run["dual_error"]));
        assert!(
            end["verdict"] == "oscillating" && error(&end) > 30.0 * error(&start),
            "{start} {end}"
        );
        let certificate: Value =
            serde_json::from_str(&sandbox.read("found/certificate.json")).unwrap();
        assert_eq!(certificate["tau"], found["tau_limit"]["proven"]);
        assert!(sandbox.read("found/report.html").contains("Predicted rate"));
    }
}

fn random_scenario(seed: u64) -> String {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut number = |low: f64, high: f64| random.random_range(low..high);
    let sets = ["box(-2, 2, size = 2)", "ball([0, 0], 1)", "simplex(2)"];
    let agent = |(i, set): (usize, &&str)| {
        let (weight, a, b) = (number(0.1, 2.0), number(0.6, 1.5), number(-1.0, 1.0));
        format!(
            "[[agents]]\nname = 'a{i}'\nset = '{set}'\ncost = '{weight} * sumsq(a{i} - [{a}, {b}])'\n"
        )
    };
    let agents = String::from_iter(sets.iter().enumerate().map(agent));
    let (total, reach) = (number(0.0, 0.5), number(0.1, 0.5));
    format!(
        "{agents}[problem]\nconstraints = ['a0[1] + a1[1] + a2[1] <= {total}', 'sumsq(a0 - a1) <= {reach}']\n\
         [network]\nround_trip = 'uniform(2, 30)'\n"
    )
}

#[test]
fn runs_of_random_problems_bear_the_predictions_out() {
    for seed in 0..2 {
        let sandbox = Sandbox::new();
        sandbox.write("s.toml", random_scenario(seed));
        let found = sandbox.json(&["stability", "s.toml", "--schedule", "failing.toml"]);
        let decade = number(&found["ticks_per_decade"]);
        assert_within(
            &found["ticks_per_decade"],
            measured_rate(&sandbox, &["s.toml"], [4.0 * decade, 9.0 * decade]),
            0.05,
        );
        assert_eq!(
            sandbox.json(&["run", "failing.toml", "--engine", "fast"])["verdict"],
            "oscillating"
        );

        // That scenario starts near the saddle point, where the certificate holds.
        let proven = format!("method.tau={}", found["tau_limit"]["proven"]);
        let worst = [
            "worst", "--delays", "2..30", "--budget", "32", "--ticks", "20000",
        ];
        let near = sandbox.json(&with_settings(
            &[&worst[..], &["failing.toml"]].concat(),
            &[&proven],
        ));
        assert!(
            number(&near["worst"]["harm"]) < 1e-5,
            "{}",
            near["worst"]["harm"]
        );
        let far = sandbox.json(&with_settings(
            &[&worst[..], &["s.toml"]].concat(),
            &["method.tau=safe"],
        ));
        assert!(
            far["worst"]["verdict"]
                .as_str()
                .unwrap()
                .starts_with("converg")
        );
    }
}

#[test]
fn losses_and_legs_enter_through_the_length_of_a_cycle() {
    let (sandbox, scenario) = (Sandbox::new(), resonance());
    let networks: [&[&str]; 3] = [
        &[
            "network.uplink=uniform(2, 9)",
            "network.downlink=3",
            "network.agents.pump.uplink=uniform(1, 20)",
        ],
        &[
            "network.round_trip=20",
            "network.uplink_loss=0.2",
            "network.timeout=15",
        ],
        &["network.round_trip=bursty(5, 40, 0.1, 0.2)"],
    ];
    let ranges = [(5, Some(23)), (20, None), (5, Some(40))];
    for (network, (min, max)) in networks.into_iter().zip(ranges) {
        let arguments = with_settings(&[&scenario, "--set", "method.tau=1e-4"], network);
        let found = sandbox.json(&[&["stability"], &arguments[..]].concat());
        assert_eq!(
            (found["min_delay"].as_u64(), found["max_delay"].as_u64()),
            (Some(min), max)
        );
        assert_eq!(says(&found, "assumes independent"), network.len() == 1);
        let decade = number(&found["ticks_per_decade"]);
        assert_within(
            &found["ticks_per_decade"],
            measured_rate(&sandbox, &arguments, [5.0 * decade, 12.0 * decade]),
            0.05,
        );
    }
}

#[test]
fn where_it_does_not_apply_it_says_why_and_gives_no_number() {
    let (sandbox, scenario) = (Sandbox::new(), repository("configs/paper.toml"));
    let reasons = [
        ("network.neighbor_delay=2", "between neighbors"),
        ("network.skip=0.1", "skip ticks"),
        ("network.downlink_per_agent=true", "for each agent"),
        ("network.uplink_loss=1", "lost"),
        ("network.outages.1.from=100", "never ends"),
        ("constants.dual_radius=0.01", "dual radius"),
        ("agents.x7.cost=(x7[1] - 0.5)^2 + 0.1 * x7[2]", "degenerate"),
        ("method.alpha=2", "whatever τ is"),
    ];
    for (setting, reason) in reasons {
        let found = sandbox.json(&["stability", &scenario, "--set", setting]);
        let limits =
            ["constant", "random", "proven", "refuted"].map(|name| &found["tau_limit"][name]);
        assert!(says(&found, reason) && says(&found, "local"), "{found}");
        assert!(found["ticks_per_decade"].is_null() && limits.iter().all(|limit| limit.is_null()));
    }
    sandbox
        .run(&["stability", &scenario, "--delays", "9..3"])
        .fails(2, &["9 is more than 3"]);
}

#[test]
fn the_safe_step_follows_its_formula_and_cannot_be_broken() {
    let (sandbox, scenario) = (Sandbox::new(), resonance());
    let check = |settings: &[&str]| sandbox.json(&with_settings(&["check", &scenario], settings));
    // M_g² is 2, α is 1/4.1, and σ is ν plus the pump's curvature.
    let limit = |sigma: f64, d: i32| {
        1.0 / (2.0 / sigma * (0.5 + 1.0 / (1.0 - (1.0 - sigma / 4.1).powi(d))) + 0.05)
    };
    assert_within(&check(&[])["safe_tau_limit"], limit(0.1, 1), 1e-6);
    assert_within(
        &check(&["network.round_trip=uniform(7, 9)"])["safe_tau_limit"],
        limit(0.1, 7),
        1e-6,
    );
    assert_within(
        &check(&["agents.pump.cost=0.5 * pump^2 - pump"])["safe_tau_limit"],
        limit(1.1, 1),
        1e-6,
    );
    assert_within(
        &check(&["method.tau=safe"])["tau"],
        0.99 * limit(0.1, 1),
        1e-6,
    );
    assert!(
        sandbox
            .run(&["check", &scenario])
            .text()
            .contains("tau is above it")
    );
    assert!(
        sandbox
            .run(&["check", &scenario, "--set", "method.tau=safe"])
            .text()
            .contains("tau is below it")
    );
    for (setting, reason) in [
        ("method.alpha=0.5", "2/C_f"),
        ("network.skip=0.5", "skip"),
        ("method.alpha=safe", "only tau"),
    ] {
        sandbox
            .run(&with_settings(
                &["run", &scenario],
                &["method.tau=safe", setting],
            ))
            .fails(2, &[reason]);
    }

    // The step must not follow each schedule that is tried, nor the scenario's longer delays.
    let worst = [
        "worst", &scenario, "--delays", "1..100", "--budget", "16", "--ticks", "250000", "--out",
        "worst",
    ];
    let found = sandbox.json(&with_settings(
        &worst,
        &["method.tau=safe", "network.round_trip=100"],
    ));
    assert!(
        number(&found["worst"]["harm"]) < 1e-6,
        "{}",
        found["worst"]["harm"]
    );
    let again = sandbox.json(&["run", "worst/worst.toml", "--engine", "fast"]);
    assert_eq!(again["fingerprint"], found["worst"]["fingerprint"]);
}

#[test]
fn worst_boundary_and_reports_use_the_prediction() {
    let (sandbox, scenario) = (Sandbox::new(), resonance());
    let found = sandbox.json(&["stability", &scenario]);
    // With this budget, the search has room for little but the schedule that it starts from.
    let worst = sandbox.json(&[
        "worst",
        &scenario,
        "--delays",
        "1..100",
        "--budget",
        "2",
        "--ticks",
        "100000",
        "--set",
        "method.tau=0.008",
    ]);
    assert_eq!(worst["worst"]["verdict"], "oscillating");
    assert!(
        numbers(&worst["worst"]["delays"]).len() > 2
            && says(&found, "periodic schedule of long and short delays")
    );

    let steady = case("published-step-oscillates");
    for (span, more, expected) in [
        ("method.tau=0.01..1", "method.nu=0.1", 0.1),
        ("method.nu=0.1..0.5", "method.tau=0.2", 0.2),
    ] {
        let boundary = sandbox.json(&[
            "boundary", &steady, "--vary", span, "--set", more, "--seeds", "1",
        ]);
        assert_within(&boundary["predicted"], expected, 0.002);
        assert_within(&boundary["stable"], expected, 0.03);
    }
    sandbox
        .run(&[
            "run", &scenario, "--engine", "fast", "--out", "run", "--report",
        ])
        .text();
    assert!(sandbox.read("run/report.html").contains("predicted slope"));
}

#[test]
fn it_works_in_the_units_of_scaling() {
    let sandbox = Sandbox::new();
    let scaling = "[scaling]\ncost = 3\nconstraints = 0.5\nstates = 2\norigin = 'start'\n";
    sandbox.write("s.toml", random_scenario(7) + scaling);
    let found = sandbox.json(&["stability", "s.toml", "--schedule", "failing.toml"]);
    let decade = number(&found["ticks_per_decade"]);
    let measured = measured_rate(&sandbox, &["s.toml"], [4.0 * decade, 9.0 * decade]);
    assert_within(&found["ticks_per_decade"], measured, 0.05);
    let run = ["run", "failing.toml", "--engine", "fast"];
    assert_eq!(sandbox.json(&run)["verdict"], "oscillating");
    let start = sandbox.json(&[&run[..], &["--ticks", "0"]].concat());
    assert!(number(&start["primal_error"]).max(number(&start["dual_error"])) < 2e-3);
}
