//! The generated scenarios.

use std::{collections::BTreeMap, path::Path};

use saddlesim_formats::templates::{flows, paper, swarm};
use toml::Table;

/// The numbers in an expression that are not part of a name.
pub fn numbers(expression: &str) -> Vec<f64> {
    let words = expression.split(|c: char| !c.is_ascii_alphanumeric() && c != '.' && c != '-');
    words.filter_map(|word| word.parse().ok()).collect()
}

pub fn constraints(scenario: &Table) -> Vec<&str> {
    scenario["problem"]["constraints"]
        .as_array()
        .unwrap()
        .iter()
        .map(|text| text.as_str().unwrap())
        .collect()
}

/// The agents, from 0, that a constraint names.
fn members(constraint: &str, prefix: char) -> Vec<usize> {
    let words = constraint.split(|c: char| !c.is_ascii_alphanumeric());
    words
        .filter_map(|word| word.strip_prefix(prefix)?.parse::<usize>().ok())
        .map(|number| number - 1)
        .collect()
}

#[test]
fn the_shipped_scenarios_are_the_templates() {
    let configs = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../configs");
    if !configs.is_dir() {
        return println!("skipped: not in the workspace");
    }
    for (name, text) in [
        ("paper", paper().to_owned()),
        ("swarm", swarm(12, 1)),
        ("flows", flows(12, 1)),
    ] {
        assert_eq!(
            std::fs::read_to_string(configs.join(format!("{name}.toml"))).unwrap(),
            text,
            "{name}"
        );
    }
}

#[test]
fn a_swarm_has_bounded_degree_and_is_strictly_feasible_at_home() {
    for size in [1, 2, 3, 7, 30, 2000] {
        let scenario: Table = swarm(size, size as u64).parse().unwrap();
        let boxes: Vec<Vec<f64>> = scenario["agents"]
            .as_array()
            .unwrap()
            .iter()
            .map(|agent| numbers(agent["set"].as_str().unwrap()))
            .collect();
        assert_eq!(boxes.len(), size);
        let mut degrees = BTreeMap::new();
        for constraint in constraints(&scenario) {
            let pair = members(constraint, 'r');
            // The boxes are of one size, so their corners lie as far apart as their centers.
            let squared: f64 = (0..2)
                .map(|axis| (boxes[pair[0]][axis] - boxes[pair[1]][axis]).powi(2))
                .sum();
            assert!(squared + 0.2 < numbers(constraint)[0], "{constraint}");
            pair.into_iter()
                .for_each(|robot| *degrees.entry(robot).or_insert(0) += 1);
        }
        assert!(degrees.values().all(|&degree| degree <= 6));
        assert_eq!(degrees.len(), if size == 1 { 0 } else { size });
        assert!(size < 2000 || (3600..4400).contains(&constraints(&scenario).len()));
    }
}

#[test]
fn every_flow_crosses_one_to_three_links_of_at_most_six_flows() {
    for size in [1, 2, 5, 2000] {
        let scenario: Table = flows(size, 3).parse().unwrap();
        let mut hops = vec![0; size];
        for constraint in constraints(&scenario) {
            let users = members(constraint, 'f');
            assert!(
                users.len() <= 6 && numbers(constraint)[0] > 0.0,
                "{constraint}"
            );
            users.into_iter().for_each(|flow| hops[flow] += 1);
        }
        assert!(hops.iter().all(|hops| (1..=3).contains(hops)));
    }
}

#[test]
fn the_seed_picks_the_problem() {
    for template in [swarm, flows] {
        let agents = |seed| template(9, seed).parse::<Table>().unwrap()["agents"].clone();
        assert_eq!(agents(1), agents(1));
        assert_ne!(agents(1), agents(u64::MAX));
    }
}
