//! `method.algorithm`, and the keys that the algorithm declares.

pub(super) mod automatic;
mod saddle;

use std::collections::BTreeMap;
use std::sync::Arc;

use saddlesim_analysis::TargetPoint;
use saddlesim_methods::{
    Agent, AgentProblem, CloudTiming, Method, Needs, Neighbors, Setting, SettingKind, Settings,
    Target, built_in,
};
use saddlesim_model::lang::{Params, Scope, did_you_mean, quoted};
use saddlesim_theory::SaddleSettings;

use crate::document::error::{Mistake, ScenarioError};
use crate::document::keys;
use crate::document::values::Bounds::Positive;
use crate::document::{Item, Origin, Value};
use crate::network::graph;
use crate::problem::Model;

const DEFAULT_ALGORITHM: &str = "paper";
const COMMON_KEYS: [&str; 2] = ["algorithm", "dual_start"];
/// The value that leaves a setting to its rule.
pub(super) const AUTO: &str = "auto";
/// The value that stands for the number of all agents.
pub(super) const ALL: &str = "all";
/// The largest whole number that a float holds exactly.
const MAX_COUNT: u64 = 1 << 53;

/// What a scenario may name besides the built-in algorithms.
#[derive(Clone, Default)]
pub enum OtherMethod {
    /// No other method.
    #[default]
    None,
    /// A program's own methods.
    Own(Vec<Arc<dyn Method>>),
    /// Any name. Such a scenario can be read, for a report, but not run.
    Unavailable,
}

impl OtherMethod {
    /// Wraps a program's own method. Its name must differ from the built-in ones, or a run folder
    /// would confuse them.
    pub fn own(method: Arc<dyn Method>) -> Result<Self, ScenarioError> {
        Self::None.and(method)
    }

    pub(super) fn own_methods(&self) -> &[Arc<dyn Method>] {
        match self {
            Self::Own(methods) => methods,
            _ => &[],
        }
    }

    pub(super) fn and(&self, method: Arc<dyn Method>) -> Result<Self, ScenarioError> {
        if built_in().iter().any(|other| other.name() == method.name()) {
            let name = quoted(method.name());
            return Err(ScenarioError::plain(format!(
                "{name} is the name of a built-in algorithm; choose another"
            )));
        }
        let mut methods = self.own_methods().to_vec();
        methods.retain(|earlier| earlier.name() != method.name());
        methods.push(method);
        Ok(Self::Own(methods))
    }
}

/// A scenario's algorithm.
#[derive(Clone)]
pub struct MethodChoice {
    /// The method's implementation.
    pub method: Arc<dyn Method>,
    /// The values of the settings that it declares, with `"auto"` resolved.
    pub values: BTreeMap<String, f64>,
    /// The point at which it should end.
    pub target: TargetPoint,
    /// ν, ε, α and τ, which a method has besides `values` if its target is the saddle point.
    pub saddle_settings: Option<SaddleSettings>,
    /// `method.accelerator`. It is false for a method that lacks the key.
    pub accelerator: bool,
    /// Whether `method` is the real implementation, and not a placeholder for another program's
    /// method.
    pub available: bool,
    /// The neighbors that `network.graph` gives each agent, if the method asks for those.
    pub graph: Option<Arc<Vec<Vec<usize>>>>,
}

impl MethodChoice {
    /// Whether some `"auto"` setting is not resolved yet.
    pub(super) fn has_auto(&self) -> bool {
        self.values.len() < self.method.settings().len()
    }

    /// Looks up `method.algorithm`. If the overrides changed it, the old algorithm's settings are
    /// removed from the document. The keys that `changed` accepts stay, as do the common keys, and
    /// the counts and saddle settings that the new algorithm has too.
    pub(super) fn find(
        document: &mut Item,
        original: &Item,
        changed: impl Fn(&str) -> bool,
        other: &OtherMethod,
    ) -> Result<Self, Mistake> {
        document.at("method").check_table(keys::METHOD.place)?;
        let (name, table) = (algorithm(document)?, document.at("method"));
        let known = [&built_in(), other.own_methods()].concat();
        let found = known.iter().find(|method| method.name() == name).cloned();
        let available = found.is_some();
        let method = match (found, other) {
            (Some(method), _) => method,
            (None, OtherMethod::Unavailable) => Arc::new(PlaceholderMethod::of(name, table)),
            (None, _) => {
                let names = Vec::from_iter(known.iter().map(|method| method.name()));
                let help = did_you_mean(name, names.iter().copied()).unwrap_or_else(|| {
                    format!("choose from {}; a method of one's own runs only in the program that defines it", names.join(", "))
                });
                let message = format!("unknown algorithm {}", quoted(name));
                return Err(table.at("algorithm").mistake(message).with_help(help));
            }
        };
        let choice = Self {
            method,
            values: BTreeMap::new(),
            target: TargetPoint::Optimum,
            saddle_settings: None,
            accelerator: false,
            available,
            graph: None,
        };
        if algorithm(original).is_ok_and(|before| before != name) {
            let mut counts = choice.method.settings();
            counts
                .retain(|setting| matches!(setting.kind, SettingKind::Count | SettingKind::Agents));
            let stays = |key: &str| {
                changed(key)
                    || counts.iter().any(|count| count.name == key)
                    || COMMON_KEYS.contains(&key)
                    || saddle_keys(choice.method.target()).contains(&key)
            };
            let kept = table.entries().iter().filter(|entry| stays(&entry.key));
            let kept = Value::Table(Arc::new(kept.cloned().collect()));
            document.get_or_insert("method", &Origin::Nowhere).value = kept;
        }
        Ok(choice)
    }

    /// Reads the method's settings, and refuses a key or a problem that the method cannot take.
    pub(super) fn read(
        &mut self,
        document: &Item,
        params: &Params,
        model: &Model,
        scope: &mut Scope,
    ) -> Result<(), Mistake> {
        let declared = self.method.settings();
        let (table, graph) = (document.at("method"), document.at("network").at("graph"));
        self.check_keys(table, &declared)?;
        let wants_graph = self.method.needs().neighbors == Neighbors::Graph;
        // One scenario may serve several algorithms, so a graph that this one ignores is only checked.
        if wants_graph || graph.is_present() {
            self.graph = Some(Arc::new(graph::read(graph, model, scope)?)).filter(|_| wants_graph);
        }
        for setting in declared {
            let (name, has_rule) = (setting.name, setting.rule.is_some());
            let (item, agents) = (table.at(&name), model.problem.agents().len());
            if has_rule && (!item.is_present() || item.as_text() == Some(AUTO)) {
                continue;
            }
            let value = match setting.kind {
                SettingKind::Agents if !item.is_present() || item.as_text() == Some(ALL) => {
                    Some(agents as f64)
                }
                SettingKind::Agents => Some(item.whole(1, agents as u64, scope)? as f64),
                _ if has_rule && matches!(item.as_text(), Some("paper" | "safe")) => {
                    let mistake = item.mistake("only the algorithm `paper` has this rule");
                    return Err(mistake.with_help("write \"auto\" or a number"));
                }
                SettingKind::Positive => table.bounded(&name, Positive, scope)?,
                SettingKind::Count => {
                    table.optional(&name, |item| Ok(item.whole(1, MAX_COUNT, scope)? as f64))?
                }
                _ => table.optional(&name, |item| item.number(scope))?,
            };
            self.values.insert(name, value.unwrap_or(setting.default));
        }
        if has_accelerator(&*self.method) {
            self.accelerator = table.optional("accelerator", Item::flag)?.unwrap_or(true);
        }
        self.check_problem(model)?;
        match self.method.target() {
            Target::Saddle => {
                let settings @ SaddleSettings { nu, epsilon, .. } =
                    saddle::read(table, params, scope)?;
                self.target = TargetPoint::Saddle { nu, epsilon };
                self.saddle_settings = Some(settings);
            }
            Target::RegularizedOptimum => {
                let nu = saddle::DEFAULT_REGULARIZATION;
                self.target = TargetPoint::RegularizedOptimum { nu };
                self.update_target_nu();
            }
            _ => self.target = TargetPoint::Optimum,
        }
        Ok(())
    }

    /// Gives a regularized optimum the ν that the method runs with, once that is known.
    fn update_target_nu(&mut self) {
        if let TargetPoint::RegularizedOptimum { nu } = &mut self.target {
            *nu = self.values.get("nu").copied().unwrap_or(*nu);
        }
    }

    fn check_problem(&self, model: &Model) -> Result<(), Mistake> {
        let Some((place, need)) = self.method.needs().unmet_by(&model.problem) else {
            return Ok(());
        };
        let able = algorithms_that(|method| method.needs().unmet_by(&model.problem).is_none());
        let message = format!("the algorithm {} needs {need}", quoted(self.method.name()));
        let mistake = model.items.item(place).mistake(message);
        Err(mistake.with_help(format!("these can take the problem: {able}")))
    }

    fn check_keys(&self, table: &Item, declared: &[Setting]) -> Result<(), Mistake> {
        let name = quoted(self.method.name());
        let mut taken = keys_besides_settings(&*self.method);
        for setting in declared {
            if taken.contains(&&*setting.name) || !setting.default.is_finite() {
                return Err(Mistake::unplaced(format!(
                    "the algorithm {name} declares the setting {} twice, or without a finite default",
                    quoted(&setting.name)
                )));
            }
            taken.push(&setting.name);
        }
        let mut entries = table.present_entries();
        let Some(entry) = entries.find(|entry| !taken.contains(&&*entry.key)) else {
            return Ok(());
        };
        let key = &*entry.key;
        let able = algorithms_that(|method| {
            keys_besides_settings(method).contains(&key)
                || method.settings().iter().any(|setting| setting.name == key)
        });
        if self.method.name() == DEFAULT_ALGORITHM && able.is_empty() {
            return Err(keys::METHOD.unknown(entry));
        }
        let mut help = did_you_mean(key, taken.iter().copied())
            .unwrap_or_else(|| format!("its keys are {}", taken.join(", ")));
        if !able.is_empty() {
            help += &format!("; {} is a key of {able}", quoted(key));
        }
        let message = format!("the algorithm {name} has no key {}", quoted(key));
        Err(Mistake::new(&entry.key_origin, message).with_help(help))
    }
}

fn algorithm(document: &Item) -> Result<&str, Mistake> {
    let name = document.at("method").optional("algorithm", Item::text)?;
    Ok(name.unwrap_or(DEFAULT_ALGORITHM))
}

pub(super) fn keys_besides_settings<'k>(method: &dyn Method) -> Vec<&'k str> {
    let mut keys = COMMON_KEYS.to_vec();
    keys.extend(saddle_keys(method.target()));
    keys.extend(has_accelerator(method).then_some("accelerator"));
    keys
}

/// The keys that a method has because of its target.
fn saddle_keys(target: Target) -> &'static [&'static str] {
    match target {
        Target::Saddle => &saddle::KEYS,
        _ => &[],
    }
}

/// Whether the key `accelerator` exists. A program's own method always runs its own code.
fn has_accelerator(method: &dyn Method) -> bool {
    method.folding().is_some() && built_in().iter().any(|known| known.name() == method.name())
}

fn algorithms_that(test: impl Fn(&dyn Method) -> bool) -> String {
    let able = built_in().into_iter().filter(|method| test(&**method));
    Vec::from_iter(able.map(|method| quoted(method.name()))).join(", ")
}

/// Takes the place of a method whose code is not in this program.
struct PlaceholderMethod {
    name: String,
    settings: Vec<Setting>,
    target: Target,
}

impl PlaceholderMethod {
    fn of(name: &str, table: &Item) -> Self {
        let target = match saddle::KEYS.iter().all(|key| table.get(key).is_some()) {
            true => Target::Saddle,
            false => Target::Optimum,
        };
        let is_own = |key: &str| !COMMON_KEYS.contains(&key) && !saddle_keys(target).contains(&key);
        let keys = table.entries().iter().filter(|entry| is_own(&entry.key));
        let settings = keys.map(|entry| match entry.item.as_text() {
            Some(AUTO) => Setting::auto(&entry.key, |_, _| 1.0),
            Some(ALL) => Setting::new(&entry.key, SettingKind::Agents, 0.0),
            _ => Setting::new(&entry.key, SettingKind::Real, 0.0),
        });
        Self {
            name: name.into(),
            settings: settings.collect(),
            target,
        }
    }
}

impl Method for PlaceholderMethod {
    fn name(&self) -> &str {
        &self.name
    }

    fn needs(&self) -> Needs {
        Needs::new(CloudTiming::Rounds, Neighbors::Coupled)
    }

    fn settings(&self) -> Vec<Setting> {
        self.settings.clone()
    }

    fn target(&self) -> Target {
        self.target
    }

    fn agent(&self, _: AgentProblem, _: &Settings) -> Box<dyn Agent> {
        panic!("the code of `{}` is not in this program", self.name)
    }
}
