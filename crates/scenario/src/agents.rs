//! `[[agents]]`: each agent's parameters, set, constraints, start and cost.

use std::ops::Range;

use saddlesim_model::lang::{
    Comparison, Constant, Expr, Locals, Scope, check_name, continues_name, is_built_in, quoted,
};
use saddlesim_model::{Agent, Few, Function, Kink, Part, Row, Set, few};

use super::document::{Entry, Item, Origin};
use super::error::Mistake;
use super::formula::{Formula, StatedConstant};
use super::keys;
use super::roster::{Block, MEMBER_NUMBER, Roster};

/// A larger set waits for its turn, when the limit on all states is checked.
const MOST_EARLY_ENTRIES: usize = 256;

/// Reads all sets before any cost or constraint, so that one that reads a later agent is told so,
/// not that the name is unknown.
pub(super) fn read<'a>(roster: &'a Roster, scope: &mut Scope<'a>) -> Result<Vec<Agent>, Mistake> {
    let (mut agents, locals) = read_spaces(roster, scope)?;
    let mut starts = vec![0];
    for agent in &agents {
        starts.push(starts[starts.len() - 1] + agent.set.dimension());
    }
    let found = scope.read_each(&roster.blocks, |scope, block| {
        let mut found = Vec::with_capacity(block.agents.len());
        for_each_agent(block, Aims::parse, |aims, agent| {
            scope.locals.clone_from(&locals[agent]);
            found.push(aims.read(&agents[agent], starts[agent]..starts[agent + 1], scope)?);
            Ok(())
        })?;
        scope.locals.clear();
        Ok::<_, Mistake>(found)
    })?;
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
    let early = |scope: &mut Scope, block: &Block| {
        (keeps_built_ins && !block.is_family).then_some(())?;
        let space = Space::parse(&block.table).ok()?;
        let found = space.agent(block, block.agents.start, scope).ok()?;
        (found.0.set.dimension() <= MOST_EARLY_ENTRIES).then_some(found)
    };
    scope.reserve(roster.blocks.len());
    scope.visit_each(&roster.blocks, early, |scope, block, early| {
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
        match early {
            Some(found) => add(scope, found),
            None => for_each_agent(block, Space::parse, |space, agent| {
                let found = space.agent(block, agent, scope)?;
                add(scope, found)
            }),
        }
    })?;
    Ok((agents, locals))
}

/// Parses the block's table once, and anew only for a member that differs.
fn for_each_agent<'a, T>(
    block: &'a Block,
    parse: impl Fn(&'a Item) -> Result<T, Mistake>,
    mut visit: impl FnMut(&T, usize) -> Result<(), Mistake>,
) -> Result<(), Mistake> {
    let common = parse(&block.table)?;
    block.agents.clone().try_for_each(|agent| {
        let result = match block.own_table(agent) {
            Some(table) => parse(table).and_then(|own| visit(&own, agent)),
            None => visit(&common, agent),
        };
        result.map_err(|mistake| match block.is_family {
            true => mistake.about(&block.name_of(agent)),
            false => mistake,
        })
    })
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
        if block.is_family {
            let number = Constant::number(block.number(agent) as f64);
            scope.locals.push((MEMBER_NUMBER.into(), number));
        }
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
        Ok((agent, std::mem::take(&mut scope.locals)))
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
