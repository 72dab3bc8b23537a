//! `[[agents]]` and `[problem]`.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use saddlesim_model::lang::{Params, Scope};
use saddlesim_model::{Agent, Function, Problem, Set};

use super::document::{Item, Origin};
use super::error::{Mistake, unknown_agent};
use super::keys;
use super::params::Reads;
use super::places::Texts;
use super::problem_key::problem_key;
use super::supplied::Supplied;

/// The name of the cloud in traces, which no agent may take.
pub(super) const CLOUD: &str = "cloud";

pub(super) struct Model {
    pub problem: Arc<Problem>,
    pub key: u64,
    pub reads: Reads,
    pub texts: Texts,
    pub supplied: Vec<Supplied>,
    /// Built on first use, since most scenarios never look an agent up by name.
    index: OnceLock<HashMap<String, usize>>,
}

impl Model {
    pub fn read(
        document: &Item,
        params: &Params,
        earlier: Option<&Arc<Self>>,
    ) -> Result<Arc<Self>, Mistake> {
        let table = document.at("problem").check_keys(&keys::PROBLEM)?;
        if document.at("agents").list().is_empty() {
            let mistake = document.at("agents").mistake("the scenario has no agents");
            return Err(mistake.with_help("add an [[agents]] table with a name and a set"));
        }
        if !table.is_present() {
            let mistake = table.mistake("the scenario has no [problem] table");
            return Err(mistake.with_help("add one; it may be empty"));
        }
        if let Some(earlier) = earlier.filter(|model| model.still_holds(document, params)) {
            return Ok(Arc::clone(earlier));
        }
        let mut scope = Scope::new(params);
        let mut texts = Texts::of(document);
        let mut agents = read_agents(document.at("agents").tables(&keys::AGENT)?, &mut scope)?;
        let supplied = earlier
            .map(|model| model.supplied.clone())
            .unwrap_or_default();
        for cost in &supplied {
            cost.attach(&mut agents)?;
        }
        let shared_cost = cost(table, "shared_cost", &mut scope)?;
        let mut constraints = Vec::with_capacity(table.at("constraints").list().len());
        for item in table.at("constraints").list() {
            texts.first_rows.push(constraints.len());
            constraints.extend(item.expression(|text| scope.constraints(text))?);
        }
        texts.first_rows.push(constraints.len());
        let problem = Problem::new(agents, shared_cost, constraints)
            .map_err(|error| texts.item(error.place).mistake(error.message))?;
        Ok(Self::new(problem, Reads::of(&scope), texts, supplied))
    }

    pub fn new(problem: Problem, reads: Reads, texts: Texts, supplied: Vec<Supplied>) -> Arc<Self> {
        Arc::new(Self {
            key: problem_key(&problem, supplied.iter().map(|cost| cost.id)),
            problem: Arc::new(problem),
            reads,
            texts,
            supplied,
            index: OnceLock::new(),
        })
    }

    fn still_holds(&self, document: &Item, params: &Params) -> bool {
        self.texts.are_in(document)
            && self.reads.hold_in(params)
            && params.names().all(|name| self.position(name).is_none())
    }

    /// Whether the agents have the same names in the same order.
    pub fn has_same_agents(&self, other: &Self) -> bool {
        self.texts.agents.is_same(&other.texts.agents) || self.names().eq(other.names())
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.problem.agents().iter().map(|agent| &*agent.name)
    }

    fn position(&self, name: &str) -> Option<usize> {
        let index = || self.names().map(str::to_owned).zip(0..).collect();
        self.index.get_or_init(index).get(name).copied()
    }

    pub fn agent(&self, name: &str, origin: &Origin) -> Result<usize, Mistake> {
        self.position(name)
            .ok_or_else(|| unknown_agent(name, self.names(), origin))
    }
}

fn read_agents<'a>(tables: &'a [Item], scope: &mut Scope<'a>) -> Result<Vec<Agent>, Mistake> {
    let mut agents = Vec::with_capacity(tables.len());
    for table in tables {
        let name_item = table.require("name", &keys::AGENT)?;
        let name = name_item.text()?;
        if name == CLOUD {
            return Err(name_item.mistake("`cloud` is the name of the cloud; no agent can have it"));
        }
        let set = table.require("set", &keys::AGENT)?;
        let set = set.expression(|text| scope.set(text))?;
        name_item.expression(|_| scope.add_agent(name, set.dimension()))?;
        let start = table.optional("start", |item| start(item, &set, scope))?;
        agents.push(Agent {
            name: name.to_owned(),
            start: start.unwrap_or_else(|| set.nearest_to_origin()),
            set,
            cost: Function::default(),
            kinks: Vec::new(),
            custom_cost: None,
            parts: Vec::new(),
        });
    }
    // Only now, so that a cost that reads a later agent is told so, not that the name is unknown.
    for (agent, table) in agents.iter_mut().zip(tables) {
        agent.cost = cost(table, "cost", scope)?;
    }
    Ok(agents)
}

fn cost(table: &Item, key: &str, scope: &mut Scope) -> Result<Function, Mistake> {
    let function = table.optional(key, |item| item.expression(|text| scope.function(text)))?;
    Ok(function.unwrap_or_default())
}

fn start(item: &Item, set: &Set, scope: &mut Scope) -> Result<Vec<f64>, Mistake> {
    let start = item.vector(set.dimension(), "entry of the agent's set", scope)?;
    if set.contains(&start) {
        return Ok(start);
    }
    let mut nearest = start.clone();
    set.project(&mut nearest);
    let help = match nearest.len() {
        ..=6 => format!("the nearest point of the set is {nearest:?}"),
        _ => "without `start`, an agent starts at the point of its set nearest 0".to_owned(),
    };
    Err(item
        .mistake("this start lies outside the agent's set")
        .with_help(help))
}
