//! The Python bindings of the studies. Each returns its result's JSON, and any parts that the JSON
//! leaves out.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use pyo3::prelude::*;
use saddlesim::study::{
    self, BandPoint, BoundaryQuestion, CompareQuestion, StabilityQuestion, StudyOptions,
    SweepQuestion, TuneQuestion, WorstQuestion,
};
use saddlesim_model::cores;

use crate::convert::{json, raise, set_if_given, variant};
use crate::scenario::Scenario;
use crate::task::Task;

/// `Study` of `_studies.py`: the arguments that all studies share.
#[derive(FromPyObject)]
pub(crate) struct Study {
    task: Py<Task>,
    scenario: Py<Scenario>,
    threads: Option<NonZeroUsize>,
    out: Option<PathBuf>,
}

impl Study {
    fn carry_out<Q: Sync, T: Send>(
        &self,
        py: Python,
        study: fn(&saddlesim::Scenario, &Q, &StudyOptions) -> Result<T, saddlesim::Error>,
        request: &Q,
    ) -> PyResult<T> {
        let (task, scenario) = (self.task.get(), self.scenario.get());
        let mut options = StudyOptions::default().interrupt(task.interrupt.clone());
        options = set_if_given(options, self.threads, StudyOptions::threads);
        options = set_if_given(options, self.out.clone(), StudyOptions::out);
        task.carry_out(py, || {
            let scenario = cores::with_limit(self.threads, || scenario.for_task(task))?;
            study(&scenario, request, &options).map_err(raise)
        })
    }

    fn derived(&self, scenario: saddlesim::Scenario) -> Scenario {
        self.scenario.get().derived(scenario)
    }
}

#[pyfunction]
pub(crate) fn tune(
    py: Python,
    study: Study,
    accuracy: f64,
    max_ticks: Option<u64>,
    budget: Option<u64>,
) -> PyResult<(String, Scenario)> {
    let mut request = TuneQuestion::new(accuracy);
    request = set_if_given(request, max_ticks, TuneQuestion::max_ticks);
    request = set_if_given(request, budget, TuneQuestion::budget);
    let tuned = study.carry_out(py, study::tune, &request)?;
    Ok((json(&tuned)?, study.derived(tuned.scenario)))
}

#[pyfunction]
pub(crate) fn stability(
    py: Python,
    study: Study,
    delays: Option<(u64, u64)>,
) -> PyResult<(String, Option<String>, Option<Scenario>)> {
    let mut request = StabilityQuestion::default();
    request.delays = delays;
    let found = study.carry_out(py, study::stability, &request)?;
    let failing = found
        .failing_scenario()
        .map(|failing| study.derived(failing.clone()));
    Ok((json(&found)?, found.certificate(), failing))
}

/// The second text holds the warnings, and each cell's runs and band.
#[pyfunction]
pub(crate) fn sweep(
    py: Python,
    study: Study,
    vary: Vec<(String, Vec<String>)>,
    seeds: usize,
    target: f64,
    measure: Option<&str>,
) -> PyResult<(String, String)> {
    let mut request = SweepQuestion::default().seeds(seeds).target(target);
    if let Some(name) = measure {
        request = request.measure(variant("measure", name)?);
    }
    for (key, values) in vary {
        request = request.vary(&key, values);
    }
    let sweep = study.carry_out(py, study::sweep, &request)?;
    let cells = sweep.cells.iter();
    let details = Vec::from_iter(cells.map(|cell| (&cell.trials, points(&cell.band))));
    Ok((json(&sweep)?, json(&(&sweep.warnings, details))?))
}

fn points(band: &[BandPoint]) -> Vec<(u64, f32, f32, f32)> {
    let tuple = |point: &BandPoint| (point.tick, point.low, point.median, point.high);
    band.iter().map(tuple).collect()
}

/// `CompareArguments` of `_compare.py`.
#[derive(FromPyObject)]
pub(crate) struct CompareArguments {
    algorithms: Vec<String>,
    seeds: usize,
    accuracy: f64,
    budget: Option<u64>,
    tuning: String,
    settings: Vec<(String, String)>,
    vary: Vec<(String, Vec<String>)>,
    regimes: Vec<(String, Vec<(String, String)>)>,
}

/// The second text holds the warnings, the axes, and each entry's runs, band and scenario.
#[pyfunction]
pub(crate) fn compare(
    py: Python,
    study: Study,
    arguments: CompareArguments,
) -> PyResult<(String, String)> {
    let mut request = CompareQuestion::default()
        .algorithms(arguments.algorithms)
        .seeds(arguments.seeds)
        .accuracy(arguments.accuracy)
        .tuning(variant("tuning", &arguments.tuning)?);
    request = set_if_given(request, arguments.budget, CompareQuestion::budget);
    for (key, value) in arguments.settings {
        request = request.set(&key, value);
    }
    for (key, values) in arguments.vary {
        request = request.vary(&key, values);
    }
    for (name, changes) in arguments.regimes {
        request = request.regime(&name, changes);
    }
    let found = study.carry_out(py, study::compare, &request)?;
    let entries = found.regimes.iter().flat_map(|regime| &regime.entries);
    let details = entries.map(|entry| (&entry.attempts, points(&entry.band), &entry.scenario));
    Ok((
        json(&found)?,
        json(&(&found.warnings, found.axes(), Vec::from_iter(details)))?,
    ))
}

#[pyfunction]
pub(crate) fn boundary(
    py: Python,
    study: Study,
    span: (String, f64, f64),
    seeds: usize,
    points: usize,
    precision: f64,
    within: Option<(String, f64)>,
) -> PyResult<String> {
    let request = BoundaryQuestion::new(&span.0, span.1, span.2);
    let mut request = request.seeds(seeds).points(points).precision(precision);
    if let Some((measure, target)) = within {
        request = request.within(variant("measure", &measure)?, target);
    }
    json(&study.carry_out(py, study::boundary, &request)?)
}

#[pyfunction]
pub(crate) fn worst(
    py: Python,
    study: Study,
    delays: (u64, u64),
    measure: &str,
    budget: usize,
) -> PyResult<(String, Scenario)> {
    let request = WorstQuestion::new(delays.0, delays.1).measure(variant("measure", measure)?);
    let found = study.carry_out(py, study::worst, &request.budget(budget))?;
    let base = study.scenario.get().for_task(study.task.get())?;
    let scenario = found.worst.applied_to(&base).map_err(raise)?;
    Ok((json(&found)?, study.derived(scenario)))
}
