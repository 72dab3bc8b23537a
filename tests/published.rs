//! `[published]`: a run beside the figures of a publication.

use serde_json::{Value, json};

use crate::support::{Finished, Sandbox, assert_close, number, repository};

/// With ν = ε = 0.1, the saddle point solves 2.1x − 4 + μ = 0 and μ = 10(x − 1). So x̂ = 14/12.1,
/// which is 0.157 from the optimum 1, and its cost is 0.7106.
const OWN: &str = r#"
[[agents]]
name = "x"
set = "box(-5, 5)"
cost = "(x - 2)^2"

[problem]
constraints = ["x <= 1"]

[network]
round_trip = 5

[stop]
ticks = 20000

[published]
source = "<b>Doe</b> & Roe"
objective = 0.71
optimum_error = 0.16
"#;

fn run(sandbox: &Sandbox, file: &str, flags: &[&str]) -> Finished {
    sandbox.run(&[&["run", file, "--engine", "fast"], flags].concat())
}

fn outcome(sandbox: &Sandbox, file: &str, flags: &[&str]) -> Value {
    run(sandbox, file, &[flags, &["--json"]].concat()).json()
}

fn warns(outcome: &Value, text: &str) -> bool {
    outcome["warnings"].to_string().contains(text)
}

#[test]
fn the_first_run_fits_one_screen_and_has_no_warning() {
    let finished = run(&Sandbox::new(), &repository("configs/paper.toml"), &[]);
    assert_eq!(finished.stderr, "");
    let text = finished.text();
    assert!(text.lines().count() <= 35, "{text}");
    assert!(
        text.lines().all(|line| line.chars().count() <= 100),
        "{text}"
    );
    for once in [
        "meets the published",
        "4,539",
        "0.0843",
        "0.0393",
        "0.1136",
        "too small",
    ] {
        assert_eq!(text.matches(once).count(), 1, "{once} in {text}");
    }
    assert!(!text.contains("far from"), "{text}");
}

#[test]
fn other_seeds_reproduce_the_paper_too() {
    let (sandbox, paper) = (Sandbox::new(), repository("configs/paper.toml"));
    for seed in ["2", "3", "4"] {
        let found = outcome(&sandbox, &paper, &["--seed", seed]);
        assert_eq!(found["published"]["reproduced"], true, "{found}");
        assert_eq!(found["warnings"], json!([]));
        let figures = found["published"]["figures"].as_array().unwrap();
        let printed = [
            ("dual_updates", 4539.0),
            ("primal_error", 0.0843),
            ("dual_error", 0.0393),
        ];
        assert_eq!(figures.len(), printed.len());
        for (figure, (name, value)) in figures.iter().zip(printed) {
            assert_eq!(figure["name"], name);
            assert_close(
                &[number(&figure["ratio"])],
                &[number(&found[name]) / value],
                1e-12,
                name,
            );
        }
    }
}

#[test]
fn a_changed_experiment_warns_even_if_it_meets_the_figures() {
    let (sandbox, paper) = (Sandbox::new(), repository("configs/paper.toml"));
    let text = std::fs::read_to_string(&paper).unwrap();
    sandbox.write("edited.toml", text.replace("<= 0.6", "<= 0.59"));
    let changes = [
        "--ticks=249000",
        "--set=method.tau=0.7",
        "--set=method.nu=0.11",
        "--set=network.outages.1={from = 1000, until = 2000}",
    ];
    let changed = changes.map(|flag| outcome(&sandbox, &paper, &[flag]));
    for found in changed
        .into_iter()
        .chain([outcome(&sandbox, "edited.toml", &[])])
    {
        assert_eq!(found["published"]["same_experiment"], false, "{found}");
        assert_eq!(found["published"]["reproduced"], false);
        assert!(
            warns(&found, "far from the optimum") && warns(&found, "Pinned too small"),
            "{found}"
        );
    }
    let unknown = outcome(&sandbox, &paper, &["--no-reference"]);
    assert_eq!(unknown["published"]["figures"][1]["measured"], Value::Null);
    assert_eq!(unknown["published"]["reproduced"], false);
}

#[test]
fn a_missed_figure_brings_every_warning_back() {
    let (sandbox, paper) = (Sandbox::new(), repository("configs/paper.toml"));
    // A count can be missed on either side, and an error only from above.
    for (name, value) in [
        ("dual_updates", 4000),
        ("dual_updates", 5000),
        ("primal_error", 0),
    ] {
        let finished = run(
            &sandbox,
            &paper,
            &[&format!("--set=published.{name}={value}")],
        );
        for text in [
            &format!("misses the published {name} by"),
            "far from",
            "Pinned too small",
        ] {
            assert_eq!(
                finished.stderr.matches(text).count(),
                1,
                "{}",
                finished.stderr
            );
        }
        assert!(finished.text().contains("Not reproduced"));
    }
}

#[test]
fn any_scenario_can_carry_figures_and_its_folder_keeps_them() {
    let sandbox = Sandbox::new();
    sandbox.write("own.toml", OWN);
    let unjudged = outcome(&sandbox, "own.toml", &[]);
    assert!(warns(&unjudged, "far from the optimum"));
    let hash = &unjudged["published"]["experiment"];
    let line = format!("experiment = {hash}");
    assert!(
        unjudged["published"]["notes"][0]
            .as_str()
            .unwrap()
            .contains(&line)
    );

    sandbox.write("own.toml", format!("{OWN}{line}"));
    let stored = outcome(&sandbox, "own.toml", &["--out", "run", "--report"]);
    assert_eq!(stored["published"]["reproduced"], true, "{stored}");
    assert_eq!(stored["warnings"], json!([]));
    for command in ["replay", "resume"] {
        let again = sandbox.json(&[command, "run"]);
        assert_eq!(again["published"], stored["published"], "{command}");
        assert_eq!(again["warnings"], json!([]), "{command}");
    }
    let page = sandbox.read("run/report.html");
    assert!(page.contains("meets the published figures") && page.contains("0.157"));
    assert!(page.contains("&lt;b&gt;Doe") && !page.contains("<b>Doe"));

    let strict = outcome(&sandbox, "own.toml", &["--set=published.tolerance=1e-4"]);
    assert!(
        warns(&strict, "misses the published objective by"),
        "{strict}"
    );
    let without = outcome(&sandbox, "own.toml", &["--set=published="]);
    assert!(without.get("published").is_none() && warns(&without, "far from the optimum"));
}

#[test]
fn a_wrong_table_is_refused_with_its_cause() {
    let sandbox = Sandbox::new();
    for (old, new, cause) in [
        ("source = ", "# ", "has no `source`"),
        ("Roe", "Roe\\n", "one line of text"),
        (
            "optimum_error",
            "optimum_eror",
            "did you mean `optimum_error`",
        ),
        ("0.16", "-0.16", "must be at least 0"),
        ("objective = 0.71", "tolerance = 5", "0.05 for 5%"),
        ("objective = 0.71", "dual_updates = 1.5", "a whole number"),
        (
            "objective = 0.71",
            "experiment = 'abc'",
            "16 hexadecimal digits",
        ),
        (
            "objective = 0.71\noptimum_error = 0.16",
            "ticks = 9",
            "no figure that measures",
        ),
    ] {
        sandbox.write("own.toml", OWN.replace(old, new));
        run(&sandbox, "own.toml", &[]).fails(2, &[cause, "own.toml"]);
    }
}
