//! Reads `[robots]`. Its lengths are in metres, and are converted to the unit of the states.

use std::collections::HashMap;
use std::sync::Arc;

use saddlesim_model::lang::{Scope, quoted};
use saddlesim_robots::{Controller, Drive, Noise, Pose, RobotSpec};

use super::Units;
use crate::document::error::Mistake;
use crate::document::formula::StatedConstant;
use crate::document::keys;
use crate::document::values::Bounds::{self, NonNegative, Positive};
use crate::document::{Item, Value};
use crate::problem::Model;

pub(crate) const MODEL: &str = "khepera3";

/// Each number's key, its value in the preset, and its bounds. docs/reference/robots.md gives the
/// source of each value.
pub(crate) const NUMBERS: [(&str, f64, Bounds); 11] = [
    ("tick_ms", 2.0, Positive),
    ("control_period_ms", 33.0, Positive),
    ("wheel_radius", 0.021, Positive),
    ("wheel_base", 0.0885, Positive),
    ("max_wheel_speed", 15.0, Positive),
    ("diameter", 0.13, NonNegative),
    ("gain", 2.0, Positive),
    ("look_ahead", 0.05, Positive),
    ("position_noise", 0.0, NonNegative),
    ("heading_noise", 0.0, NonNegative),
    ("violation_tolerance", 0.0, NonNegative),
];

/// Every size must be within this factor of 1, so that no product of a few of them overflows or
/// underflows.
const LARGEST: f64 = 1e15;
/// A run cannot be interrupted within a tick, so the work in one tick is limited.
const MAX_PERIODS_PER_TICK: f64 = 1e5;

/// Returns `None` if there is no such table.
pub(crate) fn read(
    table: &Item,
    model: &Model,
    units: &Units,
    scope: &mut Scope,
) -> Result<Option<Arc<RobotSpec>>, Mistake> {
    if !table.check_keys(&keys::ROBOTS)?.is_present() {
        return Ok(None);
    }
    let preset = table.optional("model", Item::text)?;
    if let Some(name) = preset.filter(|name| *name != MODEL) {
        let mistake = (table.at("model")).mistake(format!("unknown robot {}", quoted(name)));
        return Err(mistake.with_help(format!(
            "the only preset is \"{MODEL}\"; for another robot, set wheel_radius, wheel_base, \
             max_wheel_speed and diameter"
        )));
    }
    check_planar(table, model)?;
    let state = units.state_scale * metres_in(&units.state).unwrap_or(1.0);
    if !(1.0 / LARGEST..=LARGEST).contains(&state) {
        return Err(table.mistake(format!(
            "by [units], a state of 1 is {state:?} m, which is no size for robots"
        )));
    }
    let mut numbers = HashMap::new();
    for (key, preset, bounds) in NUMBERS {
        let number = table.bounded(key, bounds, scope)?.unwrap_or(preset);
        if number > LARGEST || matches!(bounds, Positive) && number < 1.0 / LARGEST {
            let message = format!("`{key}` is {number:?}, which is no size for a robot");
            return Err(table.at(key).mistake(message));
        }
        numbers.insert(key, number);
    }
    let (tick_ms, period_ms) = (numbers["tick_ms"], numbers["control_period_ms"]);
    if tick_ms > MAX_PERIODS_PER_TICK * period_ms {
        let mistake = table.at("tick_ms").mistake(format!(
            "a tick of {tick_ms:?} ms holds more than {MAX_PERIODS_PER_TICK} control periods of {period_ms:?} ms"
        ));
        return Err(mistake.also_at(&table.at("control_period_ms").origin));
    }
    Ok(Some(Arc::new(RobotSpec {
        drive: Drive {
            wheel_radius: numbers["wheel_radius"] / state,
            wheel_base: numbers["wheel_base"] / state,
            max_wheel_speed: numbers["max_wheel_speed"],
        },
        diameter: numbers["diameter"] / state,
        controller: Controller {
            gain: numbers["gain"],
            look_ahead: numbers["look_ahead"] / state,
        },
        noise: Noise {
            position: numbers["position_noise"] / state,
            heading: numbers["heading_noise"],
        },
        tick_ms,
        period_ms,
        violation_tolerance: numbers["violation_tolerance"],
        start: start(table.at("start"), model, scope)?,
    })))
}

fn check_planar(table: &Item, model: &Model) -> Result<(), Mistake> {
    let agents = model.problem.agents().iter();
    let mut others = agents.filter(|agent| agent.start.len() != 2);
    let Some(first) = others.next() else {
        return Ok(());
    };
    let more = match others.count() {
        0 => String::new(),
        count => format!(", and {count} more agents are not planar"),
    };
    let mistake = table.mistake(format!(
        "robots need planar agents, but {} has dimension {}{more}",
        quoted(&first.name),
        first.start.len()
    ));
    Err(mistake.with_help("give each agent a set of dimension 2, or remove [robots]"))
}

fn metres_in(unit: &str) -> Option<f64> {
    Some(match unit {
        "" | "m" | "metres" | "meters" => 1.0,
        "mm" => 0.001,
        "cm" => 0.01,
        "km" => 1000.0,
        "in" => 0.0254,
        "ft" => 0.3048,
        _ => return None,
    })
}

/// A warning if `units.state` is not a known unit of length.
pub(crate) fn unit_warning(units: &Units) -> Option<String> {
    metres_in(&units.state).is_none().then(|| {
        format!(
            "The robots take units.state = {} for metres. They also know mm, cm, km, in and ft.",
            quoted(&units.state)
        )
    })
}

/// Reads `robots.start`: a pose for each agent, or a table of poses by agent or family. A robot
/// without a pose starts at its agent's start.
fn start(item: &Item, model: &Model, scope: &mut Scope) -> Result<Vec<Pose>, Mistake> {
    let agents = model.problem.agents().iter();
    let mut poses =
        Vec::from_iter(agents.map(|agent| Pose::new(agent.start[0], agent.start[1], 0.0)));
    let named = match item.value {
        Value::Table(_) | Value::Removed => model.by_agents(item)?,
        _ => vec![(0..poses.len(), item)],
    };
    for (agents, item) in named {
        let stated = StatedConstant::new(item)?.value(scope)?;
        let (rows, wanted) = (stated.rows(), agents.len());
        if rows.len() != wanted {
            return Err(item.mistake(format!(
                "this needs one pose [x, y, heading] for each robot: {wanted}, not {}",
                rows.len()
            )));
        }
        for (pose, row) in poses[agents].iter_mut().zip(rows) {
            let &[x, y, heading] = row else {
                let message = format!(
                    "a pose is [x, y, heading], but this has length {}",
                    row.len()
                );
                return Err(item.mistake(message));
            };
            if x.abs().max(y.abs()) > LARGEST {
                return Err(item.mistake(format!("[{x:?}, {y:?}] is too far away for a robot")));
            }
            *pose = Pose::new(x, y, heading);
        }
    }
    Ok(poses)
}
