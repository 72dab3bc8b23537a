//! `saddlesim report`. How the pages behave in a browser is tested by scripts/test-browser.sh.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::support::{Finished, Sandbox, case, repository};

const LIMIT: usize = 3_000_000;

/// Runs a command with `--out out --report`, and gives the page.
#[track_caller]
fn page_of(sandbox: &Sandbox, arguments: &[&str]) -> String {
    let _ = fs::remove_dir_all(sandbox.path("out"));
    sandbox
        .run(&[arguments, &["--out", "out", "--report"]].concat())
        .text();
    let page = sandbox.read("out/report.html");
    assert!(page.len() < LIMIT, "{} bytes", page.len());
    assert!(!page.contains("NaN"), "{arguments:?}");
    page
}

#[track_caller]
fn run_page(sandbox: &Sandbox, arguments: &[&str]) -> String {
    page_of(sandbox, &[&["run", "--engine", "fast"], arguments].concat())
}

/// Every text between `start` and the next `end`.
fn between<'a>(page: &'a str, start: &str, end: &str) -> Vec<&'a str> {
    let pieces = page.split(start).skip(1);
    pieces
        .map(|piece| piece.split_once(end).unwrap().0)
        .collect()
}

fn headline(page: &str) -> &str {
    between(page, "<h1>", "</h1>")[0]
}

fn charts(page: &str) -> Vec<&str> {
    let mut names = between(page, "<figure id=\"", "\"");
    names.sort_unstable();
    names
}

/// Gives one of the page's commands to a real shell, and returns what it prints with `--json`.
fn paste(sandbox: &Sandbox, page: &str, index: usize) -> serde_json::Value {
    let entities = [
        ("&lt;", "<"),
        ("&gt;", ">"),
        ("&quot;", "\""),
        ("&amp;", "&"),
    ];
    let shown = between(page, "<pre>", "</pre>")[index].to_owned();
    let command = entities
        .iter()
        .fold(shown, |text, (from, to)| text.replace(from, to));
    let output = Command::new("sh")
        .args([
            "-c",
            &format!("saddlesim() {{ \"$0\" \"$@\" --json; }}; {command}"),
        ])
        .arg(env!("CARGO_BIN_EXE_saddlesim"))
        .current_dir(sandbox.path(""))
        .output();
    Finished::from(output.unwrap()).json()
}

#[test]
fn the_papers_run_gets_every_chart_on_the_page_and_as_a_file() {
    let sandbox = Sandbox::new();
    let page = run_page(&sandbox, &[&case("paper"), "--ticks", "25000"]);
    assert!(
        headline(&page).starts_with("Still converging after 25,000 ticks; far from the optimum")
    );
    assert!(page.contains("8 agents started 2.69 from the saddle point"));
    assert!(page.contains("L_g = 4.2426 (at least 8.94427)"));
    let expected = [
        "delays",
        "dual-error",
        "multipliers",
        "neighbors",
        "objective",
        "paths",
        "primal-error",
        "sequence",
        "violation",
    ];
    assert_eq!(charts(&page), expected);

    let written = sandbox.json(&["report", "out", "--svg"]);
    assert_eq!(sandbox.read(written["report"].as_str().unwrap()), page);
    assert_eq!(written["charts"].as_array().unwrap().len(), expected.len());
    sandbox.run(&["report", "out", "--svg", "a/b"]).text();
    for name in expected {
        let svg = sandbox.read(&format!("out/charts/{name}.svg"));
        assert!(svg.starts_with("<svg xmlns=") && !svg.contains("<script"));
        assert_eq!(sandbox.read(&format!("a/b/{name}.svg")), svg);
    }
}

#[test]
fn an_oscillating_run_says_which_theorem_it_breaks() {
    let page = run_page(&Sandbox::new(), &[&case("published-step-oscillates")]);
    assert!(headline(&page).starts_with("Oscillating"));
    assert!(page.contains("The run breaks the paper's Theorem 1"));
}

#[test]
fn runs_with_little_to_show_leave_those_charts_out() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "rest.toml",
        "[[agents]]\nname = 'a'\nset = 'box(0, 0)'\n[problem]\n",
    );
    let page = run_page(&sandbox, &["rest.toml", "--ticks", "0"]);
    assert_eq!(charts(&page), ["objective", "primal-error", "states"]);
    assert!(page.contains("No cycle ended"));

    let silence = [
        "--set",
        "network.uplink_loss=1",
        "--set",
        "network.timeout=3",
    ];
    let page = run_page(
        &sandbox,
        &[&[&*case("paper"), "--ticks", "5000"], &silence[..]].concat(),
    );
    assert!(headline(&page).starts_with("Stalled after 5,000 ticks; far from the optimum"));
    assert!(charts(&page).contains(&"sequence") && !charts(&page).contains(&"delays"));
}

#[test]
fn a_long_history_and_a_large_fleet_stay_small() {
    let sandbox = Sandbox::new();
    let long = [
        &*case("published-step-oscillates"),
        "--ticks",
        "3e5",
        "--set",
        "network.round_trip=2",
    ];
    assert!(run_page(&sandbox, &long).contains("150,000 recorded cycles"));

    sandbox.write(
        "swarm.toml",
        sandbox.run(&["new", "swarm", "--agents", "1100"]).text(),
    );
    let page = run_page(&sandbox, &["swarm.toml", "--ticks", "300"]);
    assert!(charts(&page).contains(&"agent-errors"));
    assert!(page.contains("In place of 1,100 paths"));
    assert!(page.contains("The graph is too large to draw"));
}

#[test]
#[cfg(unix)]
fn hostile_text_stays_text_and_the_commands_reproduce_the_run() {
    let sandbox = Sandbox::new();
    let (scenario, folder) = (
        repository("tests/browser/hostile.toml"),
        "-<b>'\"$(touch x) &amp;",
    );
    let outcome = sandbox.json(&["run", &scenario, &format!("--out={folder}"), "--report"]);
    let page = sandbox.read(&format!("{folder}/report.html"));
    assert_eq!(page.matches("<script").count(), 1);
    assert!(!page.contains("<img") && !page.contains("<b>") && !page.contains('\u{ffff}'));
    assert!(page.contains("&lt;img src=x") && page.contains("机器人"));
    for command in 0..2 {
        assert_eq!(
            paste(&sandbox, &page, command)["fingerprint"],
            outcome["fingerprint"]
        );
    }
    assert!(!sandbox.path("x").exists());
}

#[test]
fn resume_writes_a_report_too_and_a_run_needs_a_folder_for_one() {
    let (sandbox, paper) = (Sandbox::new(), case("paper"));
    sandbox
        .run(&["run", &paper, "--report"])
        .fails(2, &["--out"]);
    sandbox
        .run(&["run", &paper, "--ticks", "200", "--out", "out"])
        .text();
    assert!(!sandbox.path("out/report.html").exists());
    sandbox.run(&["resume", "out", "--report"]).text();
    assert!(headline(&sandbox.read("out/report.html")).contains("after 200 ticks; "));
}

/// Each file, when it is cut short or missing, is refused by name, and the old page is kept.
fn assert_damage_is_named(sandbox: &Sandbox, page: &str, files: &[&str]) {
    for name in files {
        let path = Path::new("out").join(name).display().to_string();
        let whole = fs::read(sandbox.path(&path)).unwrap();
        sandbox.write(&path, &whole[..whole.len() / 2]);
        sandbox.run(&["report", "out"]).fails(2, &[name]);
        fs::remove_file(sandbox.path(&path)).unwrap();
        sandbox.run(&["report", "out"]).fails(2, &["out"]);
        assert_eq!(sandbox.read("out/report.html"), page);
        sandbox.write(&path, whole);
    }
}

#[test]
fn a_damaged_run_is_refused_by_name() {
    let sandbox = Sandbox::new();
    sandbox
        .run(&["report", "out"])
        .fails(2, &["out", "does not exist"]);
    let page = run_page(&sandbox, &[&case("paper"), "--ticks", "2000"]);
    let files = [
        "manifest.json",
        "scenario.toml",
        "summary.json",
        "history.csv",
        "delays.csv",
        "snapshots.csv",
    ];
    assert_damage_is_named(&sandbox, &page, &files);

    let mut summary: serde_json::Value = sandbox.read("out/summary.json").parse().unwrap();
    summary["x"] = [1.0].into();
    sandbox.write("out/summary.json", summary.to_string());
    sandbox
        .run(&["report", "out"])
        .fails(2, &["summary.json is damaged"]);
}

/// Pastes the page's last command, which must give the same study again.
#[cfg(unix)]
fn assert_repeats(sandbox: &Sandbox, page: &str) {
    paste(sandbox, page, page.matches("<pre>").count() - 1);
    assert_eq!(
        sandbox.read("again/summary.json"),
        sandbox.read("out/summary.json")
    );
}

/// A short study of a problem that is stable only for τ below 0.1.
fn study_page(sandbox: &Sandbox, command: &str, flags: &[&str]) -> String {
    let scenario = case("published-step-oscillates");
    let shared = [
        command,
        &scenario,
        "--set",
        "method.alpha=auto",
        "--ticks",
        "50000",
    ];
    page_of(sandbox, &[&shared, flags].concat())
}

#[test]
#[cfg(unix)]
fn a_sweep_over_two_keys_gets_maps_and_names_its_failures_as_text() {
    let sandbox = Sandbox::new();
    let delays = "network.round_trip=100,uniform(50, 150),\"<img src='$(touch x)'>\"";
    let flags = [
        "--vary",
        "method.tau=0.03,0.18",
        "--vary",
        delays,
        "--seeds",
        "2",
    ];
    let page = study_page(&sandbox, "sweep", &flags);
    assert_eq!(
        headline(&page),
        "Convergence holds in 2 of 6 settings; none ends within 1% of the optimum"
    );
    assert!(page.contains("33% converged, 33% oscillating, 33% failed"));
    assert_eq!(
        charts(&page),
        ["accuracy-map", "bands-1", "bands-2", "verdict-map"]
    );
    assert!(!page.contains("<img") && page.contains("&lt;img"));
    assert_repeats(&sandbox, &page);
    assert!(!sandbox.path("x").exists());
    assert_damage_is_named(
        &sandbox,
        &page,
        &["manifest.json", "summary.json", "curves.csv"],
    );
}

#[test]
fn sweeps_over_one_key_or_none_get_the_charts_that_fit() {
    let sandbox = Sandbox::new();
    let page = study_page(&sandbox, "sweep", &["--vary", "method.tau=0.02,0.04"]);
    assert_eq!(
        headline(&page),
        "All 2 settings converge; none ends within 1% of the optimum"
    );
    assert_eq!(charts(&page), ["accuracy", "bands-1", "time-to-target"]);
    let page = study_page(&sandbox, "sweep", &["--seeds", "3"]);
    assert_eq!(charts(&page), ["bands-1"]);
}

#[test]
fn a_large_sweep_stays_small_and_says_what_it_leaves_out() {
    let flags = [
        "--ticks",
        "8",
        "--vary",
        "method.tau=0.01..0.1:50",
        "--vary",
        "network.round_trip=1..50",
    ];
    let page = page_of(
        &Sandbox::new(),
        &[&["sweep", &case("one-variable")], &flags[..]].concat(),
    );
    for remark in [
        "Only 36 evenly spread",
        "an even selection",
        "the first 200",
    ] {
        assert!(page.contains(remark), "{remark}");
    }
}

#[test]
#[cfg(unix)]
fn a_boundary_stands_beside_the_limits_of_the_theory() {
    let sandbox = Sandbox::new();
    let flags = [
        "--vary",
        "method.tau=0.01..0.19",
        "--seeds",
        "1",
        "--points",
        "4",
        "--precision",
        "0.02",
    ];
    let page = study_page(&sandbox, "boundary", &flags);
    let found = headline(&page).strip_prefix("Convergence is lost near method.tau = ");
    assert!(
        (found.unwrap().parse::<f64>().unwrap() - 0.1).abs() < 0.005,
        "{found:?}"
    );
    assert!(page.contains("<dd>0.1</dd><dd>τ &lt; ν/M_g²"));
    assert_eq!(charts(&page), ["boundary", "stability"]);
    assert_repeats(&sandbox, &page);
}

#[test]
#[cfg(unix)]
fn the_worst_schedule_can_be_run_from_its_page() {
    let sandbox = Sandbox::new();
    let flags = [
        "--delays",
        "20..100",
        "--budget",
        "8",
        "--measure",
        "dual_error",
    ];
    let page = study_page(&sandbox, "worst", &flags);
    assert_eq!(charts(&page), ["schedule-errors", "schedules"]);
    let summary: serde_json::Value = sandbox.read("out/summary.json").parse().unwrap();
    assert_eq!(
        paste(&sandbox, &page, 0)["dual_error"],
        summary["worst"]["harm"]
    );
    assert_repeats(&sandbox, &page);
}
