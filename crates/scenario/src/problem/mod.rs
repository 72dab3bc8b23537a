//! `[[agents]]` and `[problem]`.

mod agents;
mod places;
mod problem_key;
pub(crate) mod roster;
pub(crate) mod scaling;
pub(crate) mod supplied;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use saddlesim_model::Problem;
use saddlesim_model::lang::{Params, Scope, Sides, quoted};
use smallvec::SmallVec;

use self::places::Texts;
use self::problem_key::problem_key;
use self::roster::Roster;
use self::supplied::Supplied;
use crate::document::error::Mistake;
use crate::document::keys;
use crate::document::params::Reads;
use crate::document::{Item, Origin};

#[derive(Clone)]
pub(super) struct Model {
    pub problem: Arc<Problem>,
    pub sides: Arc<Sides>,
    /// Worked out on first use, since a single run needs none.
    pub key: OnceLock<u64>,
    pub reads: Reads,
    pub texts: Texts,
    pub supplied: Vec<Supplied>,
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
        let roster = Arc::new(Roster::read(document.at("agents"), &mut scope)?);
        let mut texts = Texts::of(document, Arc::clone(&roster));
        let mut agents = agents::read(&roster, &mut scope)?;
        let supplied = earlier
            .map(|model| model.supplied.clone())
            .unwrap_or_default();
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
            // Lists that are freed only later would leave holes, and scatter the functions in memory.
            Ok::<_, Mistake>(SmallVec::<[_; 1]>::from_iter(rows))
        };
        scope.read_each(comparisons.len(), read, |rows| {
            texts.first_rows.push(constraints.len());
            constraints.extend(rows);
        })?;
        texts.first_rows.push(constraints.len());
        let problem = Problem::new(agents, shared_cost.unwrap_or_default(), constraints)
            .map_err(|error| texts.item(error.place).mistake(error.message))?;
        Ok(Arc::new(Self {
            key: OnceLock::new(),
            problem: Arc::new(problem),
            reads: Reads::of(&scope),
            sides: Arc::new(scope.into_sides()),
            texts,
            supplied,
        }))
    }

    /// Equal for equal problems.
    pub fn key(&self) -> u64 {
        let ids = self.supplied.iter().map(|cost| cost.id);
        *self.key.get_or_init(|| problem_key(&self.problem, ids))
    }

    fn still_holds(&self, document: &Item, params: &Params) -> bool {
        self.texts.are_in(document)
            && self.reads.hold_in(params)
            && params
                .names()
                .all(|name| self.texts.roster.block_named(name).is_none())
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
        self.texts.roster.find(name, origin)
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
