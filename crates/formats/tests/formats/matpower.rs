//! MATPOWER cases, checked against a grid whose flows follow by hand.

use proptest::prelude::*;
use saddlesim_formats::InputError;
use saddlesim_formats::matpower::{self, Import, Susceptance};
use toml::Table;

use crate::templates::{constraints, numbers};

/// A triangle of equal lines. Of each MW from bus 10 to the load at bus 30, 2/3 takes the direct line,
/// and of each from bus 20, 1/3. So its 80 MW rating holds g1 to 90 MW: 2/3·90 + 1/3·60 = 80.
const TRIANGLE: &str = "function mpc = triangle
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  10 3 0 0 0 0;
  20 2 0 0 0 0;  % it's a comment; ]
  30 1 140 0 10 0;
];
mpc.gen = [
  10 0 0 0 0 1 100 1 200 0;
  20 0 0 0 0 1 100 1 200 0;
];
mpc.branch = [
  10 20 0 0.1 0 0 0 0 0 0 1 -360 360;
  20 30 0 0.1 0 0 0 0 0 0 1 0 0;
  10 30 0 0.1 0 80 0 0 0 0 1 -360 360;
];
mpc.gencost = [
  2 0 0 3 0.01 10 100;
  2 0 0 3 0 30 0;
];
";

fn import(bytes: &[u8]) -> Result<Import, InputError> {
    matpower::import(bytes, Susceptance::Pglib, |_| Ok(()))
}

fn edited(edits: &[(&str, &str)]) -> String {
    edits.iter().fold(TRIANGLE.to_owned(), |text, (old, new)| {
        assert!(text.contains(old), "{old}");
        text.replacen(old, new, 1)
    })
}

fn scenario(text: &str) -> Table {
    import(text.as_bytes()).unwrap().scenario.parse().unwrap()
}

fn unit(scenario: &Table, key: &str) -> f64 {
    scenario["units"][key].to_string().parse().unwrap()
}

/// The output of g1 in MW at which the first line limit binds, with g2 making up the 150 MW.
fn binding_output(text: &str) -> f64 {
    let scenario = scenario(text);
    let limit = constraints(&scenario)[1].replace("- ", "-");
    let [first, second, bound] = numbers(&limit)[..] else {
        panic!("{limit}")
    };
    (bound * unit(&scenario, "state_scale") - second * 150.0) / (first - second)
}

#[test]
fn limits_follow_from_ratings_angles_and_phase_shifts() {
    assert_eq!(constraints(&scenario(TRIANGLE)).len(), 2);
    let direct = "10 30 0 0.1 0 80 0 0 0 0 1 -360 360";
    for (branch, expected) in [
        (direct, 90.0),
        ("30 10 0 0.1 0 80 0 0 0.9 0 1 -360 360", 90.0),
        // The same susceptance, 10 per unit, from r = x = 0.05.
        ("10 30 0.05 0.05 0 80 0 0 0 0 1 -360 360", 90.0),
        // 4° across 1000 MW per radian.
        (
            "10 30 0 0.1 0 80 0 0 0 0 1 -4 4",
            3000.0 * 4_f64.to_radians() - 150.0,
        ),
        // A shift of 1° drives a third of 1000 MW per radian around the loop, against the line.
        (
            "10 30 0 0.1 0 80 0 0 0 1 1 -360 360",
            90.0 + 1000.0 * 1_f64.to_radians(),
        ),
        // Two halves in parallel, of which the tighter counts.
        (
            "10 30 0 0.2 0 45 0 0 0 0 1 0 0; 10 30 0 0.2 0 40 0 0 0 0 1 0 0",
            90.0,
        ),
    ] {
        let found = binding_output(&edited(&[(direct, branch)]));
        assert!((found - expected).abs() < 1e-5, "{branch}: {found}");
    }
    assert_eq!(
        constraints(&scenario(&edited(&[("0 80 0", "0 101 0")]))).len(),
        1
    );
}

#[test]
fn costs_scale_back_to_dollars_an_hour() {
    let scenario = scenario(TRIANGLE);
    let terms = numbers(scenario["agents"][0]["cost"].as_str().unwrap());
    let state = 90.0 / unit(&scenario, "state_scale");
    let cost =
        (terms[0] + terms[1] * state + terms[2] * state * state) * unit(&scenario, "cost_scale");
    assert!((cost - (81.0 + 900.0 + 100.0)).abs() < 1e-6, "{cost}");
}

#[test]
fn other_spellings_of_a_case_give_the_same_problem() {
    for edits in [
        &[("10 3 0 0 0 0;", "10, 3, 0, ... rest\n 0, 0, 12/sqrt(3)")][..],
        &[("2 0 0 3 0 30 0;", "1 0 0 3 0 0 50 1500 200 6000;")],
        &[(
            "30 0;\n];\n",
            "30 0;\n];\nreturn\nmpc.baseMVA = 1;\nif x, mpc.bus = [",
        )],
        &[("2 0 0 3 0 30 0;", "1 0 0 4 0 0 0 0 200 6000 200 6000;")],
        &[("2 0 0 3 0 30 0;", "2 0 0 2 30 0; 2 0 0 1 7; 2 0 0 1 7")],
        &[(
            "mpc.gen = [",
            "%{\nmpc.bus(1) = 2;\n%}\nmpc.bus_name = {\n'a; % ]';\n'it''s'};\nmpc.gen = [",
        )],
        &[
            ("10 0;\n]", "10 0;\n40 4 99 0 0 0]"),
            (
                "mpc.branch = [",
                "mpc.branch = [10 30 0 0 0 1 0 0 0 0 0 0 0",
            ),
        ],
        &[
            ("200 0;\n]", "200 0;\n30 0 0 0 0 1 100 0 200 0]"),
            ("30 0;", "30 0; 1 0 0 3 0 0 1 1 2 9"),
        ],
    ] {
        assert_eq!(scenario(&edited(edits)), scenario(TRIANGLE), "{edits:?}");
    }
    assert_eq!(scenario(&TRIANGLE.replace("mpc.", "")), scenario(TRIANGLE));
    assert_eq!(
        scenario(&edited(&[("200 0", "Inf 0")])),
        scenario(&edited(&[("200 0", "150 0")]))
    );
}

#[test]
fn a_cost_whose_points_coincide_is_a_constant() {
    let with_cost = |row| scenario(&edited(&[("2 0 0 3 0 30 0;", row)]));
    for points in ["1 0 0 3 40 7 40 7 40 7;", "1 0 0 1 40 7;"] {
        assert_eq!(with_cost(points), with_cost("2 0 0 1 7;"));
    }
}

#[test]
fn each_island_has_its_own_balance() {
    let scenario = scenario(&edited(&[
        ("10 0;\n]", "10 0;\n40 3 25 0 0 0; 50 1 0 0 0 0]"),
        ("200 0;\n]", "200 0;\n40 0 0 0 0 1 100 1 50 0]"),
        ("30 0;", "30 0; 2 0 0 2 5 0"),
    ]));
    let balance = constraints(&scenario)[1];
    assert!(balance.starts_with("(g3 - "), "{balance}");
    assert!((numbers(balance)[0] * unit(&scenario, "state_scale") - 25.0).abs() < 1e-9);
}

#[test]
fn what_cannot_be_imported_is_refused_by_name() {
    let last = "30 0;\n];\n";
    for (old, new, line, cause) in [
        (
            "2 0 0 3 0 30 0;",
            "1 0 0 3 0 0 50 2000 200 6000;",
            Some(20),
            "not convex",
        ),
        (
            last,
            "30 0;\n];\nmpc.bus(:, [3, 4]) = mpc.bus(:, [3, 4]) / 1e3;",
            Some(22),
            "savecase",
        ),
        (
            last,
            "30 0;\n];\nmpc = scale_load(2, mpc);",
            Some(22),
            "savecase",
        ),
        (last, "30 0;\n] * 2;", Some(18), "savecase"),
        (last, "30 0;\n]';", Some(18), "savecase"),
        (
            last,
            "30 0;\n];\nmpc.dcline = [10 30 1 5 5];",
            Some(22),
            "DC line's Pmin",
        ),
        (last, "30", Some(18), "cut short"),
        ("20 30 0 0.1", "20 31 0 0.1", Some(15), "bus 31"),
        ("20 30 0 0.1", "20 30 0 0", Some(15), "no impedance"),
        ("20 30 0 0.1", "20 30 0 0,1", Some(15), "14 values"),
        ("20 30 0 0.1", "20 30 0 -0.2", Some(6), "cancel"),
        (
            "0 80 0",
            "0 20 0",
            Some(16),
            "its rating (rateA) in every dispatch",
        ),
        (
            "80 0 0 0 0 1 -360 360",
            "80 0 0 0 0 1 -360 1",
            Some(16),
            "its angle limit (angmax) in every",
        ),
        (
            "10 30 0 0.1 0 80 0 0 0 0 1 -360",
            "30 10 0 0.1 0 0 0 0 0 0 1 -1",
            Some(16),
            "its angle limit (angmin) in every",
        ),
        (
            "2 0 0 3 0 30 0;",
            "1 0 0 2 5 10 5 20;",
            Some(20),
            "rising output",
        ),
        ("140", "NaN", Some(7), "Pd"),
        ("140", "900", None, "910.000 MW of load"),
        (
            "10 0;\n]",
            "10 0;\n40 1 5 0 0 0]",
            Some(8),
            "island of bus 40",
        ),
        ("mpc.gencost", "mpc.other", None, "no mpc.gencost"),
    ] {
        let error = import(edited(&[(old, new)]).as_bytes()).expect_err(new);
        assert!(
            error.line == line && error.message.contains(cause),
            "{new}: {error}"
        );
    }
}

#[test]
fn notes_name_what_is_ignored_or_can_differ() {
    let notes = |edits: &[(&str, &str)]| import(edited(edits).as_bytes()).unwrap().notes;
    assert!(notes(&[]).is_empty());
    let in_cents = ("2 0 0 3 0 30 0", "1 0 0 3 0 0 6 0.01 12 0.01");
    assert!(notes(&[in_cents])[0].contains("lowered by up to 5.0e-3"));
    let storage = (
        "mpc.gen = [",
        "mpc.storage = [1 2];\nmpc.if.map = [1 1];\nmpc.gen = [",
    );
    assert_eq!(
        notes(&[storage]),
        ["mpc.if is ignored", "mpc.storage is ignored"]
    );
    assert!(notes(&[("0 80 0 0 0", "0 80 0 0 0.9")])[0].contains("--susceptance matpower"));
    assert!(notes(&[("10 20 0 0.1", "10 20 0.01 0.1")])[0].contains("--susceptance matpower"));
    assert!(notes(&[("0 80 0 0 0", "0 500 0 0 0.9")]).is_empty());
}

proptest! {
    #![proptest_config(proptest::test_runner::Config { cases: 2000, ..crate::seeded() })]

    #[test]
    fn a_damaged_case_gives_a_scenario_or_an_error(
        at in 0..TRIANGLE.len() - 3,
        removed in 0..3_usize,
        inserted in r"[-0-9\[\];'=(%. \n]{0,3}|Inf|-Inf|e300|e-300",
    ) {
        let text = format!("{}{inserted}{}", &TRIANGLE[..at], &TRIANGLE[at + removed..]);
        if let Ok(import) = import(text.as_bytes()) {
            prop_assert!(import.scenario.parse::<Table>().is_ok());
            prop_assert!(!import.scenario.contains("NaN") && !import.scenario.contains(" inf"));
        }
    }
}
