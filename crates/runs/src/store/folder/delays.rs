//! `delays.csv`: every delay that was drawn and every fault that occurred, in order.

use std::collections::HashMap;
use std::path::Path;

use saddlesim_engine::{Draw, Purpose, RecordedDraws};
use saddlesim_model::Problem;
use serde::{Deserialize, Serialize};

use super::table::{invalid, read_rows};
use crate::error::Result;

pub(super) const HEADER: &str = "tick,cycle,draw,agent,neighbor,value";

/// One row, with its fields in the order of [`HEADER`].
#[derive(Serialize, Deserialize)]
pub(super) struct DrawRow<Name> {
    tick: u64,
    cycle: u64,
    draw: Purpose,
    agent: Option<Name>,
    neighbor: Option<Name>,
    value: u64,
}

impl<'a> DrawRow<&'a str> {
    pub(super) fn new(draw: &Draw, problem: &'a Problem) -> Self {
        let name = |agent: usize| problem.agents()[agent].name.as_str();
        Self {
            tick: draw.tick,
            cycle: draw.cycle,
            draw: draw.purpose,
            agent: draw.agent.map(name),
            neighbor: draw.neighbor.map(name),
            value: draw.value,
        }
    }
}

/// The recorded draws, read as they are needed.
pub fn read_draws(path: &Path, problem: &Problem) -> Result<RecordedDraws> {
    let names = problem.agents().iter().map(|agent| agent.name.clone());
    let indices: HashMap<String, usize> = names.zip(0..).collect();
    let rows = read_rows::<DrawRow<String>>(path)?;
    let path = path.to_owned();
    Ok(Box::new(rows.zip(2_u64..).map(move |(row, line)| {
        let row = row?;
        let index = |name: String| {
            let reason = || format!("line {line} names `{name}`, which is no agent");
            (indices.get(&name).copied()).ok_or_else(|| invalid(&path, reason()))
        };
        Ok(Draw {
            tick: row.tick,
            cycle: row.cycle,
            purpose: row.draw,
            agent: row.agent.map(index).transpose()?,
            neighbor: row.neighbor.map(index).transpose()?,
            value: row.value,
        })
    })))
}
