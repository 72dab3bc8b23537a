//! An actor's tick and random stream, for a method that is written in Python.

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use saddlesim::method;

use crate::convert::array;

/// The most numbers that one call may draw. They take 800 MB.
const MOST_DRAWS: i64 = 100_000_000;

/// The current tick and a random stream for one agent or the cloud: `problem.context`.
///
/// The stream depends only on the run's seed and the actor, and gives the same numbers on every
/// machine. A checkpoint stores its position.
#[pyclass(frozen, module = "saddlesim")]
pub(crate) struct Context(pub(crate) method::Context);

#[pymethods]
impl Context {
    /// The current tick. It is 0 while the actor is being built, also when a run resumes.
    #[getter]
    fn tick(&self) -> u64 {
        self.0.tick()
    }

    /// A number that is uniform on [0, 1), or a vector of `size` of them.
    #[pyo3(signature = (size = None))]
    fn uniform<'py>(&self, py: Python<'py>, size: Option<i64>) -> PyResult<Bound<'py, PyAny>> {
        draws(py, size, || self.0.uniform())
    }

    /// A number from the standard normal distribution, or a vector of `size` of them.
    #[pyo3(signature = (size = None))]
    fn normal<'py>(&self, py: Python<'py>, size: Option<i64>) -> PyResult<Bound<'py, PyAny>> {
        draws(py, size, || self.0.normal())
    }

    /// A whole number that is uniform on 0, 1, ..., count - 1.
    fn below(&self, count: i128) -> PyResult<u64> {
        match u64::try_from(count) {
            Ok(count @ 1..) => Ok(self.0.below(count)),
            _ => Err(PyValueError::new_err(format!(
                "`count` is {count}, but must be from 1 to 2**64 - 1"
            ))),
        }
    }
}

fn draws<'py>(
    py: Python<'py>,
    size: Option<i64>,
    draw: impl Fn() -> f64,
) -> PyResult<Bound<'py, PyAny>> {
    match size {
        None => draw().into_bound_py_any(py),
        Some(size) if !(0..=MOST_DRAWS).contains(&size) => Err(PyValueError::new_err(format!(
            "`size` is {size}, but must be from 0 to {MOST_DRAWS}"
        ))),
        Some(size) => array(py, &Vec::from_iter((0..size).map(|_| draw()))),
    }
}
