//! Reads `[[agents]]` and `[problem]` into a `Problem`.

mod agents;
mod places;

pub(crate) mod agent_tables;
pub(crate) mod scaling;
pub(crate) mod supplied;

use std::fmt::Debug;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use saddlesim_model::Problem;
use saddlesim_model::lang::{Params, Scope, Sides, quoted};
use smallvec::SmallVec;
use xxhash_rust::xxh3::Xxh3;

use self::places::ProblemItems;

use self::agent_tables::AgentTables;
use self::supplied::SuppliedCost;
use crate::document::error::Mistake;
use crate::document::keys;
use crate::document::params::Reads;
use crate::document::{Item, Origin};

/// A problem together with what it was read from, for error messages and for reuse after overrides.
#[derive(Clone)]
pub(super) struct Model {
    pub problem: Arc<Problem>,
    pub sides: Arc<Sides>,
    /// The cached result of [`Model::key`]. A single run never needs it.
    pub key: OnceLock<u64>,
    pub reads: Reads,
    pub items: ProblemItems,
    pub supplied: Vec<SuppliedCost>,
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
        if let Some(earlier) = earlier.filter(|model| model.is_unchanged_in(document, params)) {
            return Ok(Arc::clone(earlier));
        }
        let mut scope = Scope::new(params);
        let agent_tables = Arc::new(AgentTables::read(document.at("agents"), &mut scope)?);
        let mut items = ProblemItems::of(document, Arc::clone(&agent_tables));
        let mut agents = agents::read(&agent_tables, &mut scope)?;
        let supplied = earlier.map_or(Vec::new(), |model| model.supplied.clone());
        for cost in &supplied {
            cost.attach(&mut agents)?;
        }
        let shared_cost = table.optional("shared_cost", |item| {
            item.formula()?.read(|expr| scope.function(expr))
        })?;
        let comparisons = table.at("constraints").list();
        let mut constraints = Vec::with_capacity(comparisons.len());
        let read = |scope: &mut Scope, at: usize| {
            let rows = comparisons[at]
                .comparison()?
                .read(|text| scope.constraints(text))?;
            // Collecting frees each list at once. Freed later, they would leave holes between the
            // functions in memory.
            Ok::<_, Mistake>(SmallVec::<[_; 1]>::from_iter(rows))
        };
        scope.read_each(comparisons.len(), read, |rows| {
            items.first_rows.push(constraints.len());
            constraints.extend(rows);
        })?;
        items.first_rows.push(constraints.len());
        let problem = Problem::new(agents, shared_cost.unwrap_or_default(), constraints)
            .map_err(|error| items.item(error.place).mistake(error.message))?;
        Ok(Arc::new(Self {
            key: OnceLock::new(),
            problem: Arc::new(problem),
            reads: Reads::of(&scope),
            sides: Arc::new(scope.into_sides()),
            items,
            supplied,
        }))
    }

    /// A hash that is equal for equal problems, however they are written.
    pub fn key(&self) -> u64 {
        *self.key.get_or_init(|| {
            let (problem, mut hash) = (&self.problem, Xxh3::new());
            // The derived `Debug` text covers every field, and tells any two floats apart.
            let mut add = |part: &dyn Debug| hash.update(format!("{part:?};").as_bytes());
            problem.agents().iter().for_each(|agent| add(agent));
            add(problem.shared_cost());
            problem.constraints().iter().for_each(|row| add(row));
            // Code cannot be compared, so each cost in code contributes its id.
            self.supplied.iter().for_each(|cost| add(&cost.id));
            hash.digest()
        })
    }

    fn is_unchanged_in(&self, document: &Item, params: &Params) -> bool {
        let is_agent = |name| self.items.agent_tables.table_named(name).is_some();
        self.items.are_unchanged_in(document)
            && self.reads.are_unchanged_in(params)
            && !params.names().any(is_agent)
    }

    /// Whether the agents have the same names in the same order.
    pub fn has_same_agents(&self, other: &Self) -> bool {
        std::ptr::eq(self, other) || self.names().eq(other.names())
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.problem.agents().iter().map(|agent| &*agent.name)
    }

    /// The positions of an agent, a family, or some of its members.
    pub fn agents(&self, name: &str, origin: &Origin) -> Result<Range<usize>, Mistake> {
        self.items.agent_tables.find(name, origin)
    }

    /// The items of a table whose keys name agents. A member's own item comes after its family's,
    /// in whatever order they stand.
    pub fn by_agents<'a>(&self, table: &'a Item) -> Result<Vec<(Range<usize>, &'a Item)>, Mistake> {
        let mut named = Vec::new();
        for entry in table.present_entries() {
            named.push((self.agents(&entry.key, &entry.key_origin)?, &entry.item));
        }
        named.sort_by_key(|(agents, _)| std::cmp::Reverse(agents.len()));
        Ok(named)
    }

    /// The position of a single agent.
    pub fn agent(&self, name: &str, origin: &Origin) -> Result<usize, Mistake> {
        let agents = self.agents(name, origin)?;
        if agents.len() > 1 {
            let first = &self.problem.agents()[agents.start].name;
            let mistake = Mistake::new(origin, format!("{} is several agents", quoted(name)));
            return Err(mistake.with_help(format!("name one, such as `{first}`")));
        }
        Ok(agents.start)
    }
}
