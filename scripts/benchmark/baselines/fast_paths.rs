//! Times a scenario on one chosen path of the `fast` engine, without set-up or monitoring.

use std::error::Error;
use std::time::Instant;

use saddlesim::{Scenario, Simulation};
use saddlesim_engine::{
    FastOptions, Job, LaneWidth, Plan, run_batch, run_fast, take_compiled_ticks,
};

/// Returns the seconds that `runs` runs with different seeds take, and the last one's states.
pub fn run(
    path: &str,
    scenario: &str,
    ticks: u64,
    runs: u64,
) -> Result<(f64, Vec<f64>), Box<dyn Error>> {
    let plan = Simulation::new(&Scenario::from_path(scenario)?)?.plan;
    let plans = Vec::from_iter((0..runs).map(|seed| Plan {
        seed,
        ticks,
        ..plan.clone()
    }));
    let mut observers = vec![(); plans.len()];
    let jobs = (plans.iter().zip(&mut observers)).map(|(plan, observer)| Job::new(plan, observer));
    let single = |compile, windows| FastOptions {
        compile: Some(compile),
        windows,
        ..FastOptions::default()
    };
    let began = Instant::now();
    let mut endings = match path {
        "compiled" => Vec::from_iter(jobs.map(|job| run_fast(job, single(true, true)))),
        "interpreted" => Vec::from_iter(jobs.map(|job| run_fast(job, single(false, true)))),
        "no-windows" => Vec::from_iter(jobs.map(|job| run_fast(job, single(false, false)))),
        "compiled-lanes" => run_batch(jobs.collect(), LaneWidth::Compiled),
        "4-lanes" => run_batch(jobs.collect(), LaneWidth::Four),
        "8-lanes" => run_batch(jobs.collect(), LaneWidth::Eight),
        "32-lanes" => run_batch(jobs.collect(), LaneWidth::ThirtyTwo),
        other => return Err(format!("no baseline is named {other}").into()),
    };
    let seconds = began.elapsed().as_secs_f64();
    if (take_compiled_ticks() > 0) != path.starts_with("compiled") {
        return Err(format!("this scenario or machine cannot take the path `{path}`").into());
    }
    Ok((seconds, endings.pop().ok_or("there is no run")??.x))
}
