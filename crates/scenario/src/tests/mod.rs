//! Tests of the scenario reader.

mod data;
mod diagnostics;
mod families;
mod network;
mod overrides;
mod printing;
mod reading;
mod schema;

use crate::Scenario;

/// Eleven lines, which end inside `[problem]`.
const PAIR: &str = r#"[[agents]]
name = "a"
set = "box(0, 2)"
cost = "(a - 1)^2"
[[agents]]
name = "b"
set = "ball([0, 0], 1)"

[problem]
shared_cost = "sumsq(b - a)"
constraints = ["a + b[1] == 1", "b <= 0.5"]
"#;

fn read(text: &str) -> Scenario {
    Scenario::from_toml(text).unwrap()
}

fn pair(rest: &str) -> Scenario {
    read(&format!("{PAIR}{rest}"))
}

fn refusal(text: &str) -> String {
    Scenario::from_toml(text).expect_err(text).to_string()
}

fn settings(pairs: &[(&str, &str)]) -> Vec<(String, String)> {
    pairs
        .iter()
        .map(|&(key, value)| (key.to_owned(), value.to_owned()))
        .collect()
}

#[track_caller]
fn assert_mentions(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no `{part}` in:\n{text}");
    }
}

#[track_caller]
fn assert_same(a: &Scenario, b: &Scenario) {
    let content = |s: &Scenario| {
        let method = (s.method.saddle_settings, &s.dual_start, s.pinned);
        let rest = (
            s.seed,
            s.allow_nonconvex,
            s.ticks,
            s.tolerance,
            &s.units,
            &s.network,
        );
        format!(
            "{:?} {} {method:?} {rest:?}",
            s.problem,
            crate::problem_key(s)
        )
    };
    assert_eq!(content(a), content(b));
}

#[track_caller]
fn assert_reads_back(scenario: &Scenario) {
    let text = scenario.to_toml();
    let again = read(&text);
    assert_same(scenario, &again);
    assert_eq!(again.to_toml(), text);
}
