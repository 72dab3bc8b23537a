//! A scenario and a seed keep their fingerprint, and their counts of messages and gradients.

use crate::support::{Sandbox, repository};

/// A run of at most this many ticks is repeated in the `threads` engine.
const SHORT_RUN: u64 = 400;

/// Checks the lines of `released-fingerprints.txt` whose scenario is in this folder.
fn check_scenarios_in(folder: &str) {
    let sandbox = Sandbox::new();
    let lines = include_str!("../released-fingerprints.txt").lines();
    let lines = Vec::from_iter(lines.filter(|line| line.starts_with(folder)));
    assert!(!lines.is_empty());
    let mut differences = Vec::new();
    for line in lines {
        let [file, ticks, fingerprint, counts, changes @ ..] = &Vec::from_iter(line.split(' '))[..]
        else {
            panic!("{line}");
        };
        let path = repository(file);
        let engines = match ticks.parse::<u64>().unwrap() <= SHORT_RUN {
            true => &["fast", "threads"][..],
            false => &["fast"],
        };
        for engine in engines {
            let mut arguments = vec!["run", &path, "--engine", engine, "--ticks", ticks];
            arguments.extend(changes.iter().flat_map(|change| ["--set", change]));
            let outcome = sandbox.json(&arguments);
            let (messages, work) = (&outcome["messages"], &outcome["work"]);
            let found = format!(
                "{} {}/{}/{}/{}/{}",
                outcome["fingerprint"].as_str().unwrap(),
                messages["sent"],
                messages["delivered"],
                messages["dropped"],
                work["numbers"],
                work["gradients"],
            );
            if found != format!("{fingerprint} {counts}") {
                differences.push(format!("{line}\n  {engine} gives {found}"));
            }
        }
    }
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}

#[test]
fn shipped_scenarios_keep_their_fingerprints() {
    check_scenarios_in("configs/");
}

#[test]
fn test_problems_keep_their_fingerprints() {
    check_scenarios_in("tests/cases/");
    check_scenarios_in("tests/problems/");
}

#[test]
fn each_algorithm_keeps_its_fingerprint_under_each_network() {
    check_scenarios_in("tests/released/");
}
