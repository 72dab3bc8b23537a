//! The type [`Scenario`], and the order in which its tables are read.

use std::collections::BTreeSet;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use saddlesim_analysis::Pinned;
use saddlesim_engine::NetworkSpec;
use saddlesim_methods::Scales;
use saddlesim_model::lang::{Scope, Sides};
use saddlesim_model::{Place, Problem, ScaledProblem, Scaling};
use saddlesim_robots::RobotSpec;

use crate::document::Item;
use crate::document::error::{Mistake, ScenarioError};
use crate::document::params::{ParamTable, Reads};
use crate::document::source::Source;
use crate::document::values::{Bounds::Positive, MAX_TICK};
use crate::document::{data_files, keys, overrides, syntax};
use crate::method::automatic::{self, Guesses};
use crate::method::{MethodChoice, OtherMethod};
use crate::network::Network;
use crate::problem::Model;
use crate::problem::scaling;
use crate::settings::published::{self, Publication};
use crate::settings::{self, Units, robots};

const DEFAULT_SEED: u64 = 1;
const DEFAULT_TICKS: u64 = 250_000;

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
    /// The initial multiplier of each constraint.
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
    pub publication: Option<Publication>,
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
}

impl Scenario {
    /// Reads a scenario file, or standard input if the path is `-`.
    pub fn from_path(path: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        load(path.as_ref(), &[], OtherMethod::None)
    }

    /// Reads a scenario from text. Paths in it are relative to the working directory.
    pub fn from_toml(text: &str) -> Result<Self, ScenarioError> {
        Self::from_source(Source::from_text(text), &[], OtherMethod::None)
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
        let other = self.parts.other_method.clone();
        Self::read(source, document, overrides, Some(self), other)
            .map_err(|mistake| mistake.render(source))
    }

    /// The problem in the method's units.
    #[doc(hidden)]
    pub fn working_problem(&self) -> &Arc<Problem> {
        self.scaled
            .as_ref()
            .map_or(&self.problem, |scaled| &scaled.problem)
    }

    pub(super) fn from_source(
        source: Result<Source, String>,
        overrides: &[(String, String)],
        other: OtherMethod,
    ) -> Result<Self, ScenarioError> {
        let source = Arc::new(source.map_err(ScenarioError::plain)?);
        syntax::parse_document(&source.text)
            .and_then(|document| Self::read(&source, document, overrides, None, other))
            .map_err(|mistake| mistake.render(&source))
    }

    /// Applies the overrides to the document and reads it. Every part of `earlier` that they leave
    /// alone is reused.
    fn read(
        source: &Arc<Source>,
        mut document: Item,
        overrides: &[(String, String)],
        earlier: Option<&Self>,
        other_method: OtherMethod,
    ) -> Result<Self, Mistake> {
        let original = document.clone();
        overrides::apply(&mut document, overrides)?;
        document.check_keys(&keys::ROOT)?;
        let paths = overrides.iter().map(|(key, _)| overrides::split_key(key));
        let changed = |key: &str| paths.clone().any(|path| path == ["method", key]);
        let method = MethodChoice::find(&mut document, &original, changed, &other_method)?;
        let old = earlier.map(|scenario| &scenario.parts);
        let params = ParamTable::read(&document, &source.folder, old.map(|old| &old.params))?;
        let model = Model::read(&document, &params.values, old.map(|old| &old.model))?;
        let same_agents = old.filter(|old| old.model.has_same_agents(&model));
        let old_network = same_agents.map(|old| &old.network);
        let network = Network::read(&document, &params.values, &model, source, old_network)?;
        let same_model = earlier.filter(|earlier| Arc::ptr_eq(&earlier.parts.model, &model));
        let parts = Parts {
            source: Arc::clone(source),
            document,
            params: Arc::clone(&params),
            data_files: BTreeSet::new(),
            model: Arc::clone(&model),
            network: Arc::clone(&network),
            other_method,
            guesses: same_model.map_or_else(Arc::default, |same| same.parts.guesses.clone()),
        };

        let scope = &mut Scope::new(&params.values);
        let mut scenario = Self::read_settings(parts, method, scope)?;
        let scaling = scaling::read(scenario.parts.document.at("scaling"), &model, scope)?;
        let reads = [&model.reads, &network.reads, &Reads::of(scope)];
        params.refuse_unused_additions(&original, reads)?;
        scenario.set_scaling(scaling, same_model.and_then(|same| same.scaled.clone()))?;

        let (used_files, warnings) = (params.files_read(reads), &mut scenario.warnings);
        warnings.extend(source.note.iter().chain(&network.warnings).cloned());
        warnings.extend(data_files::warnings(&used_files));
        if scenario.robots.is_some() {
            warnings.extend(robots::unit_warning(&scenario.units));
        }
        scenario.parts.data_files = used_files.into_iter().map(|file| file.name).collect();
        Ok(scenario)
    }

    /// Reads the seed and the small tables. The scaling and the warnings are left empty.
    fn read_settings(
        parts: Parts,
        mut method: MethodChoice,
        scope: &mut Scope,
    ) -> Result<Self, Mistake> {
        let (document, model) = (&parts.document, &parts.model);
        method.read(document, &parts.params.values, model, scope)?;
        let stop = document.at("stop").check_keys(&keys::STOP)?;
        let seed = document.optional("seed", |item| item.whole(0, u64::MAX, scope))?;
        let dual_start =
            settings::dual_start(document.at("method").at("dual_start"), model, scope)?;
        let flag = |key| document.at("problem").optional(key, Item::flag);
        let (allow_nonconvex, seeks_reference) = (flag("allow_nonconvex")?, flag("reference")?);
        let ticks = stop.optional("ticks", |item| item.whole(0, MAX_TICK, scope))?;
        let updates = stop.optional("updates", |item| item.whole(1, MAX_TICK, scope))?;
        // Twice `stop.updates` lets the last cycle finish, and still ends a run in which it never does.
        let default_ticks = (2 * updates.unwrap_or(0)).clamp(DEFAULT_TICKS, MAX_TICK);
        let units = settings::units(document.at("units"), scope)?;
        Ok(Self {
            name: parts.source.name.clone(),
            problem: Arc::clone(&model.problem),
            sides: Arc::clone(&model.sides),
            scaled: None,
            seed: seed.unwrap_or(DEFAULT_SEED),
            method,
            dual_start,
            pinned: settings::pinned(document.at("constants"), scope)?,
            allow_nonconvex: allow_nonconvex.unwrap_or(false),
            seeks_reference: seeks_reference.unwrap_or(true),
            network: Arc::clone(&parts.network.spec),
            ticks: ticks.unwrap_or(default_ticks),
            updates,
            tolerance: stop.bounded("tolerance", Positive, scope)?,
            robots: robots::read(document.at("robots"), model, &units, scope)?,
            units,
            publication: document.optional("published", |table| published::read(table, scope))?,
            warnings: Vec::new(),
            parts,
        })
    }

    /// Scales the problem as `[scaling]` states, or else as the method chooses. Then it resolves the
    /// `"auto"` settings in those units. `earlier` is reused if it has the same scaling.
    fn set_scaling(
        &mut self,
        stated: Option<Scaling>,
        earlier: Option<Arc<ScaledProblem>>,
    ) -> Result<(), Mistake> {
        let (parts, table) = (&self.parts, self.parts.document.at("scaling"));
        let chosen = || parts.guesses.scaling(&self.problem, &self.method);
        self.scaled = match (stated.or_else(chosen), earlier) {
            (Some(scaling), Some(scaled)) if scaled.scaling == scaling => Some(scaled),
            (Some(scaling), _) => Some(scaling::apply(scaling, table, &parts.model)?),
            (None, _) => None,
        };
        (parts.guesses).complete(&mut self.method, &self.problem, self.scaled.as_deref());
        Ok(())
    }
}

/// Reads a scenario file. The overrides are applied before anything is checked.
pub fn load(
    path: &Path,
    overrides: &[(String, String)],
    other: OtherMethod,
) -> Result<Scenario, ScenarioError> {
    Scenario::from_source(Source::open(path), overrides, other)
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
    let items = &scenario.parts.model.items;
    let origins = places.iter().map(|&place| &items.item(place).origin);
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
