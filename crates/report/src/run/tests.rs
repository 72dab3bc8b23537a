//! Checks what is read from a run folder against values worked out by hand.

use std::sync::Arc;

use saddlesim_runs::{Engine, RunOptions, Simulation};
use saddlesim_scenario::Scenario;

use super::Run;
use super::read::Delivery;

/// With α = 0.1 and ν = 0.1, and while μ is 0, a step takes `a` to 0.79 a + 0.2.
const SCENARIO: &str = r#"
    [[agents]]
    name = "a"
    set = "box(-2, 2)"
    cost = "(a - 1)^2"

    [[agents]]
    name = "b"
    set = "box(-2, 2)"

    [problem]
    constraints = ["a + b <= 3"]

    [method]
    alpha = 0.1

    [network]
    uplink = 3
    compute = 2
    downlink = 4

    [network.agents.b]
    uplink = 5

    [units]
    state_scale = 10

    [stop]
    ticks = 1000
"#;

fn read(scenario: &str, options: RunOptions) -> Run {
    let scenario = &Scenario::from_toml(scenario).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let options = options.engine(Engine::Fast).out(folder.path());
    Simulation::new(scenario)
        .unwrap()
        .run_with(&options)
        .unwrap();
    Run::read(folder.path()).unwrap()
}

#[test]
fn the_frames_follow_the_steps_within_a_cycle_and_after() {
    let run = read(SCENARIO, RunOptions::default());
    let ticks = Vec::from_iter(run.frames.iter().map(|frame| frame.tick));
    assert_eq!(ticks[..6], [0, 1, 2, 3, 4, 5]);
    assert_eq!(ticks.last(), Some(&1000));
    for frame in &run.frames {
        let expected = 10.0 * (1.0 - libm::pow(0.79, frame.tick as f64)) * 0.2 / 0.21;
        assert!((frame.x[0] - expected).abs() < 1e-12, "{frame:?}");
    }
}

#[test]
fn the_sequence_has_the_timeline_worked_out_by_hand() {
    let run = read(SCENARIO, RunOptions::default());
    let sequence = run.sequence;
    assert_eq!(sequence.until, 44);
    assert_eq!(sequence.updates, [(5, 7), (16, 18), (27, 29), (38, 40)]);
    let cycle = [
        (0, true, 0, 3),
        (1, true, 0, 5),
        (0, false, 7, 11),
        (1, false, 7, 11),
    ];
    let expected = [0, 11, 22, 33].into_iter().flat_map(|start| {
        cycle.map(|(agent, up, sent, got)| {
            (agent, up, start + sent, Delivery::Delivered(start + got))
        })
    });
    let found = sequence
        .messages
        .iter()
        .map(|m| (m.agent, m.is_upload, m.sent, m.delivery));
    assert_eq!(Vec::from_iter(found), Vec::from_iter(expected));
    let delays = run.history.delays.map(Vec::from_iter);
    assert_eq!(delays, [5, 2, 4, 11].map(|ticks| vec![(ticks, 90)]));
}

#[test]
fn a_straggler_in_a_large_fleet_has_a_lane() {
    let agents = (1..=40).map(|i| format!("[[agents]]\nname = 'a{i}'\nset = 'box(0, 1)'\n"));
    let rest =
        "[problem]\n[network]\nuplink = 2\n[network.agents.a23]\nuplink = 9\n[stop]\nticks = 99";
    let run = read(&(String::from_iter(agents) + rest), RunOptions::default());
    assert_eq!(run.sequence.lanes, [0, 1, 2, 3, 4, 5, 6, 22]);
}

#[test]
fn an_interrupted_run_says_so_and_how_to_finish() {
    let run = read(
        SCENARIO,
        RunOptions::default().interrupt(Arc::new(true.into())),
    );
    let page = run.report().html().unwrap();
    assert!(page.contains("when interrupted after") && page.contains("saddlesim resume"));
}
