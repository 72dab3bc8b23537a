//! `boundary`, on a linear problem whose dual iteration is stable exactly for τ < ν/M_g².

use serde_json::Value;

use crate::support::{Finished, Sandbox, case, number};
use crate::sweep::words;

fn boundary(sandbox: &Sandbox, flags: &str) -> Finished {
    let scenario = case("published-step-oscillates");
    let start = ["boundary", &scenario, "--set", "method.alpha=auto"];
    sandbox.run(&[&start[..], &words(flags)].concat())
}

/// With cycles of one step, which is exact for this α, the iteration is the same and sooner done.
fn quickly(flags: &str) -> Value {
    let flags = format!("--set network.round_trip=1 --ticks 5000 --seeds 2 --json {flags}");
    boundary(&Sandbox::new(), &flags).json()
}

fn bracket(found: &Value) -> (f64, f64) {
    (number(&found["stable"]), number(&found["unstable"]))
}

#[test]
fn it_brackets_the_analytic_limit_of_tau() {
    let sandbox = Sandbox::new();
    let found = boundary(
        &sandbox,
        "--vary method.tau=0.01..0.19 --seeds 1 --json --out o",
    )
    .json();
    let (stable, unstable) = bracket(&found);
    assert!(
        (0.095..0.1).contains(&stable) && (0.1..=0.105).contains(&unstable),
        "{found}"
    );
    assert_eq!(found["monotone"], true);
    let limits = [0.2 / 1.02, 0.1];
    for (index, limit) in limits.into_iter().enumerate() {
        assert!((number(&found["limits"][index]["value"]) - limit).abs() < 1e-6);
    }
    assert_eq!(
        found,
        serde_json::from_str::<Value>(&sandbox.read("o/summary.json")).unwrap()
    );
}

#[test]
fn the_stable_end_may_be_the_high_one() {
    let found = quickly("--set method.tau=0.1 --vary method.nu=0.03..0.4");
    let (stable, unstable) = bracket(&found);
    assert!(
        0.098 < unstable && unstable < stable && stable < 0.102,
        "{found}"
    );
    let lagged = found["limits"].as_array().unwrap().last().unwrap();
    assert!((number(&lagged["value"]) - 0.1).abs() < 1e-4, "{lagged}");
}

#[test]
fn a_whole_number_key_ends_on_neighbors() {
    // The cloud goes silent for good at this tick, so an early one leaves the run stalled.
    let found = quickly("--set method.tau=0.02 --vary network.outages.1.from=1..5000");
    let (stable, unstable) = bracket(&found);
    assert_eq!((stable - unstable, stable.fract()), (1.0, 0.0));
    for (from, verdict) in [(stable, "converged"), (unstable, "stalled")] {
        let flags = format!(
            "--set method.alpha=auto --set method.tau=0.02 --set network.round_trip=1 --ticks 5000 \
             --set network.outages.1.from={from} --engine fast"
        );
        let scenario = case("published-step-oscillates");
        let run = Sandbox::new().json(&[&["run", &scenario], &words(&flags)[..]].concat());
        assert_eq!(run["verdict"], verdict);
    }
}

#[test]
fn a_constant_delay_is_a_whole_number_too() {
    // A cloud that never answers within the run leaves it stalled.
    let found = quickly("--set method.tau=0.02 --vary network.round_trip=1..6000 --points 2");
    let (stable, unstable) = bracket(&found);
    assert_eq!((unstable - stable, stable.fract()), (1.0, 0.0));
}

#[test]
fn runs_too_short_to_show_an_oscillation_are_doubted() {
    // This τ is unstable at every delay.
    let found = quickly("--set method.tau=0.15 --vary network.round_trip=1..1000");
    assert!(
        found["message"]
            .as_str()
            .unwrap()
            .contains("too few to show"),
        "{found}"
    );
    assert!(
        !quickly("--vary method.tau=0.01..0.19")["message"]
            .to_string()
            .contains("too few")
    );
}

#[test]
fn ends_that_behave_alike_give_no_bracket() {
    for (range, state) in [("0.01..0.05", "is stable"), ("0.12..0.19", "is unstable")] {
        let found = quickly(&format!("--vary method.tau={range}"));
        assert!(found["stable"].is_null() && found["unstable"].is_null());
        let message = found["message"].as_str().unwrap();
        assert!(
            message.contains("alike") && message.contains(state),
            "{message}"
        );
    }
}

#[test]
fn a_response_that_is_not_monotone_is_noticed() {
    // τ is above 0.1 where sin(a) is above 0.
    let flags = "--set method.tau=0.1+0.08*sin(a) --vary params.a=";
    let hump = quickly(&format!("{flags}-1..4"));
    assert!(
        hump["stable"].is_null() && hump["monotone"] == false,
        "{hump}"
    );
    let wave = quickly(&format!("{flags}4..14"));
    assert!(wave["message"].as_str().unwrap().contains("not monotone"));
    assert!(
        (bracket(&wave).0 - std::f64::consts::TAU).abs() < 0.1,
        "{wave}"
    );
}

#[test]
fn a_bad_range_or_key_is_an_input_error() {
    let sandbox = Sandbox::new();
    for (vary, cause) in [
        ("method.tau=0.1", "LOW..HIGH"),
        ("method.tau=1..1", "different"),
        ("method.tau=0..inf", "LOW..HIGH"),
        ("method.tau=0..1", "above 0"),
        ("method.tua=0.1..1", "`tau`"),
    ] {
        boundary(&sandbox, &format!("--vary {vary} --out o")).fails(2, &[cause]);
        assert!(!sandbox.path("o").exists());
    }
}
