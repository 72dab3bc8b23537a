//! The scenarios in tests/cases against the values of an independent implementation.

use std::path::{Path, PathBuf};

use saddlesim_analysis::AnalysisSettings;
use saddlesim_model::Problem;

use super::{assert_close, build, checked, settings};

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/cases")
}

/// A case's problem and regularization, without its pinned constants.
pub fn load(name: &str) -> (Problem, AnalysisSettings) {
    let text = std::fs::read_to_string(folder().join(format!("{name}.toml"))).unwrap();
    let file: toml::Table = text.parse().unwrap();
    let text = |value: Option<&toml::Value>| value.map_or("", |v| v.as_str().unwrap()).to_owned();
    let agent = |agent: &toml::Value| ["name", "set", "cost"].map(|key| text(agent.get(key)));
    let agents: Vec<_> = file["agents"]
        .as_array()
        .unwrap()
        .iter()
        .map(agent)
        .collect();
    let constraints = file["problem"]["constraints"].as_array().unwrap();
    let constraints: Vec<_> = constraints.iter().map(|g| text(Some(g))).collect();
    let problem = build(
        &agents,
        &text(file["problem"].get("shared_cost")),
        &constraints,
    );
    let method = |key: &str| file["method"][key].as_float().unwrap();
    (problem, settings(method("nu"), method("epsilon")))
}

fn names() -> Vec<String> {
    let files = std::fs::read_dir(folder()).unwrap();
    let files = files.map(|file| file.unwrap().file_name().into_string().unwrap());
    let names: Vec<_> = files
        .filter_map(|f| Some(f.strip_suffix(".json")?.into()))
        .collect();
    assert!(names.len() >= 12);
    names
}

#[test]
fn every_case_matches_its_recorded_values() {
    for name in names() {
        let (problem, settings) = load(&name);
        let analysis = checked(&problem, &settings, 1e-11, &name);
        let text = std::fs::read_to_string(folder().join(format!("{name}.json"))).unwrap();
        let expected: serde_json::Value = serde_json::from_str(&text).unwrap();
        let saddle = |key| -> Vec<f64> {
            serde_json::from_value(expected["saddle"].get(key).unwrap().clone()).unwrap()
        };
        let objective = expected["optimum"]["objective"].as_f64().unwrap();
        assert_close(&[analysis.optimum.objective], &[objective], 1e-6, &name);
        assert_close(&analysis.saddle.x, &saddle("x"), 1e-7, &name);
        assert_close(&analysis.saddle.mu, &saddle("mu"), 1e-7, &name);
        assert!(analysis.saddle.residual < 1e-11, "{name}");
        assert!(analysis.optimum.residual < 1e-9, "{name}");
    }
}

#[test]
fn every_case_is_solved_with_tiny_regularization() {
    for name in names() {
        for size in [1e-3, 1e-4, 1e-5, 1e-6] {
            let what = format!("{name} at {size}");
            checked(&load(&name).0, &settings(size, size), 1e-9, &what);
        }
    }
}
