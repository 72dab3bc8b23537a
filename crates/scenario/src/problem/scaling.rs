//! `[scaling]`: the units in which the method works.

use std::sync::Arc;

use saddlesim_model::lang::Scope;
use saddlesim_model::{Problem, ScaledProblem, Scaling, Set};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::Model;
use crate::document::error::Mistake;
use crate::document::keys;
use crate::document::values::Bounds::Positive;
use crate::document::{Item, Value};

/// Reads `[scaling]`. Returns `None` if there is no such table.
pub(crate) fn read(
    table: &Item,
    model: &Model,
    scope: &mut Scope,
) -> Result<Option<Scaling>, Mistake> {
    if !table.check_keys(&keys::SCALING)?.is_present() {
        return Ok(None);
    }
    let (problem, rows) = (&*model.problem, model.problem.constraints().len());
    let constraints = table.optional("constraints", |item| {
        positive(item, item.vector(rows, "constraint", scope)?)
    })?;
    let (states, origin) = (table.at("states"), table.at("origin"));
    let origin = match origin
        .as_text()
        .and_then(|word| named_origin(word, problem))
    {
        Some(named) => named,
        None => for_each_entry(origin, 0.0, model, scope)?,
    };
    Ok(Some(Scaling {
        cost: table.bounded("cost", Positive, scope)?.unwrap_or(1.0),
        states: positive(states, for_each_entry(states, 1.0, model, scope)?)?,
        origin,
        constraints: constraints.unwrap_or_else(|| vec![1.0; rows]),
    }))
}

pub(crate) fn apply(
    scaling: Scaling,
    table: &Item,
    model: &Model,
) -> Result<Arc<ScaledProblem>, Mistake> {
    let scaled = ScaledProblem::new(&model.problem, scaling).map_err(|error| {
        let mistake = model.items.item(error.place).mistake(error.message);
        mistake.also_at(&table.origin)
    })?;
    Ok(Arc::new(scaled))
}

/// A hash that is equal for equal problems in equal units.
pub(crate) fn key(model: &Model, scaled: Option<&ScaledProblem>) -> u64 {
    let Some(units) = scaled.map(|scaled| &scaled.scaling) else {
        return model.key();
    };
    let lists = [
        &[units.cost][..],
        &units.states,
        &units.origin,
        &units.constraints,
    ];
    let bytes = lists.into_iter().flatten().flat_map(|x| x.to_le_bytes());
    xxh3_64_with_seed(&Vec::from_iter(bytes), model.key())
}

/// The origin that `"start"` or `"center"` stands for. Neither depends on the solution.
pub fn named_origin(word: &str, problem: &Problem) -> Option<Vec<f64>> {
    let is_center = ["start", "center"].iter().position(|name| *name == word)? == 1;
    let mut origin = problem.start();
    for (entries, factor) in problem.factors() {
        let origin = &mut origin[entries];
        if let Set::Simplex { .. } = factor {
            // On a simplex, regularizing toward 0 is the same as toward the center, and the origin
            // 0 keeps the set a simplex.
            if is_center || origin.iter().all(|&entry| entry == origin[0]) {
                origin.fill(0.0);
            }
        } else if is_center {
            for (entry, origin) in origin.iter_mut().enumerate() {
                let (lower, upper) = factor.entry_range(entry);
                *origin = Some(lower / 2.0 + upper / 2.0)
                    .filter(|middle| middle.is_finite())
                    .unwrap_or(*origin);
            }
        }
    }
    Some(origin)
}

/// One number, a number for each entry of the flat state, or a table of either by agent or family.
fn for_each_entry(
    item: &Item,
    default: f64,
    model: &Model,
    scope: &mut Scope,
) -> Result<Vec<f64>, Mistake> {
    let problem = &model.problem;
    if !matches!(item.value, Value::Table(_) | Value::Removed) {
        return item.vector(problem.dimension(), "entry of the agents' states", scope);
    }
    let mut values = vec![default; problem.dimension()];
    for (agents, item) in model.by_agents(item)? {
        for entries in agents.map(|agent| problem.range(agent)) {
            let numbers = item.vector(entries.len(), "entry of the agent's state", scope)?;
            values[entries].copy_from_slice(&numbers);
        }
    }
    Ok(values)
}

fn positive(item: &Item, units: Vec<f64>) -> Result<Vec<f64>, Mistake> {
    match units.iter().find(|unit| **unit <= 0.0) {
        Some(unit) => Err(item.mistake(format!("a unit must be above 0, but one is {unit:?}"))),
        None => Ok(units),
    }
}
