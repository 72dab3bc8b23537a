//! One call from Python: how it is stopped, and what its Python code raised.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use pyo3::prelude::*;

#[pyclass(frozen, module = "saddlesim._native")]
#[derive(Clone, Default)]
pub(crate) struct Task {
    /// Asks for an orderly end, with a checkpoint.
    pub(crate) interrupt: Arc<AtomicBool>,
    abandoned: Arc<AtomicBool>,
    exception: Arc<OnceLock<PyErr>>,
}

#[pymethods]
impl Task {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn stop(&self) {
        self.interrupt.store(true, Ordering::Relaxed);
    }

    fn abandon(&self) {
        self.stop();
        self.abandoned.store(true, Ordering::Relaxed);
    }
}

impl Task {
    pub(crate) fn is_stopped(&self) -> bool {
        self.interrupt.load(Ordering::Relaxed)
    }

    /// Whether no more Python code may run for it.
    pub(crate) fn is_abandoned(&self) -> bool {
        self.abandoned.load(Ordering::Relaxed)
    }

    /// Ends the call with this exception, even in a study that would go on after a failed run.
    pub(crate) fn fail(&self, exception: PyErr) {
        let _ = self.exception.set(exception);
        self.abandon();
    }

    /// Works without the GIL. The first exception in Python code outranks the result.
    pub(crate) fn carry_out<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce() -> PyResult<T> + Send,
    ) -> PyResult<T> {
        let result = py.detach(work);
        match self.exception.get() {
            Some(exception) => Err(exception.clone_ref(py)),
            None => result,
        }
    }
}
