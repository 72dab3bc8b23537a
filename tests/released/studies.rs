//! A program written against the `study` module of release 8fbb797. It asks the questions of
//! `tests/format-1/8fbb797/studies/commands.txt`, and must get the stored answers.

use saddlesim::study::{
    self, BoundaryQuestion, CompareQuestion, Measure, StabilityQuestion, StudyOptions,
    SweepQuestion, TuneQuestion, Tuning, WorstQuestion,
};
use saddlesim::{Error, Scenario, Simulation};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::stored::{assert_keeps, stored_json, stored_path};

fn scenario() -> Result<Scenario, Error> {
    Ok(Scenario::from_path(stored_path("studies/pair.toml"))?)
}

/// Asserts that the answer has the stored fields, and that its type still reads the stored summary.
fn assert_is_stored<T: Serialize + DeserializeOwned>(answer: &T, name: &str) {
    let stored = stored_json(&format!("studies/{name}/summary.json"));
    let read: T = serde_json::from_value(stored.clone()).unwrap();
    for found in [answer, &read] {
        assert_keeps(&stored, &serde_json::to_value(found).unwrap(), name);
    }
}

#[test]
fn sweep() -> Result<(), Error> {
    let question = SweepQuestion::default()
        .vary("method.algorithm", ["paper", "admm"])
        .vary("network.uplink_loss", [0.0, 0.3])
        .seeds(2)
        .target(0.5)
        .measure(Measure::OptimumError);
    let found = study::sweep(&scenario()?, &question, &StudyOptions::default())?;
    assert_is_stored(&found, "sweep");
    let first_run = Simulation::new(&scenario()?)?.run()?;
    let first_trial = found.cells[0].trials[0].measured().unwrap();
    assert_eq!(first_trial.fingerprint, first_run.fingerprint);
    Ok(())
}

#[test]
fn compare() -> Result<(), Error> {
    let question = CompareQuestion::default()
        .algorithms(["anchored", "admm", "peer-admm"])
        .seeds(2)
        .tuning(Tuning::None)
        .regime("lossy", [("network.uplink_loss", 0.2)]);
    let found = study::compare(&scenario()?, &question, &StudyOptions::default())?;
    assert_is_stored(&found, "compare");
    Ok(())
}

#[test]
fn boundary() -> Result<(), Error> {
    let question = BoundaryQuestion::new("method.tau", 0.1, 10.0);
    let question = question.seeds(1).points(3).precision(0.5);
    let found = study::boundary(&scenario()?, &question, &StudyOptions::default())?;
    assert_is_stored(&found, "boundary");
    Ok(())
}

#[test]
fn worst() -> Result<(), Error> {
    let question = WorstQuestion::new(20, 40).budget(10);
    let found = study::worst(&scenario()?, &question, &StudyOptions::default())?;
    assert_is_stored(&found, "worst");
    let again = Simulation::new(&found.worst.applied_to(&scenario()?)?)?.run()?;
    assert_eq!(Some(again.fingerprint), found.worst.fingerprint);
    Ok(())
}

#[test]
fn stability() -> Result<(), Error> {
    let question = StabilityQuestion::default().delays(2, 4);
    let found = study::stability(&scenario()?, &question, &StudyOptions::default())?;
    assert_is_stored(&found, "stability");
    Ok(())
}

/// A later release may tune better, so this holds only the promise that the accuracy is reached.
#[test]
fn tune() -> Result<(), Error> {
    let question = TuneQuestion::new(0.05).max_ticks(5000).budget(20_000);
    let tuned = study::tune(&scenario()?, &question, &StudyOptions::default())?;
    let outcome = Simulation::new(&tuned.scenario)?.run()?;
    assert!(tuned.reached && outcome.objective_gap.abs() <= 0.05);
    Ok(())
}
