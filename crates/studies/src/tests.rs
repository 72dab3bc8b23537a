//! Checks that the results read from a study's folder equal those that the study returned.

use saddlesim_scenario::Scenario;
use serde_json::to_value;

use super::*;

fn writing_to(folder: &Path) -> StudyOptions {
    StudyOptions::default().out(folder)
}

fn scenario() -> Scenario {
    let text = "agents = [{ name = 'x', set = 'box(-1, 1)', cost = '-x' }]\n\
        problem.constraints = ['x <= 0']\nnetwork.round_trip = 'uniform(1, 5)'\nstop.ticks = 900";
    Scenario::from_toml(text).unwrap()
}

#[test]
fn a_sweep_reads_back_with_its_bands() {
    let folder = tempfile::tempdir().unwrap();
    let request = SweepQuestion::default()
        .vary("method.tau", [0.01, -1.0])
        .seeds(3);
    let written = api::sweep(&scenario(), &request, &writing_to(folder.path())).unwrap();
    let StoredStudy::Sweep(found) = read(folder.path()).unwrap() else {
        panic!("not a sweep");
    };
    assert_eq!(to_value(&found).unwrap(), to_value(&written).unwrap());
    assert_eq!(found.cells[0].band, written.cells[0].band);
    assert_eq!(found.cells[0].band.last().unwrap().tick, 900);
    assert!(found.cells[1].band.is_empty());
}

#[test]
fn a_boundary_and_a_worst_schedule_read_back() {
    let folder = tempfile::tempdir().unwrap();
    let (first, second) = (folder.path().join("a"), folder.path().join("b"));
    let request = BoundaryQuestion::new("method.tau", 0.01, 0.19)
        .seeds(2)
        .points(3)
        .precision(0.1);
    let written = api::boundary(&scenario(), &request, &writing_to(&first)).unwrap();
    let found = read(&first).unwrap();
    assert_eq!(to_value(found).unwrap(), to_value(written).unwrap());

    let request = WorstQuestion::new(1, 9).budget(20);
    let written = api::worst(&scenario(), &request, &writing_to(&second)).unwrap();
    let found = read(&second).unwrap();
    assert_eq!(to_value(found).unwrap(), to_value(written).unwrap());
}
