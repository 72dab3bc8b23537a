//! The state of one long call from Python: whether it has been asked to stop, which threads run
//! Python code for it, and the first exception that this code raised.

use std::cell::OnceCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use pyo3::prelude::*;

/// The native half of `Task` in `_task.py`. Clones share their state.
#[pyclass(frozen, module = "saddlesim._native")]
#[derive(Clone, Default)]
pub(crate) struct Task {
    /// Asks the run or study to end in good order, with a checkpoint.
    pub(crate) interrupt: Arc<AtomicBool>,
    /// Once this is set, no more Python code starts for the task, not even to save a checkpoint.
    abandoned: Arc<AtomicBool>,
    threads_in_python: Arc<Mutex<Vec<u64>>>,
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

    /// The `threading.get_ident()` of each thread that is running Python code for this task.
    fn threads_in_python(&self) -> Vec<u64> {
        self.lock_threads().clone()
    }
}

impl Task {
    pub(crate) fn is_stopped(&self) -> bool {
        self.interrupt.load(Ordering::Relaxed)
    }

    fn lock_threads(&self) -> MutexGuard<'_, Vec<u64>> {
        let threads = self.threads_in_python.lock();
        threads.unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs Python code on this thread. Returns `None` if the task has been abandoned, or if the
    /// code raises an exception.
    ///
    /// The first exception abandons the task and becomes the result of the whole call, even in a
    /// study that would go on after a failed run.
    pub(crate) fn call_python<T>(&self, code: impl FnOnce(Python) -> PyResult<T>) -> Option<T> {
        let is_abandoned = || self.abandoned.load(Ordering::Relaxed);
        if is_abandoned() {
            return None;
        }
        let result = Python::attach(|py| {
            let thread = thread_identifier(py)?;
            // The task may have been abandoned while this thread waited for the GIL.
            if is_abandoned() {
                return Ok(None);
            }
            self.lock_threads().push(thread);
            let result = code(py);
            self.lock_threads().retain(|other| *other != thread);
            result.map(Some)
        });
        result.unwrap_or_else(|exception| {
            let _ = self.exception.set(exception);
            self.abandon();
            None
        })
    }

    /// Does the work without the GIL. An exception from [`Self::call_python`] replaces its result.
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

/// `threading.get_ident()`, which is asked for once on each thread.
fn thread_identifier(py: Python) -> PyResult<u64> {
    thread_local!(static KNOWN: OnceCell<u64> = const { OnceCell::new() });
    if let Some(identifier) = KNOWN.with(|known| known.get().copied()) {
        return Ok(identifier);
    }
    let identifier = py.import("_thread")?.call_method0("get_ident")?.extract()?;
    Ok(KNOWN.with(|known| *known.get_or_init(|| identifier)))
}
