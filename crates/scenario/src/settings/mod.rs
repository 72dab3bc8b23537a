//! Reads `method.dual_start`, `[constants]` and `[units]`.

pub(super) mod published;
pub(super) mod robots;

use saddlesim_analysis::Pinned;
use saddlesim_model::Relation;
use saddlesim_model::lang::Scope;

use crate::document::error::Mistake;
use crate::document::keys;

use crate::document::Item;
use crate::document::values::Bounds::{NonNegative, NonZero, Positive};
use crate::problem::Model;

/// The units in which results are reported.
#[derive(Clone, Debug, PartialEq)]
pub struct Units {
    /// The unit of the reported objective; may be empty.
    pub cost: String,
    /// The reported objective is `f(x) · cost_scale`.
    pub cost_scale: f64,
    /// The unit of a state times `state_scale`; may be empty.
    pub state: String,
    /// A state times this is in the unit `state`.
    pub state_scale: f64,
}

pub(super) fn dual_start(
    item: &Item,
    model: &Model,
    scope: &mut Scope,
) -> Result<Vec<f64>, Mistake> {
    let constraints = model.problem.constraints();

    if !item.is_present() {
        return Ok(vec![0.0; constraints.len()]);
    }
    let start = item.vector(constraints.len(), "constraint", scope)?;
    let is_wrong = |&j: &usize| start[j] < 0.0 && constraints[j].relation == Relation::AtMost;
    match (0..start.len()).find(is_wrong) {
        Some(j) => Err(item.list().get(j).unwrap_or(item).mistake(format!(
            "constraint {} is an inequality, so its multiplier must be at least 0",
            j + 1
        ))),
        None => Ok(start),
    }
}

pub(super) fn pinned(table: &Item, scope: &mut Scope) -> Result<Pinned, Mistake> {
    table.check_keys(&keys::CONSTANTS)?;
    Ok(Pinned {
        l_f: table.bounded("L_f", NonNegative, scope)?,
        l_g: table.bounded("L_g", NonNegative, scope)?,
        m_g: table.bounded("M_g", NonNegative, scope)?,
        m_x: table.bounded("M_x", NonNegative, scope)?,
        dual_radius: table.bounded("dual_radius", Positive, scope)?,
    })
}

pub(super) fn units(table: &Item, scope: &mut Scope) -> Result<Units, Mistake> {
    table.check_keys(&keys::UNITS)?;
    let label = |item: &Item| match item.text()? {
        text if text.contains(char::is_control) => Err(item.mistake("a unit is one line of text")),
        text => Ok(text.to_owned()),
    };
    Ok(Units {
        cost: table.optional("cost", label)?.unwrap_or_default(),
        cost_scale: table.bounded("cost_scale", NonZero, scope)?.unwrap_or(1.0),
        state: table.optional("state", label)?.unwrap_or_default(),
        state_scale: table
            .bounded("state_scale", Positive, scope)?
            .unwrap_or(1.0),
    })
}
