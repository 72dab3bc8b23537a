//! `[[agents]]`: each agent's parameters, set, constraints, start and cost.

use std::ops::Range;

use saddlesim_model::lang::{Comparison, Expr, Locals, Scope, check_name, continues_name, quoted};
use saddlesim_model::{Agent, Few, Function, Kink, Part, Row, Set, few};
use smallvec::SmallVec;

use super::agent_tables::{AgentTable, AgentTables, MEMBER_NUMBER};
use crate::document::error::Mistake;
use crate::document::formula::{Formula, StatedConstant};
use crate::document::keys;
use crate::document::{Entry, Item, Origin};

/// Reads the agents. All sets are read before any cost or constraint. So a cost that uses a later
/// agent gets an error that says so, instead of "unknown name".
pub(crate) fn read<'a>(
    agent_tables: &'a AgentTables,
    scope: &mut Scope<'a>,
) -> Result<Vec<Agent>, Mistake> {
    let (mut agents, locals) = read_states(agent_tables, scope)?;
    let mut starts = vec![0];
    for agent in &agents {
        starts.push(starts[starts.len() - 1] + agent.set.dimension());
    }
    let read_table = |scope: &mut Scope, at: usize| {
        let block = &agent_tables.tables[at];
        let syntax = ParsedTable::new(block, CostSyntax::parse)?;
        let read = |scope: &mut Scope, member| {
            let agent = block.agents.start + member;
            scope.locals.clear();
            scope.locals.extend(block.numbering(agent));
            scope.locals.extend_from_slice(&locals[agent]);
            let own = starts[agent]..starts[agent + 1];
            syntax.visit(agent, |syntax| syntax.read(&agents[agent], own, scope))
        };
        let mut found = SmallVec::<[_; 1]>::with_capacity(block.agents.len());
        scope.read_each(block.agents.len(), read, |own| found.push(own))?;
        scope.locals.clear();
        Ok::<_, Mistake>(found)
    };
    let mut found = Vec::with_capacity(agent_tables.tables.len());
    scope.read_each(agent_tables.tables.len(), read_table, |own| found.push(own))?;
    for (agent, found) in agents.iter_mut().zip(found.into_iter().flatten()) {
        (agent.cost, agent.kinks) = (found.cost, found.kinks);
        if let Some(set) = found.set {
            agent.set = *set;
        }
        if let Some(start) = found.start {
            agent.start = start;
        }
    }
    Ok(agents)
}

/// Declares each agent's state. Returns the agents with their sets, and each agent's own
/// parameters.
fn read_states<'a>(
    agent_tables: &'a AgentTables,
    scope: &mut Scope<'a>,
) -> Result<(Vec<Agent>, Vec<Locals>), Mistake> {
    let count = agent_tables
        .tables
        .last()
        .map_or(0, |block| block.agents.end);
    let (mut agents, mut locals) = (Vec::with_capacity(count), Vec::with_capacity(count));
    scope.reserve(agent_tables.tables.len());
    for block in &agent_tables.tables {
        let parts = Vec::from_iter(variables(&block.table).map(|entry| &*entry.key));
        let name = block.table.at("name");
        name.expression(|_| scope.declare(block.name(), block.is_family, parts))?;
        let states = ParsedTable::new(block, StateSyntax::parse)?;
        for index in block.agents.clone() {
            states.visit(index, |state| {
                let (agent, own) = state.agent(block, index, scope)?;
                let sizes: Few<_> = match &agent.parts[..] {
                    [] => few![agent.set.dimension()],
                    parts => parts.iter().map(|part| part.range.len()).collect(),
                };
                agents.push(agent);
                locals.push(own);
                name.expression(|name| scope.add_state(name, &sizes))
            })?;
        }
    }
    Ok((agents, locals))
}

/// An `[[agents]]` table that is parsed once for all members. Only a member that differs is parsed
/// again.
struct ParsedTable<'a, T> {
    block: &'a AgentTable,
    parse: fn(&'a Item) -> Result<T, Mistake>,
    common: T,
}

impl<'a, T> ParsedTable<'a, T> {
    fn new(
        block: &'a AgentTable,
        parse: fn(&'a Item) -> Result<T, Mistake>,
    ) -> Result<Self, Mistake> {
        let common = parse(&block.table)?;
        Ok(Self {
            block,
            parse,
            common,
        })
    }

    /// Calls `visit` with an agent's syntax, and adds the member's name to any error.
    fn visit<R>(
        &self,
        agent: usize,
        visit: impl FnOnce(&T) -> Result<R, Mistake>,
    ) -> Result<R, Mistake> {
        let result = match self.block.own_table(agent) {
            Some(table) => (self.parse)(table).and_then(|own| visit(&own)),
            None => visit(&self.common),
        };
        result.map_err(|mistake| match self.block.is_family {
            true => mistake.about(&self.block.name_of(agent)),
            false => mistake,
        })
    }
}

fn variables(table: &Item) -> impl Iterator<Item = &Entry> {
    table.at("variables").present_entries()
}

/// The parsed keys that define an agent's state: `params`, and `set` or `variables`.
struct StateSyntax<'a> {
    table: &'a Item,
    params: Vec<(&'a str, StatedConstant<'a>)>,
    sets: Vec<Formula<'a, Expr<'a>>>,
}

impl<'a> StateSyntax<'a> {
    fn parse(table: &'a Item) -> Result<Self, Mistake> {
        let [own_params, own_variables] = ["params", "variables"].map(|key| table.at(key));
        own_params.check_table("`params = { name = value }`")?;
        own_variables.check_table("`variables = { name = \"set\" }`")?;
        let mut params = Vec::new();
        for entry in own_params.present_entries() {
            check_param_name(entry, table)?;
            params.push((&*entry.key, StatedConstant::new(&entry.item)?));
        }
        let mut sets = Vec::new();
        for entry in variables(table) {
            check_name(&entry.key).map_err(|error| Mistake::in_key(entry, error))?;
            sets.push(entry.item.formula()?);
        }
        match table.get("set") {
            Some(set) if !sets.is_empty() => {
                let mistake = set.mistake("an agent has either a `set` or `variables`");
                return Err(mistake.also_at(&own_variables.origin));
            }
            _ if sets.is_empty() => sets.push(table.require("set", &keys::AGENT)?.formula()?),
            _ => {}
        }
        Ok(Self {
            table,
            params,
            sets,
        })
    }

    /// Evaluates the keys for one agent. Returns the agent and its own parameters.
    fn agent(
        &self,
        block: &AgentTable,
        agent: usize,
        scope: &mut Scope,
    ) -> Result<(Agent, Locals), Mistake> {
        scope.locals.extend(block.numbering(agent));
        let first_param = scope.locals.len();
        for (name, stated) in &self.params {
            let value = stated.value(scope)?;
            scope.locals.push(((*name).into(), value));
        }
        if let Some(extra) = variables(self.table).nth(variables(&block.table).count()) {
            let message = format!("the family has no variable {}", quoted(&extra.key));
            return Err(Mistake::new(&extra.key_origin, message));
        }
        let sets = self.sets.iter().map(|set| set.read(|expr| scope.set(expr)));
        let mut sets = sets.collect::<Result<Vec<_>, _>>()?;
        let (sizes, mut end) = (sets.iter().map(Set::dimension), 0);
        let parts = variables(self.table).zip(sizes).map(|(entry, size)| {
            end += size;
            Part {
                name: entry.key.to_string(),
                range: end - size..end,
            }
        });
        let parts = parts.collect();
        let set = match sets.len() {
            1 => sets.remove(0),
            _ => Set::product(sets),
        };
        let agent = Agent {
            parts,
            ..Agent::new(block.name_of(agent), set)
        };
        let params = scope.locals.split_off(first_param);
        scope.locals.clear();
        Ok((agent, params))
    }
}

fn check_param_name(entry: &Entry, table: &Item) -> Result<(), Mistake> {
    check_name(&entry.key).map_err(|error| Mistake::in_key(entry, error))?;
    let is_read = |text: &str| {
        text.split(|c| !continues_name(c))
            .any(|word| *word == *entry.key)
    };
    if matches!(entry.key_origin, Origin::Override(_)) && !table.any_text(&is_read) {
        let message = format!("unknown parameter {}", quoted(&entry.key));
        let mistake = Mistake::new(&entry.key_origin, message);
        return Err(mistake.with_help("no expression of this agent reads it"));
    }
    let taken_by = match &*entry.key {
        MEMBER_NUMBER if table.get("count").is_some() => "the member's number",
        name if table.at("name").as_text() == Some(name) => "the agent itself",
        _ => return Ok(()),
    };
    let message = format!(
        "{} names {taken_by}, and cannot be a parameter too",
        quoted(&entry.key)
    );
    Err(Mistake::new(&entry.key_origin, message))
}

/// The parsed keys that depend on an agent's state: `cost`, `constraints`, and the `start` that
/// must satisfy them.
struct CostSyntax<'a> {
    constraints: Vec<Formula<'a, Comparison<'a>>>,
    start: Option<StatedConstant<'a>>,
    cost: Option<Formula<'a, Expr<'a>>>,
}

/// The value of a [`CostSyntax`] for one agent. A `set` or `start` of `None` leaves the agent's
/// unchanged.
#[derive(Default)]
struct CostAndConstraints {
    set: Option<Box<Set>>,
    start: Option<Vec<f64>>,
    cost: Function,
    kinks: Vec<Kink>,
}

impl<'a> CostSyntax<'a> {
    fn parse(table: &'a Item) -> Result<Self, Mistake> {
        let constraints = table.at("constraints").list().iter().map(Item::comparison);
        Ok(Self {
            constraints: constraints.collect::<Result<_, _>>()?,
            start: table.optional("start", StatedConstant::new)?,
            cost: table.optional("cost", Item::formula)?,
        })
    }

    fn read(
        &self,
        agent: &Agent,
        own: Range<usize>,
        scope: &mut Scope,
    ) -> Result<CostAndConstraints, Mistake> {
        let mut found = CostAndConstraints::default();
        if !self.constraints.is_empty() {
            let set = self.restricted(agent.set.clone(), &own, scope);
            let set = set.map_err(|mistake| mistake.about(&agent.name))?;
            found.start = Some(set.nearest_to_origin());
            found.set = Some(Box::new(set));
        }
        if let Some(stated) = &self.start {
            let set = found.set.as_deref().unwrap_or(&agent.set);
            found.start = Some(start(stated, set, scope)?);
        }
        if let Some(cost) = &self.cost {
            (found.cost, found.kinks) = cost.read(|expr| scope.private_cost(expr, own))?;
        }
        Ok(found)
    }

    fn restricted(&self, set: Set, own: &Range<usize>, scope: &mut Scope) -> Result<Set, Mistake> {
        let (mut rows, mut ends) = (Vec::<Row>::new(), Vec::new());
        for constraint in &self.constraints {
            rows.extend(constraint.read(|text| scope.private_constraints(text, own.clone()))?);
            ends.push(rows.len());
        }
        set.restricted(rows).map_err(|error| {
            let at_fault = ends.partition_point(|&end| end <= error.row);
            let first = at_fault.checked_sub(1).map_or(0, |before| ends[before]);
            let entry = match ends[at_fault] - first {
                1 => String::new(),
                _ => format!(" (entry {})", error.row - first + 1),
            };
            self.constraints[at_fault]
                .item
                .mistake(error.message + &entry)
        })
    }
}

fn start(stated: &StatedConstant, set: &Set, scope: &mut Scope) -> Result<Vec<f64>, Mistake> {
    let item = stated.item;
    let numbers = item.entries_of(&stated.value(scope)?)?;
    let start = item.broadcast(numbers, set.dimension(), "entry of the agent's set")?;
    if set.contains(&start) {
        return Ok(start);
    }
    let mut nearest = start;
    set.project(&mut nearest);
    let help = match nearest.len() {
        ..=6 => format!("the nearest point of the set is {nearest:?}"),
        _ => "without `start`, an agent starts at the point of its set nearest 0".to_owned(),
    };
    Err(item
        .mistake("this start lies outside the agent's set")
        .with_help(help))
}
