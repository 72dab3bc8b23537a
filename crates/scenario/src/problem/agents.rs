//! `[[agents]]`: each agent's parameters, set, constraints, start and cost.

use std::ops::Range;

use saddlesim_model::lang::{
    Comparison, Expr, Locals, Scope, check_name, continues_name, is_built_in, quoted,
};
use saddlesim_model::{Agent, Few, Function, Kink, Part, Row, Set, few};
use smallvec::SmallVec;

use super::roster::{Block, MEMBER_NUMBER, Roster};
use crate::document::error::Mistake;
use crate::document::formula::{Formula, StatedConstant};
use crate::document::keys;
use crate::document::{Entry, Item, Origin};

/// A larger set waits for its turn, when the limit on all states is checked.
const MOST_EARLY_ENTRIES: usize = 256;

/// Reads all sets before any cost or constraint, so that one that reads a later agent is told so,
/// not that the name is unknown.
pub(crate) fn read<'a>(roster: &'a Roster, scope: &mut Scope<'a>) -> Result<Vec<Agent>, Mistake> {
    let (mut agents, locals) = read_spaces(roster, scope)?;
    let mut starts = vec![0];
    for agent in &agents {
        starts.push(starts[starts.len() - 1] + agent.set.dimension());
    }
    let read_block = |scope: &mut Scope, at: usize| {
        let block = &roster.blocks[at];
        let aims = Parsed::new(block, Aims::parse)?;
        let read = |scope: &mut Scope, member| {
            let agent = block.agents.start + member;
            scope.locals.clear();
            scope.locals.extend(block.numbering(agent));
            scope.locals.extend_from_slice(&locals[agent]);
            let own = starts[agent]..starts[agent + 1];
            aims.visit(agent, |aims| aims.read(&agents[agent], own, scope))
        };
        let mut found = SmallVec::<[_; 1]>::with_capacity(block.agents.len());
        scope.read_each(block.agents.len(), read, |own| found.push(own))?;
        scope.locals.clear();
        Ok::<_, Mistake>(found)
    };
    let mut found = Vec::with_capacity(roster.blocks.len());
    scope.read_each(roster.blocks.len(), read_block, |own| found.push(own))?;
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

/// Each agent with its set, and its own parameters.
fn read_spaces<'a>(
    roster: &'a Roster,
    scope: &mut Scope<'a>,
) -> Result<(Vec<Agent>, Vec<Locals>), Mistake> {
    let count = roster.blocks.last().map_or(0, |block| block.agents.end);
    let (mut agents, mut locals) = (Vec::with_capacity(count), Vec::with_capacity(count));
    // Ahead of its turn, a set would miss that an agent has taken the name `pi`.
    let keeps_built_ins = !roster.blocks.iter().any(|block| is_built_in(block.name()));
    let early = |scope: &mut Scope, space: &Space, block: &Block, agent| {
        keeps_built_ins.then_some(())?;
        let found = space.agent(block, agent, scope).ok()?;
        (found.0.set.dimension() <= MOST_EARLY_ENTRIES).then_some(found)
    };
    let early_single = |scope: &mut Scope, at: usize| {
        let block = Some(&roster.blocks[at]).filter(|block| !block.is_family)?;
        early(
            scope,
            &Space::parse(&block.table).ok()?,
            block,
            block.agents.start,
        )
    };
    scope.reserve(roster.blocks.len());
    scope.declare_each(roster.blocks.len(), early_single, |scope, at, found| {
        let block = &roster.blocks[at];
        let parts = Vec::from_iter(variables(&block.table).map(|entry| &*entry.key));
        let name = block.table.at("name");
        name.expression(|_| scope.declare(block.name(), block.is_family, parts))?;
        let mut add = |scope: &mut Scope, (agent, own): (Agent, Locals)| {
            let sizes: Few<_> = match &agent.parts[..] {
                [] => few![agent.set.dimension()],
                parts => parts.iter().map(|part| part.range.len()).collect(),
            };
            name.expression(|name| scope.add_state(name, &sizes))?;
            agents.push(agent);
            locals.push(own);
            Ok(())
        };
        if let Some(found) = found {
            return add(scope, found);
        }
        let (spaces, first) = (Parsed::new(block, Space::parse)?, block.agents.start);
        scope.declare_each(
            block.agents.len(),
            |scope, member| {
                let early = |space: &Space| Ok(early(scope, space, block, first + member));
                spaces.visit(first + member, early).ok()?
            },
            |scope, member, found| {
                spaces.visit(first + member, |space| {
                    let found =
                        found.map_or_else(|| space.agent(block, first + member, scope), Ok)?;
                    add(scope, found)
                })
            },
        )
    })?;
    Ok((agents, locals))
}

/// A block's table, which is parsed once, and anew only for a member that differs.
struct Parsed<'a, T> {
    block: &'a Block,
    parse: fn(&'a Item) -> Result<T, Mistake>,
    common: T,
}

impl<'a, T> Parsed<'a, T> {
    fn new(block: &'a Block, parse: fn(&'a Item) -> Result<T, Mistake>) -> Result<Self, Mistake> {
        let common = parse(&block.table)?;
        Ok(Self {
            block,
            parse,
            common,
        })
    }

    /// A mistake says which member it is about.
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

/// What gives an agent its state: `params`, and `set` or `variables`.
struct Space<'a> {
    table: &'a Item,
    params: Vec<(&'a str, StatedConstant<'a>)>,
    sets: Vec<Formula<'a, Expr<'a>>>,
}

impl<'a> Space<'a> {
    fn parse(table: &'a Item) -> Result<Self, Mistake> {
        table
            .at("params")
            .check_table("`params = { name = value }`")?;
        table
            .at("variables")
            .check_table("`variables = { name = \"set\" }`")?;
        let mut params = Vec::new();
        for entry in table.at("params").present_entries() {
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
                return Err(mistake.also_at(&table.at("variables").origin));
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

    /// The agent, and its own parameters.
    fn agent(
        &self,
        block: &Block,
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

/// What reads an agent's state: `constraints` and `cost`, and the `start` that must meet them.
struct Aims<'a> {
    constraints: Vec<Formula<'a, Comparison<'a>>>,
    start: Option<StatedConstant<'a>>,
    cost: Option<Formula<'a, Expr<'a>>>,
}

/// What [`Aims`] give one agent. Its set and start stay unless there are others here.
#[derive(Default)]
struct Found {
    set: Option<Box<Set>>,
    start: Option<Vec<f64>>,
    cost: Function,
    kinks: Vec<Kink>,
}

impl<'a> Aims<'a> {
    fn parse(table: &'a Item) -> Result<Self, Mistake> {
        let constraints = table.at("constraints").list().iter().map(Item::comparison);
        Ok(Self {
            constraints: constraints.collect::<Result<_, _>>()?,
            start: table.optional("start", StatedConstant::new)?,
            cost: table.optional("cost", Item::formula)?,
        })
    }

    fn read(&self, agent: &Agent, own: Range<usize>, scope: &mut Scope) -> Result<Found, Mistake> {
        let mut found = Found::default();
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
            let culprit = ends.partition_point(|&end| end <= error.row);
            let first = culprit.checked_sub(1).map_or(0, |before| ends[before]);
            let entry = match ends[culprit] - first {
                1 => String::new(),
                _ => format!(" (entry {})", error.row - first + 1),
            };
            self.constraints[culprit]
                .item
                .mistake(error.message + &entry)
        })
    }
}

fn start(stated: &StatedConstant, set: &Set, scope: &mut Scope) -> Result<Vec<f64>, Mistake> {
    let item = stated.item;
    let numbers = item.entries_of(&stated.value(scope)?)?;
    let start = item.stretch(numbers, set.dimension(), "entry of the agent's set")?;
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
