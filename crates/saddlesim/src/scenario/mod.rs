//! Scenario files: reading, overriding, and writing them back.
//!
//! The text becomes a tree whose items remember where they came from. Overrides edit the tree, and
//! reading it reuses every part that they left alone.

mod custom_cost;
mod delays;
mod document;
mod error;
mod keys;
mod latency_logs;
mod model;
mod network;
mod overrides;
mod params;
mod places;
mod playback;
mod problem_key;
mod settings;
mod snippet;
mod source;
mod syntax;
#[cfg(test)]
mod tests;
mod values;
mod write;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use saddlesim_analysis::{Pinned, StepRule};
use saddlesim_engine::NetworkSpec;
use saddlesim_model::Problem;

pub use custom_cost::CustomCost;
pub use error::ScenarioError;
pub(crate) use settings::Units;
pub(crate) use snippet::point_at;
pub(crate) use source::read_limited;
pub(crate) use syntax::syntax_help;

use document::Item;
use error::Fault;
use model::Model;
use network::Network;
use params::ParamTable;
use settings::Settings;
use source::Source;

/// The JSON Schema of a scenario file.
pub(crate) const SCHEMA: &str = include_str!("../../schema/scenario.schema.json");

/// A problem, the method's settings, a network and a stopping rule, all checked.
///
/// A scenario never changes: [`with`](Self::with) gives a new one that shares what stays the same.
///
/// ```
/// let text = r#"
///     [[agents]]
///     name = "x"
///     set = "box(-5, 5)"
///     cost = "(x - 2)^2"
///
///     [problem]
///     constraints = ["x <= 1"]
/// "#;
/// let slow = saddlesim::Scenario::from_toml(text)?.with("network.round_trip", "poisson(500)")?;
/// assert!(slow.to_toml().contains("poisson(500)"));
/// # Ok::<(), saddlesim::ScenarioError>(())
/// ```
#[derive(Clone)]
pub struct Scenario {
    /// The file's name, for messages.
    pub(crate) name: String,
    pub(crate) problem: Arc<Problem>,
    /// Equal for equal problems.
    pub(crate) problem_key: u64,
    pub(crate) seed: u64,
    pub(crate) nu: f64,
    pub(crate) epsilon: f64,
    pub(crate) alpha: StepRule,
    pub(crate) tau: StepRule,
    /// One for each constraint.
    pub(crate) dual_start: Vec<f64>,
    pub(crate) pinned: Pinned,
    pub(crate) allow_nonconvex: bool,
    pub(crate) network: Arc<NetworkSpec>,
    pub(crate) ticks: u64,
    pub(crate) tolerance: Option<f64>,
    pub(crate) units: Units,
    pub(crate) warnings: Vec<String>,
    parts: Parts,
}

/// What a scenario was read from, kept for messages and for the next override.
#[derive(Clone)]
struct Parts {
    source: Arc<Source>,
    document: Item,
    params: Arc<ParamTable>,
    model: Arc<Model>,
    network: Arc<Network>,
}

impl Scenario {
    /// Reads a scenario file, or standard input if the path is `-`.
    pub fn from_path(path: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        Self::load(path, &[])
    }

    /// Reads a scenario from text. Paths in it are relative to the working directory.
    pub fn from_toml(text: &str) -> Result<Self, ScenarioError> {
        Self::from_source(Source::from_text(text)?, &[])
    }

    /// The scenario with one key changed, as by `--set KEY=VALUE`.
    ///
    /// The key is dotted, as in `method.tau` or `agents.x1.cost`. The value is read as TOML, or
    /// else as a string. An empty value removes the key.
    pub fn with(&self, key: &str, value: impl fmt::Display) -> Result<Self, ScenarioError> {
        self.with_all(&[(key.to_owned(), value.to_string())])
    }

    /// Reads a file with overrides, which apply before anything is checked.
    pub(crate) fn load(
        path: impl AsRef<Path>,
        overrides: &[(String, String)],
    ) -> Result<Self, ScenarioError> {
        Self::from_source(Source::open(path.as_ref())?, overrides)
    }

    /// The scenario with several keys changed at once.
    pub(crate) fn with_all(&self, overrides: &[(String, String)]) -> Result<Self, ScenarioError> {
        let (source, document) = (&self.parts.source, self.parts.document.clone());
        Self::read(source, document, overrides, Some(&self.parts))
            .map_err(|fault| fault.render(source))
    }

    fn from_source(source: Source, overrides: &[(String, String)]) -> Result<Self, ScenarioError> {
        let source = Arc::new(source);
        syntax::parse_document(&source.text)
            .and_then(|document| Self::read(&source, document, overrides, None))
            .map_err(|fault| fault.render(&source))
    }

    fn read(
        source: &Arc<Source>,
        mut document: Item,
        overrides: &[(String, String)],
        earlier: Option<&Parts>,
    ) -> Result<Self, Fault> {
        let original = document.clone();
        overrides::apply(&mut document, overrides)?;
        document.check_keys(&keys::ROOT)?;
        let params = ParamTable::read(&document, earlier.map(|parts| &parts.params))?;
        let model = Model::read(&document, &params.values, earlier.map(|parts| &parts.model))?;
        let reusable = earlier.filter(|parts| parts.model.has_same_agents(&model));
        let reusable = reusable.map(|parts| &parts.network);
        let network = Network::read(&document, &params.values, &model, source, reusable)?;
        let settings = Settings::read(&document, &params.values, &model)?;
        params.refuse_idle_additions(&original, [&model.reads, &network.reads, &settings.reads])?;
        Ok(Self {
            name: source.name.clone(),
            problem: Arc::clone(&model.problem),
            problem_key: model.key,
            seed: settings.seed,
            nu: settings.nu,
            epsilon: settings.epsilon,
            alpha: settings.alpha,
            tau: settings.tau,
            dual_start: settings.dual_start,
            pinned: settings.pinned,
            allow_nonconvex: settings.allow_nonconvex,
            network: Arc::clone(&network.spec),
            ticks: settings.ticks,
            tolerance: settings.tolerance,
            units: settings.units,
            warnings: source
                .note
                .iter()
                .chain(&network.warnings)
                .cloned()
                .collect(),
            parts: Parts {
                source: Arc::clone(source),
                document,
                params,
                model,
                network,
            },
        })
    }
}

impl fmt::Debug for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scenario")
            .field("name", &self.name)
            .field("agents", &self.problem.agents().len())
            .field("constraints", &self.problem.constraints().len())
            .field("seed", &self.seed)
            .field("ticks", &self.ticks)
            .finish_non_exhaustive()
    }
}
