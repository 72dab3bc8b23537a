//! `--set KEY=VALUE`, applied to the tree before it is read.

use std::sync::Arc;

use saddlesim_formats::members;
use saddlesim_model::lang::quoted;

use super::error::{Mistake, unknown_agent};
use super::keys::LEGS;
use super::syntax::parse_value;
use super::{Item, Origin, Value};

/// The most parts of a dotted key. The deepest real key is `network.changes.1.agents.NAME.uplink`.
const MAX_KEY_PARTS: usize = 8;

pub(crate) fn apply(document: &mut Item, overrides: &[(String, String)]) -> Result<(), Mistake> {
    let mut batch = Vec::new();
    for (key, value) in overrides {
        let setting = Arc::new(format!("{key}={value}"));
        let origin = Origin::Override(Arc::clone(&setting));
        batch.push(setting);
        let path = split_key(key);
        if path.len() > MAX_KEY_PARTS || path.contains(&"") {
            let mistake = Mistake::new(&origin, format!("{} is not a key", quoted(key)));
            return Err(mistake.with_help("write a dotted key, as in --set method.tau=auto"));
        }
        let item = match value.trim() {
            "" => Item {
                value: Value::Removed,
                origin,
            },
            text => parse_value(text, &origin),
        };
        match path[..] {
            ["data", ..] => {
                let mistake = Mistake::new(&item.origin, "[data] cannot be overridden");
                return Err(mistake.with_help("set the parameter that reads the file"));
            }
            ["agents", name, ref key @ ..] if let Some(member) = members::split(name) => {
                set_for_member(document, member, key, item, &batch)?;
            }
            _ => set(document, &path, item, &batch)?,
        }
    }
    Ok(())
}

/// No key or name holds a dot, so quotes around a part change nothing.
pub(crate) fn split_key(key: &str) -> Vec<&str> {
    let parts = key.split('.');
    parts
        .map(|part| part.trim().trim_matches(['"', '\'']))
        .collect()
}

/// The index in a list that a part of a key names, by a number from 1 or by an agent's name.
fn position_in(items: &[Item], part: &str) -> Option<usize> {
    match part.parse::<usize>() {
        Ok(number) => number.checked_sub(1),
        Err(_) => items
            .iter()
            .position(|item| item.at("name").as_text() == Some(part)),
    }
}

fn set(
    document: &mut Item,
    path: &[&str],
    item: Item,
    batch: &[Arc<String>],
) -> Result<(), Mistake> {
    let origin = item.origin.clone();
    let mut current = document;
    for (depth, &part) in path.iter().enumerate() {
        let (parent, is_last) = (&path[..depth], depth + 1 == path.len());
        if is_list(parent) && !matches!(current.value, Value::Array(_)) {
            current.value = Value::Array(Arc::new(current.list().to_vec()));
            current.origin = origin.clone();
        }
        if let Value::Table(_) | Value::Removed = current.value {
            if is_last && item.is_present() {
                remove_alternatives(current, alternatives(path), batch);
            }
            current = current.get_or_insert(part, &origin);
            continue;
        }
        let Value::Array(items) = &mut current.value else {
            let message = format!(
                "{} is a single value, without parts",
                quoted(&parent.join("."))
            );
            return Err(Mistake::new(&origin, message));
        };
        let items = Arc::make_mut(items);
        // One past the end adds an item.
        let places = items.len() + usize::from(item.is_present());
        let Some(position) = position_in(items, part).filter(|&position| position < places) else {
            return Err(no_such_item(items, parent, part, &origin));
        };
        if is_last && !item.is_present() {
            items.remove(position);
            return Ok(());
        }
        if position == items.len() {
            let (value, origin) = (Value::Removed, origin.clone());
            items.push(Item { value, origin });
        }
        current = &mut items[position];
    }
    *current = item;
    Ok(())
}

/// Sets a key of one member. `agents.ev[3].cost` is stored as `agents.ev.members.3.cost`, which
/// overrides the family's `cost`.
fn set_for_member(
    document: &mut Item,
    (family, numbers): (&str, &str),
    key: &[&str],
    mut item: Item,
    batch: &[Arc<String>],
) -> Result<(), Mistake> {
    let own = ["agents", family, "members", numbers];
    let depth = match key {
        ["params" | "variables", ..] => 2,
        _ => 1,
    };
    let blocks = document.at("agents").list();
    let block = position_in(blocks, family).and_then(|position| blocks.get(position));
    // To change one item of a list, the member first needs its own copy of the list.
    if let Some(block) = block.filter(|_| key.len() > depth) {
        let find = |table| {
            key[..depth]
                .iter()
                .fold(table, |item: &Item, part| item.at(part))
        };
        if !find(block.at("members").at(numbers)).is_present() {
            let copy = find(block).clone();
            set(document, &[&own, &key[..depth]].concat(), copy, batch)?;
        }
    }
    match (key, &item.value) {
        (["cost"], Value::Removed) => item.value = Value::Whole(0),
        (["constraints"], Value::Removed) => item.value = Value::Array(Arc::default()),
        _ => {}
    }
    set(document, &[&own, key].concat(), item, batch)
}

fn is_list(path: &[&str]) -> bool {
    matches!(
        path,
        ["agents"]
            | ["problem", "constraints"]
            | ["agents", _, "constraints"]
            | ["agents", _, "members", _, "constraints"]
            | ["network", "changes" | "outages"]
    )
}

/// The keys that conflict with this one: a round trip and its legs state the same delays.
fn alternatives(path: &[&str]) -> &'static [&'static str] {
    match path {
        ["network", .., "agents", _, "round_trip"] => &["uplink"],
        ["network", .., "agents", _, "downlink"] => &[],
        ["network", .., "round_trip"] => &LEGS,
        ["network", .., leg] if LEGS.contains(leg) => &["round_trip"],
        _ => &[],
    }
}

/// Removes conflicting keys. One that the same batch of overrides set stays, so that the conflict
/// is reported.
fn remove_alternatives(table: &mut Item, alternatives: &[&str], batch: &[Arc<String>]) {
    let in_batch = |item: &Item| match &item.origin {
        Origin::Override(setting) => batch.iter().any(|other| Arc::ptr_eq(setting, other)),
        _ => false,
    };
    for key in alternatives {
        if table.get(key).is_some_and(|item| !in_batch(item)) {
            table.get_or_insert(key, &Origin::Nowhere).value = Value::Removed;
        }
    }
}

fn no_such_item(items: &[Item], parent: &[&str], part: &str, origin: &Origin) -> Mistake {
    if parent == ["agents"] && part.parse::<usize>().is_err() {
        let names = items.iter().filter_map(|item| item.at("name").as_text());
        return unknown_agent(part, names, origin);
    }
    let message = format!("{} has no item {}", quoted(&parent.join(".")), quoted(part));
    let help = format!("items are numbered from 1, and it has {}", items.len());
    Mistake::new(origin, message).with_help(help)
}
