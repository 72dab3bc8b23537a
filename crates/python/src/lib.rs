//! `saddlesim._native`, the extension module behind the Python package. Each function is a blocking
//! call into the public Rust API, made without the GIL. Start reading at `run.rs`.
//!
//! Results are passed as the commands' JSON, so a new field needs no change here. The package in
//! `python/saddlesim` turns them into objects, and `_native.pyi` there declares this module's types.
#![cfg(feature = "bindings")]

mod actors;
mod context;
mod convert;
mod method;
mod problems;
mod run;
mod scenario;
mod study;
mod task;
mod watch;

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;

use pyo3::prelude::*;

use self::convert::raise;

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::context::Context;
    #[pymodule_export]
    use super::problems::{AgentProblem, CloudProblem};
    #[pymodule_export]
    use super::run::{check, replay, resume, run};
    #[pymodule_export]
    use super::scenario::Scenario;
    #[pymodule_export]
    use super::study::{boundary, compare, stability, sweep, tune, worst};
    #[pymodule_export]
    use super::task::Task;
    #[pymodule_export]
    use super::watch::Watch;
    #[pymodule_export]
    use super::{command, report, report_html};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}

#[pyfunction]
fn command(py: Python, arguments: Vec<OsString>) -> u8 {
    let status = py.detach(|| saddlesim::command(arguments));
    // Rust flushes standard output at exit only if the main program is Rust.
    let _ = std::io::stdout().flush();
    status
}

#[pyfunction]
fn report(py: Python, folder: PathBuf) -> PyResult<PathBuf> {
    py.detach(|| saddlesim::report(folder)).map_err(raise)
}

#[pyfunction]
fn report_html(py: Python, folder: PathBuf) -> PyResult<String> {
    py.detach(|| saddlesim::report_html(folder)).map_err(raise)
}
