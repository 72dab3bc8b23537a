//! Scenarios that run a program's own method.

use std::path::Path;
use std::sync::Arc;

use saddlesim_methods::{Method, built_in};
use saddlesim_model::lang::quoted;
use toml_writer::ToTomlValue;

use super::error::ScenarioError;
use super::method::OtherMethod;
use super::scenario::Scenario;

impl Scenario {
    /// The scenario with this method as its `method.algorithm`. The settings of the algorithm that
    /// it replaces go, and [`with`](Self::with) changes its own.
    ///
    /// # Errors
    ///
    /// If the method cannot take the problem, or has the name of a built-in one.
    pub fn with_method(&self, method: impl Method + 'static) -> Result<Self, ScenarioError> {
        let name = method.name().to_toml_value();
        let mut scenario = self.clone();
        scenario.parts.other_method = OtherMethod::own(Arc::new(method))?;
        scenario.with("method.algorithm", name)
    }

    /// Reads a file whose `[method]` table names this method, and may hold its settings.
    ///
    /// # Errors
    ///
    /// As [`from_path`](Self::from_path) and [`with_method`](Self::with_method).
    pub fn from_path_with_method(
        path: impl AsRef<Path>,
        method: impl Method + 'static,
    ) -> Result<Self, ScenarioError> {
        let name = [("method.algorithm".into(), method.name().to_toml_value())];
        Self::load_with(path.as_ref(), &name, OtherMethod::own(Arc::new(method))?)
    }
}

impl OtherMethod {
    /// A program's own method, unless a run folder would take it for a built-in one.
    pub fn own(method: Arc<dyn Method>) -> Result<Self, ScenarioError> {
        if built_in().iter().any(|other| other.name() == method.name()) {
            let name = quoted(method.name());
            return Err(ScenarioError::plain(format!(
                "{name} is the name of a built-in algorithm; choose another"
            )));
        }
        Ok(Self::Own(method))
    }
}
