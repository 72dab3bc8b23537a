//! `delays.csv`: every delay that was drawn and every fault that struck, in order.

use std::collections::HashMap;
use std::path::Path;

use saddlesim_engine::{Draw, Purpose, RecordedDraws};
use saddlesim_model::Problem;
use serde::{Deserialize, Serialize};

use super::table::{invalid, read_rows};
use crate::error::Result;

pub(super) const HEADER: &str = "tick,cycle,draw,agent,neighbor,value";

/// In the order of [`HEADER`].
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
        let &Draw {
            tick,
            cycle,
            purpose,
            agent,
            neighbor,
            value,
        } = draw;
        let name = |agent: usize| problem.agents()[agent].name.as_str();
        Self {
            tick,
            cycle,
            draw: purpose,
            agent: agent.map(name),
            neighbor: neighbor.map(name),
            value,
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
        let DrawRow {
            tick,
            cycle,
            draw,
            agent,
            neighbor,
            value,
        } = row?;
        let index = |name: String| {
            let unknown = || {
                invalid(
                    &path,
                    format!("line {line} names `{name}`, which is no agent"),
                )
            };
            indices.get(&name).copied().ok_or_else(unknown)
        };
        let (agent, neighbor) = (
            agent.map(index).transpose()?,
            neighbor.map(index).transpose()?,
        );
        Ok(Draw {
            tick,
            cycle,
            purpose: draw,
            agent,
            neighbor,
            value,
        })
    })))
}
