//! The Python bindings of `check`, `run`, `replay` and `resume`.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use pyo3::exceptions::PyRuntimeWarning;
use pyo3::prelude::*;
use saddlesim::RunOptions;
use saddlesim_model::cores;

use crate::convert::{RunError, json, raise, set_if_given, variant};
use crate::method::PythonMethod;
use crate::scenario::Scenario;
use crate::task::Task;
use crate::watch::Watch;

/// `RunOptions` of `_task.py`.
#[derive(FromPyObject)]
pub(crate) struct Options {
    engine: Option<String>,
    threads: Option<NonZeroUsize>,
    out: Option<PathBuf>,
    overwrite: bool,
    trace: Option<PathBuf>,
    waypoints: Option<PathBuf>,
    realtime: bool,
    method: Option<PythonMethod>,
}

impl Options {
    fn for_task(self, task: &Task) -> PyResult<RunOptions> {
        let mut options = RunOptions::default().interrupt(task.interrupt.clone());
        if let Some(engine) = self.engine {
            options = options.engine(variant("engine", &engine)?);
        }
        options = set_if_given(options, self.threads, RunOptions::threads);
        options = set_if_given(options, self.out, RunOptions::out);
        options = set_if_given(options, self.trace, RunOptions::trace);
        options = set_if_given(options, self.waypoints, RunOptions::waypoints);
        if self.realtime {
            let task = task.clone();
            options =
                options.realtime(move |late| _ = task.call_python(|py| warn_of_lag(py, late)));
        }
        let method = self.method.map(|method| method.for_task(task));
        options = set_if_given(options, method, RunOptions::method);
        Ok(options.overwrite(self.overwrite))
    }
}

fn warn_of_lag(py: Python, late: Duration) -> PyResult<()> {
    let message =
        format!("The run has fallen {late:.2?} behind the wall clock, and hurries to catch up.");
    let category = py.get_type::<PyRuntimeWarning>();
    py.import("warnings")?
        .call_method1("warn", (message, category))
        .map(drop)
}

#[pyfunction]
pub(crate) fn check(py: Python, task: &Task, scenario: &Scenario) -> PyResult<String> {
    task.carry_out(py, || json(&scenario.simulation(task)?.check()))
}

#[pyfunction]
pub(crate) fn run(
    py: Python,
    task: &Task,
    scenario: &Scenario,
    seed: Option<u64>,
    options: Options,
    watch: Option<&mut Watch>,
) -> PyResult<String> {
    let threads = options.threads;
    let options = options.for_task(task)?;
    task.carry_out(py, || {
        let mut simulation = cores::with_limit(threads, || scenario.simulation(task))?;
        if let Some(seed) = seed {
            simulation = simulation.with_seed(seed).map_err(raise)?;
        }
        // The analysis cannot be stopped, and a run must not touch its folder after Ctrl-C.
        if task.is_stopped() {
            return Err(RunError::new_err("the run was interrupted"));
        }
        let outcome = match watch {
            Some(watch) => simulation.observe(&options, &mut watch.during(&simulation, task)),
            None => simulation.run_with(&options),
        };
        json(&outcome.map_err(raise)?)
    })
}

#[pyfunction]
pub(crate) fn replay(
    py: Python,
    task: &Task,
    folder: PathBuf,
    options: Options,
) -> PyResult<String> {
    let options = options.for_task(task)?;
    task.carry_out(py, || {
        json(&saddlesim::replay(folder, &options).map_err(raise)?)
    })
}

#[pyfunction]
pub(crate) fn resume(
    py: Python,
    task: &Task,
    folder: PathBuf,
    options: Options,
) -> PyResult<String> {
    let options = options.for_task(task)?;
    task.carry_out(py, || {
        json(&saddlesim::resume(folder, &options).map_err(raise)?)
    })
}
