//! A scenario, with the Python methods that it may name.

use std::path::PathBuf;
use std::sync::OnceLock;

use pyo3::prelude::*;
use saddlesim::{ScenarioError, Simulation};

use crate::convert::raise;
use crate::method::PythonMethod;
use crate::task::Task;

#[pyclass(frozen, module = "saddlesim._native")]
pub(crate) struct Scenario {
    inner: saddlesim::Scenario,
    methods: Vec<PythonMethod>,
    /// Cached, so that a loop over seeds analyzes the problem only once.
    simulation: OnceLock<Simulation>,
}

#[pymethods]
impl Scenario {
    #[staticmethod]
    fn from_file(py: Python, path: PathBuf, method: Option<PythonMethod>) -> PyResult<Self> {
        Self::read(py, Vec::from_iter(method.clone()), || match method {
            Some(method) => saddlesim::Scenario::from_path_with_method(path, method),
            None => saddlesim::Scenario::from_path(path),
        })
    }

    #[staticmethod]
    fn from_toml(py: Python, text: &str, method: Option<PythonMethod>) -> PyResult<Self> {
        Self::read(py, Vec::from_iter(method.clone()), || match method {
            Some(method) => saddlesim::Scenario::from_toml_with_method(text, method),
            None => saddlesim::Scenario::from_toml(text),
        })
    }

    fn to_toml(&self) -> String {
        self.inner.to_toml()
    }

    #[getter]
    fn algorithm(&self) -> &str {
        self.inner.algorithm()
    }

    fn set(&self, py: Python, changes: Vec<(String, String)>) -> PyResult<Self> {
        Self::read(py, self.methods.clone(), || self.inner.with_all(&changes))
    }

    fn offering(&self, py: Python, method: PythonMethod) -> PyResult<Self> {
        let others = self
            .methods
            .iter()
            .filter(|other| other.name != method.name);
        let methods = others.chain([&method]).cloned().collect();
        Self::read(py, methods, || self.inner.offering(method))
    }
}

impl Scenario {
    fn new(inner: saddlesim::Scenario, methods: Vec<PythonMethod>) -> Self {
        let simulation = OnceLock::new();
        Self {
            inner,
            methods,
            simulation,
        }
    }

    fn read(
        py: Python,
        methods: Vec<PythonMethod>,
        read: impl FnOnce() -> Result<saddlesim::Scenario, ScenarioError> + Send,
    ) -> PyResult<Self> {
        Ok(Self::new(py.detach(read).map_err(raise)?, methods))
    }

    /// A scenario that a study made from this one.
    pub(crate) fn derived(&self, inner: saddlesim::Scenario) -> Self {
        Self::new(inner, self.methods.clone())
    }

    /// The scenario with its Python methods bound to this task, which receives their errors.
    pub(crate) fn for_task(&self, task: &Task) -> PyResult<saddlesim::Scenario> {
        let mut methods = self.methods.iter().map(|method| method.for_task(task));
        let offer = |scenario: saddlesim::Scenario, method| scenario.offering(method);
        methods.try_fold(self.inner.clone(), offer).map_err(raise)
    }

    pub(crate) fn simulation(&self, task: &Task) -> PyResult<Simulation> {
        if let Some(known) = self.simulation.get() {
            return Ok(known.clone());
        }
        let simulation = Simulation::new(&self.for_task(task)?).map_err(raise)?;
        if self.methods.is_empty() {
            self.simulation.get_or_init(|| simulation.clone());
        }
        Ok(simulation)
    }
}
