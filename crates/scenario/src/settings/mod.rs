//! The seed, `[method]`, `[constants]`, `[stop]` and `[units]`.

pub(super) mod robots;

use std::sync::Arc;

use saddlesim_analysis::Pinned;
use saddlesim_model::lang::{Params, Scope};
use saddlesim_model::{Relation, Scaling};
use saddlesim_robots::RobotSpec;

use crate::document::error::Mistake;
use crate::document::keys;
use crate::document::params::Reads;
use crate::document::values::Bounds::{NonNegative, NonZero, Positive};
use crate::document::values::MAX_TICK;
use crate::document::{Item, Value};
use crate::method::MethodChoice;
use crate::problem::Model;
use crate::problem::scaling;

const DEFAULT_SEED: u64 = 1;
const DEFAULT_TICKS: u64 = 250_000;

/// What the scenario's numbers mean outside it.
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

pub(super) struct Settings {
    pub seed: u64,
    pub method: MethodChoice,
    pub scaling: Option<Scaling>,
    pub dual_start: Vec<f64>,
    pub pinned: Pinned,
    pub allow_nonconvex: bool,
    pub seeks_reference: bool,
    pub ticks: u64,
    pub updates: Option<u64>,
    pub tolerance: Option<f64>,
    pub robots: Option<Arc<RobotSpec>>,
    pub units: Units,
    pub reads: Reads,
}

impl Settings {
    pub fn read(
        document: &Item,
        params: &Params,
        model: &Model,
        mut choice: MethodChoice,
    ) -> Result<Self, Mistake> {
        let scope = &mut Scope::new(params);
        choice.read(document, params, model, scope)?;
        let method = document.at("method");
        let stop = document.at("stop").check_keys(&keys::STOP)?;
        let seed = document.optional("seed", |item| item.whole(0, u64::MAX, scope))?;
        let dual_start = method.optional("dual_start", |item| dual_start(item, model, scope))?;
        let allow_nonconvex = document
            .at("problem")
            .optional("allow_nonconvex", Item::flag)?;
        let seeks_reference = document.at("problem").optional("reference", Item::flag)?;
        let ticks = stop.optional("ticks", |item| item.whole(0, MAX_TICK, scope))?;
        let updates = stop.optional("updates", |item| item.whole(1, MAX_TICK, scope))?;
        // The last cycle has room to finish, and one that never does still ends the run.
        let default_ticks = (2 * updates.unwrap_or(0)).clamp(DEFAULT_TICKS, MAX_TICK);
        let units = units(document.at("units"), scope)?;
        Ok(Self {
            seed: seed.unwrap_or(DEFAULT_SEED),
            dual_start: dual_start.unwrap_or_else(|| vec![0.0; model.problem.constraints().len()]),
            pinned: pinned(document.at("constants"), scope)?,
            allow_nonconvex: allow_nonconvex.unwrap_or(false),
            seeks_reference: seeks_reference.unwrap_or(true),
            ticks: ticks.unwrap_or(default_ticks),
            updates,
            tolerance: stop.bounded("tolerance", Positive, scope)?,
            robots: robots::read(document.at("robots"), model, &units, scope)?,
            units,
            scaling: scaling::read(document.at("scaling"), model, scope)?,
            reads: Reads::of(scope),
            method: choice,
        })
    }
}

fn dual_start(item: &Item, model: &Model, scope: &mut Scope) -> Result<Vec<f64>, Mistake> {
    let constraints = model.problem.constraints();
    // This is what `to_toml` writes by default, and a sweep reads it again for every cell.
    if let Value::Whole(0) = item.value {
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

fn pinned(table: &Item, scope: &mut Scope) -> Result<Pinned, Mistake> {
    table.check_keys(&keys::CONSTANTS)?;
    Ok(Pinned {
        l_f: table.bounded("L_f", NonNegative, scope)?,
        l_g: table.bounded("L_g", NonNegative, scope)?,
        m_g: table.bounded("M_g", NonNegative, scope)?,
        m_x: table.bounded("M_x", NonNegative, scope)?,
        dual_radius: table.bounded("dual_radius", Positive, scope)?,
    })
}

fn units(table: &Item, scope: &mut Scope) -> Result<Units, Mistake> {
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
