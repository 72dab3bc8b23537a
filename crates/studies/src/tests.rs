//! What a study returns is what its folder gives back.

use std::num::NonZeroUsize;
use std::sync::atomic::AtomicBool;

use saddlesim_scenario::Scenario;
use serde_json::to_value;

use super::sweep::{Axis, Grid, Shard};
use super::*;

const WORKERS: Workers = Workers {
    threads: NonZeroUsize::MIN,
    interrupt: {
        static NEVER: AtomicBool = AtomicBool::new(false);
        &NEVER
    },
    progress: &|_, _| {},
};

fn scenario() -> Scenario {
    let text = "agents = [{ name = 'x', set = 'box(-1, 1)', cost = '-x' }]\n\
        problem.constraints = ['x <= 0']\nnetwork.round_trip = 'uniform(1, 5)'\nstop.ticks = 900";
    Scenario::from_toml(text).unwrap()
}

#[test]
fn a_sweep_reads_back_with_its_bands() {
    let folder = tempfile::tempdir().unwrap();
    let axes = vec![Axis::parse("method.tau=0.01,-1").unwrap()];
    let grid = Grid::new(axes, 3, 0.01).unwrap();
    let ended = sweep::run(&scenario(), &grid, folder.path(), Shard::WHOLE, &WORKERS).unwrap();
    let (written, StoredStudy::Sweep(found)) =
        (ended.results.unwrap(), read(folder.path()).unwrap())
    else {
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
    let question = BoundaryQuestion::new("method.tau", 0.01, 0.19)
        .seeds(2)
        .points(3)
        .precision(0.1);
    let written = boundary::run(&scenario(), &question, Some(&first), &WORKERS).unwrap();
    let found = read(&first).unwrap();
    assert_eq!(to_value(found).unwrap(), to_value(written).unwrap());

    let question = WorstQuestion::new(1, 9).budget(20);
    let (written, _) = worst::run(&scenario(), &question, Some(&second), &WORKERS).unwrap();
    let found = read(&second).unwrap();
    assert_eq!(to_value(found).unwrap(), to_value(written).unwrap());
}
