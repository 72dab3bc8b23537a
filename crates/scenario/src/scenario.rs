//! A scenario, read and checked.

use std::collections::BTreeSet;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use saddlesim_analysis::Pinned;
use saddlesim_engine::NetworkSpec;
use saddlesim_methods::Scales;
use saddlesim_model::lang::Sides;
use saddlesim_model::{Place, Problem, ScaledProblem};
use saddlesim_robots::RobotSpec;

use crate::document::Item;
use crate::document::error::{Mistake, ScenarioError};
use crate::document::params::ParamTable;
use crate::document::source::Source;
use crate::document::{keys, overrides, syntax};
use crate::method::automatic::{self, Guesses};
use crate::method::{MethodChoice, OtherMethod};
use crate::network::Network;
use crate::problem::Model;
use crate::problem::scaling;
use crate::settings::{Settings, Units, robots};

/// A problem, the method's settings, a network and a stopping rule, all checked.
///
/// A scenario never changes: [`with`](Self::with) gives a new one that shares what stays the same.
///
/// ```
/// # use saddlesim_scenario as saddlesim;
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
    #[doc(hidden)]
    pub name: String,
    #[doc(hidden)]
    pub problem: Arc<Problem>,
    /// The two sides of each constraint, which `problem_key` does not cover.
    #[doc(hidden)]
    pub sides: Arc<Sides>,
    /// The problem in the units of `[scaling]`, if there is such a table.
    #[doc(hidden)]
    pub scaled: Option<Arc<ScaledProblem>>,
    #[doc(hidden)]
    pub seed: u64,
    #[doc(hidden)]
    pub method: MethodChoice,
    /// One for each constraint.
    #[doc(hidden)]
    pub dual_start: Vec<f64>,
    #[doc(hidden)]
    pub pinned: Pinned,
    #[doc(hidden)]
    pub allow_nonconvex: bool,
    #[doc(hidden)]
    pub seeks_reference: bool,
    #[doc(hidden)]
    pub network: Arc<NetworkSpec>,
    #[doc(hidden)]
    pub ticks: u64,
    #[doc(hidden)]
    pub updates: Option<u64>,
    #[doc(hidden)]
    pub tolerance: Option<f64>,
    #[doc(hidden)]
    pub robots: Option<Arc<RobotSpec>>,
    #[doc(hidden)]
    pub units: Units,
    #[doc(hidden)]
    pub warnings: Vec<String>,
    pub(super) parts: Parts,
}

/// What a scenario was read from, kept for messages and for the next override.
#[derive(Clone)]
pub(super) struct Parts {
    pub source: Arc<Source>,
    pub document: Item,
    pub params: Arc<ParamTable>,
    /// The files that `csv(…)` read.
    pub data_files: BTreeSet<String>,
    pub model: Arc<Model>,
    pub network: Arc<Network>,
    pub other_method: OtherMethod,
    pub guesses: Arc<Guesses>,
    pub scaled: Option<Arc<ScaledProblem>>,
}

impl Scenario {
    /// Reads a scenario file, or standard input if the path is `-`.
    pub fn from_path(path: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        load(path.as_ref(), &[], OtherMethod::None)
    }

    /// Reads a scenario from text. Paths in it are relative to the working directory.
    pub fn from_toml(text: &str) -> Result<Self, ScenarioError> {
        Self::from_source(
            Source::from_text(text).map_err(ScenarioError::plain)?,
            &[],
            OtherMethod::None,
        )
    }

    /// The scenario with one key changed, as by `--set KEY=VALUE`.
    ///
    /// The key is dotted, as in `method.tau` or `agents.x1.cost`. The value is read as TOML, or
    /// else as a string. An empty value removes the key.
    pub fn with(&self, key: &str, value: impl fmt::Display) -> Result<Self, ScenarioError> {
        self.with_all(&[(key.to_owned(), value.to_string())])
    }

    /// The scenario with several keys changed at once, for changes that fit only together.
    pub fn with_all(&self, overrides: &[(String, String)]) -> Result<Self, ScenarioError> {
        let (source, document) = (&self.parts.source, self.parts.document.clone());
        Self::read(
            source,
            document,
            overrides,
            Some(&self.parts),
            self.parts.other_method.clone(),
        )
        .map_err(|mistake| mistake.render(source))
    }

    /// The problem as the method sees it.
    #[doc(hidden)]
    pub fn working_problem(&self) -> &Arc<Problem> {
        self.scaled
            .as_ref()
            .map_or(&self.problem, |scaled| &scaled.problem)
    }

    pub(super) fn from_source(
        source: Source,
        overrides: &[(String, String)],
        other: OtherMethod,
    ) -> Result<Self, ScenarioError> {
        let source = Arc::new(source);
        syntax::parse_document(&source.text)
            .and_then(|document| Self::read(&source, document, overrides, None, other))
            .map_err(|mistake| mistake.render(&source))
    }

    fn read(
        source: &Arc<Source>,
        mut document: Item,
        overrides: &[(String, String)],
        earlier: Option<&Parts>,
        other_method: OtherMethod,
    ) -> Result<Self, Mistake> {
        let original = document.clone();
        overrides::apply(&mut document, overrides)?;
        document.check_keys(&keys::ROOT)?;
        let changed = |key: &str| {
            overrides
                .iter()
                .any(|(set, _)| overrides::split_key(set) == ["method", key])
        };
        let method = MethodChoice::find(&mut document, &original, changed, &other_method)?;
        let params = ParamTable::read(
            &document,
            &source.folder,
            earlier.map(|parts| &parts.params),
        )?;
        let model = Model::read(&document, &params.values, earlier.map(|parts| &parts.model))?;
        let reusable = earlier.filter(|parts| parts.model.has_same_agents(&model));
        let reusable = reusable.map(|parts| &parts.network);
        let network = Network::read(&document, &params.values, &model, source, reusable)?;
        let mut settings = Settings::read(&document, &params.values, &model, method)?;
        params.refuse_idle_additions(&original, [&model.reads, &network.reads, &settings.reads])?;
        let same_model = earlier.filter(|parts| Arc::ptr_eq(&parts.model, &model));
        let guesses = same_model.map_or_else(Arc::default, |parts| parts.guesses.clone());
        let own_units = || guesses.scaling(&model.problem, &settings.method);
        let scaled = match (
            settings.scaling.or_else(own_units),
            same_model.and_then(|parts| parts.scaled.clone()),
        ) {
            (Some(scaling), Some(scaled)) if scaled.scaling == scaling => Some(scaled),
            (Some(scaling), _) => Some(scaling::apply(scaling, document.at("scaling"), &model)?),
            (None, _) => None,
        };
        guesses.complete(
            &mut settings.method,
            &model.problem,
            scaled.as_ref(),
            || scaling::key(&model, scaled.as_deref()),
        );
        let used_files = params.files_read([&model.reads, &network.reads, &settings.reads]);
        let of_data = crate::document::data_files::warnings(&used_files);
        let data_files = used_files.into_iter().map(|file| file.name).collect();
        let of_robots = settings
            .robots
            .as_ref()
            .and_then(|_| robots::unit_warning(&settings.units));
        Ok(Self {
            name: source.name.clone(),
            sides: Arc::clone(&model.sides),
            problem: Arc::clone(&model.problem),
            scaled: scaled.clone(),
            seed: settings.seed,
            method: settings.method,
            dual_start: settings.dual_start,
            pinned: settings.pinned,
            allow_nonconvex: settings.allow_nonconvex,
            seeks_reference: settings.seeks_reference,
            network: Arc::clone(&network.spec),
            ticks: settings.ticks,
            updates: settings.updates,
            tolerance: settings.tolerance,
            robots: settings.robots,
            units: settings.units,
            warnings: source
                .note
                .iter()
                .chain(&network.warnings)
                .cloned()
                .chain(of_data)
                .chain(of_robots)
                .collect(),
            parts: Parts {
                source: Arc::clone(source),
                document,
                params,
                data_files,
                model,
                network,
                other_method,
                guesses,
                scaled,
            },
        })
    }
}

/// Reads a scenario file. The overrides are applied before anything is checked.
pub fn load(
    path: &Path,
    overrides: &[(String, String)],
    other: OtherMethod,
) -> Result<Scenario, ScenarioError> {
    Scenario::from_source(
        Source::open(path).map_err(ScenarioError::plain)?,
        overrides,
        other,
    )
}

/// The scales for `"auto"` settings in the method's units, near an (x, μ) in the user's units.
pub fn scales_near(scenario: &Scenario, x: &[f64], mu: &[f64]) -> Scales {
    automatic::scales_near(&scenario.problem, scenario.scaled.as_deref(), x, mu)
}

/// A hash that is equal for equal problems in equal units.
pub fn problem_key(scenario: &Scenario) -> u64 {
    scaling::key(&scenario.parts.model, scenario.scaled.as_deref())
}

/// An error that shows where these parts of the problem stand in the scenario's text.
pub fn error_at(scenario: &Scenario, places: &[Place], message: String) -> ScenarioError {
    let texts = &scenario.parts.model.texts;
    let origins = places.iter().map(|&place| &texts.item(place).origin);
    let mistake = origins.fold(Mistake::unplaced(message), Mistake::also_at);
    mistake.render(&scenario.parts.source)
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
