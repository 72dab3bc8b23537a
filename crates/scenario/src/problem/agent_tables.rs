//! The `[[agents]]` tables: which agents each one defines, and what they are called.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use saddlesim_formats::members;
use saddlesim_model::lang::{Constant, MAX_DIMENSION, Scope, member_name, quoted};

use crate::document::error::{Mistake, unknown_agent};
use crate::document::keys;
use crate::document::{Item, Origin, Value};

/// The name of the cloud in traces, which no agent may take.
pub(crate) const CLOUD: &str = "cloud";

/// The name by which an expression reads a member's number.
pub(crate) const MEMBER_NUMBER: &str = "i";

/// One `[[agents]]` table: an agent or a family.
pub(crate) struct AgentTable {
    pub table: Item,
    /// The indices of its agents.
    pub agents: Range<usize>,
    pub is_family: bool,
    /// The tables of the members that differ, by agent index, with the family's keys filled in.
    differing: BTreeMap<usize, Item>,
}

impl AgentTable {
    fn read(table: &Item, first: usize, scope: &mut Scope) -> Result<Self, Mistake> {
        let name = table.require("name", &keys::AGENT)?;
        if name.text()? == CLOUD {
            return Err(name.mistake("`cloud` is the name of the cloud; no agent can have it"));
        }
        let count = table.optional("count", |item| item.whole(1, MAX_DIMENSION as u64, scope))?;
        if count.is_some() && name.text()? == MEMBER_NUMBER {
            return Err(name.mistake("`i` is a member's number, so no family can have that name"));
        }
        let mut block = Self {
            table: table.clone(),
            agents: first..first + count.unwrap_or(1) as usize,
            is_family: count.is_some(),
            differing: BTreeMap::new(),
        };
        if block.agents.end > MAX_DIMENSION {
            let message = format!("there are more than {MAX_DIMENSION} agents, the limit");
            return Err(table.get("count").unwrap_or(name).mistake(message));
        }
        table.at("members").check_table(keys::MEMBER.place)?;
        for entry in table.at("members").present_entries() {
            let own = entry.item.check_keys(&keys::MEMBER)?;
            for agent in block.members(&entry.key, &entry.key_origin)? {
                let differing = &mut block.differing;
                let merged = differing.entry(agent).or_insert_with(|| table.clone());
                merge_member_keys(merged, own);
            }
        }
        Ok(block)
    }

    pub fn name(&self) -> &str {
        self.table.at("name").as_text().unwrap_or_default()
    }

    /// A member's number, from 1.
    pub fn number(&self, agent: usize) -> usize {
        agent - self.agents.start + 1
    }

    /// The constant `i` of a member.
    pub fn numbering(&self, agent: usize) -> Option<(Arc<str>, Constant)> {
        let number = || Constant::number(self.number(agent) as f64);
        self.is_family.then(|| (MEMBER_NUMBER.into(), number()))
    }

    pub fn name_of(&self, agent: usize) -> String {
        match self.is_family {
            true => member_name(self.name(), self.number(agent)),
            false => self.name().to_owned(),
        }
    }

    /// The table of a member that differs from its family.
    pub fn own_table(&self, agent: usize) -> Option<&Item> {
        self.differing.get(&agent)
    }

    /// The positions of the members that `3` or `2:5` stands for.
    fn members(&self, numbers: &str, origin: &Origin) -> Result<Range<usize>, Mistake> {
        let (name, count) = (self.name(), self.agents.len());
        let fits = |first: usize, last: usize| self.is_family && first >= 1 && last <= count;
        if let Some((first, last)) = members::numbers(numbers).map(|range| range.into_inner())
            && fits(first, last)
        {
            return Ok(self.agents.start + first - 1..self.agents.start + last);
        }
        let help = match self.is_family {
            true => format!("the members are {name}[1] to {name}[{count}]"),
            false => format!("`{name}` has no `count`, so it is a single agent"),
        };
        let member = quoted(&format!("{name}[{numbers}]"));
        let message = format!("there is no agent named {member}");
        Err(Mistake::new(origin, message).with_help(help))
    }
}

/// A member's key replaces its family's, but `params` and `variables` do so name by name.
fn merge_member_keys(table: &mut Item, own: &Item) {
    for entry in own.present_entries() {
        let item = table.get_or_insert(&entry.key, &entry.key_origin);
        match (&item.value, &entry.item.value) {
            (Value::Table(_), Value::Table(_)) => merge_member_keys(item, &entry.item),
            _ => *item = entry.item.clone(),
        }
    }
}

pub(crate) struct AgentTables {
    pub tables: Vec<AgentTable>,
    /// The index of each table by its name. It is built on first use, since most scenarios never
    /// need it.
    by_name: OnceLock<HashMap<String, usize>>,
}

impl AgentTables {
    pub fn read(list: &Item, scope: &mut Scope) -> Result<Self, Mistake> {
        let mut tables: Vec<AgentTable> = Vec::with_capacity(list.list().len());
        for table in list.tables(&keys::AGENT)? {
            let first = tables.last().map_or(0, |block| block.agents.end);
            tables.push(AgentTable::read(table, first, scope)?);
        }
        let by_name = OnceLock::new();
        Ok(Self { tables, by_name })
    }

    pub fn table_named(&self, name: &str) -> Option<&AgentTable> {
        let index = || self.names().map(str::to_owned).zip(0..).collect();
        let position = self.by_name.get_or_init(index).get(name)?;
        Some(&self.tables[*position])
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.tables.iter().map(AgentTable::name)
    }

    /// The positions of an agent, a family, or some of its members.
    pub fn find(&self, name: &str, origin: &Origin) -> Result<Range<usize>, Mistake> {
        let members = members::split(name);
        let family = members.map_or(name, |(family, _)| family);
        match (self.table_named(family), members) {
            (Some(block), Some((_, numbers))) => block.members(numbers, origin),
            (Some(block), None) => Ok(block.agents.clone()),
            (None, _) => Err(unknown_agent(family, self.names(), origin)),
        }
    }

    /// The table that an agent was read from.
    pub fn table_of(&self, agent: usize) -> &Item {
        let is_earlier = |block: &AgentTable| block.agents.end <= agent;
        let block = &self.tables[self.tables.partition_point(is_earlier)];
        block.own_table(agent).unwrap_or(&block.table)
    }
}
