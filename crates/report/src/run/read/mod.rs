//! Loads a run folder into a [`Run`], and checks that its files fit each other.

mod first_ticks;
mod frames;
mod history;
mod sequence;

use std::path::Path;

use saddlesim_runs::error::Result;
use saddlesim_runs::folder::{RunFolder, SUMMARY};
use saddlesim_runs::{Error, Outcome, Simulation, distance};
use saddlesim_scenario::OtherMethod;
use saddlesim_studies::stability::reported_rate;

use self::first_ticks::FirstTicks;
pub(super) use self::frames::Frame;
pub(super) use self::history::History;
pub(super) use self::sequence::{Delivery, Message, Sequence};
use super::{RobotPaths, Run, references};
use crate::chart::Point;

/// What the charts show of one agent. Lengths are in the scenario's display unit.
pub(super) struct Agent {
    pub(super) name: String,
    /// The agent's part of x̂, or its final state if x̂ is not known.
    pub(super) target: Vec<f64>,
    /// The distance between the agent's final state and `target`.
    pub(super) error: f64,
    /// The indices of the agents that it sends its state to.
    pub(super) neighbors: Vec<usize>,
}

impl Agent {
    /// Whether the agent's state has two entries, and so can be drawn as a point.
    pub(super) fn is_planar(&self) -> bool {
        self.target.len() == 2
    }

    /// The target of a planar agent.
    pub(super) fn target_point(&self) -> Point {
        (self.target[0], self.target[1])
    }
}

impl Run {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let folder = RunFolder::open(path)?;
        folder.verify()?;
        let simulation = folder.simulation(OtherMethod::Unavailable)?;
        let outcome = folder.outcome(&simulation)?;
        let snapshots = frames::snapshots(&folder, &simulation)?;
        let problem = &simulation.plan.problem;
        let ticks = snapshots.last().map_or(0, |frame| frame.tick)..=simulation.plan.ticks;
        if outcome.x.len() != problem.dimension()
            || outcome.mu.len() != problem.constraints().len()
            || !ticks.contains(&outcome.ticks)
        {
            let reason = "it does not fit the rest of the folder";
            return Err(Error::damaged(&folder.file(SUMMARY), reason));
        }
        let first_ticks = FirstTicks {
            folder: &folder,
            simulation: &simulation,
            ticks: outcome.ticks,
            snapshots: &snapshots,
        };
        let (sequence, mut full_states) = (first_ticks.sequence()?, first_ticks.states()?);
        full_states.push(Frame {
            tick: outcome.ticks,
            x: outcome.x.clone(),
            mu: outcome.mu.clone(),
        });
        let state_scale = simulation.scenario.units.state_scale;
        Ok(Self {
            folder: path.into(),
            ticks_per_decade: references(&simulation).and_then(|_| reported_rate(&simulation)),
            history: history::read(&folder, &simulation, &full_states)?,
            agents: agents(&simulation, &outcome),
            frames: frames::merge(snapshots, &full_states, state_scale),
            robot_paths: RobotPaths::read(&folder, &simulation, &outcome)?,
            sequence,
            simulation,
            outcome,
        })
    }
}

fn agents(simulation: &Simulation, outcome: &Outcome) -> Vec<Agent> {
    let problem = &simulation.plan.problem;
    let scale = simulation.scenario.units.state_scale;
    let targets = references(simulation).map_or(&outcome.x[..], |references| references.target().x);
    let agent = |(index, agent): (usize, &saddlesim_model::Agent)| {
        let target = &targets[problem.range(index)];
        Agent {
            name: agent.name.clone(),
            target: target.iter().map(|entry| entry * scale).collect(),
            error: distance(&outcome.x[problem.range(index)], target) * scale,
            neighbors: simulation.plan.neighbors(index).into(),
        }
    };
    problem.agents().iter().enumerate().map(agent).collect()
}
