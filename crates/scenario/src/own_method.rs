//! Scenarios that run a program's own method.

use std::path::Path;
use std::sync::Arc;

use saddlesim_methods::{Method, built_in};
use toml_writer::ToTomlValue;

use crate::document::error::ScenarioError;
use crate::document::source::Source;
use crate::method::{OtherMethod, keys_besides_settings};
use crate::scenario::Scenario;

/// A method's keys in `[method]`.
pub fn keys_of_method(method: &dyn Method) -> Vec<String> {
    let declared = method.settings().into_iter().map(|setting| setting.name);
    let others = keys_besides_settings(method).into_iter().map(String::from);
    others.chain(declared).collect()
}

/// The methods that `method.algorithm` may name, the built-in ones first.
pub fn known_methods(scenario: &Scenario) -> Vec<Arc<dyn Method>> {
    [&built_in(), scenario.parts.other_method.own_methods()].concat()
}

/// Like [`Scenario::offering`], but the scenario is not read again.
pub fn with_known_method(
    scenario: &Scenario,
    method: Arc<dyn Method>,
) -> Result<Scenario, ScenarioError> {
    let mut scenario = scenario.clone();
    scenario.parts.other_method = scenario.parts.other_method.and(method)?;
    Ok(scenario)
}

impl Scenario {
    /// The scenario with this method as its `method.algorithm`. The settings of the previous
    /// algorithm are removed. Use [`with`](Self::with) to set those of the new one.
    ///
    /// # Errors
    ///
    /// If the method cannot take the problem, or has the name of a built-in one.
    pub fn with_method(&self, method: impl Method + 'static) -> Result<Self, ScenarioError> {
        let name = method.name().to_toml_value();
        with_known_method(self, Arc::new(method))?.with("method.algorithm", name)
    }

    /// The scenario with its algorithm unchanged, but `method.algorithm` may name this method too,
    /// as in a sweep over algorithms. It replaces an earlier method of the same name.
    ///
    /// # Errors
    ///
    /// As [`with_method`](Self::with_method).
    pub fn offering(&self, method: impl Method + 'static) -> Result<Self, ScenarioError> {
        with_known_method(self, Arc::new(method))?.with_all(&[])
    }

    /// The value of `method.algorithm`.
    pub fn algorithm(&self) -> &str {
        self.method.method.name()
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
        Self::from_source_with_method(Source::open(path.as_ref()), Arc::new(method))
    }

    /// Like [`from_path_with_method`](Self::from_path_with_method), but from text.
    ///
    /// # Errors
    ///
    /// As [`from_toml`](Self::from_toml) and [`with_method`](Self::with_method).
    pub fn from_toml_with_method(
        text: &str,
        method: impl Method + 'static,
    ) -> Result<Self, ScenarioError> {
        Self::from_source_with_method(Source::from_text(text), Arc::new(method))
    }

    fn from_source_with_method(
        source: Result<Source, String>,
        method: Arc<dyn Method>,
    ) -> Result<Self, ScenarioError> {
        let name = [("method.algorithm".into(), method.name().to_toml_value())];
        Self::from_source(source, &name, OtherMethod::own(method)?)
    }
}
