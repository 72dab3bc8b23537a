//! Replays the first ticks of a run from its recorded delays. That recovers two things that the
//! folder does not store: the single messages, and the states between the ends of the first cycles.

use saddlesim_engine::{Ending, FastOptions, Job, Observer, Plan, run_fast};
use saddlesim_runs::Simulation;
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::{DELAYS, RunFolder, read_draws};

use super::frames::Frame;
use super::sequence::{MessageLog, Sequence};

/// The number of cycles in the sequence chart.
const SEQUENCE_CYCLES: usize = 4;
/// The limit on ticks × dimension for the replay behind the sequence chart.
const MAX_SEQUENCE_WORK: u64 = 100_000_000;
/// The number of cycles within which states are recovered.
const STATE_CYCLES: usize = 8;
/// Each recovered state needs a replay of its own, so the limits for states are lower. They apply to
/// the ticks, to ticks × [`FirstTicks::step_cost`], and to the step cost alone.
const MAX_STATE_TICKS: u64 = 10_000;
const MAX_STATE_WORK: u64 = 5_000_000;
const MAX_STEP_COST: u64 = 50_000;

pub(super) struct FirstTicks<'a> {
    pub(super) folder: &'a RunFolder,
    pub(super) simulation: &'a Simulation,
    /// The length of the whole run.
    pub(super) ticks: u64,
    /// The run's snapshots. Early in a run there is one at the end of every cycle.
    pub(super) snapshots: &'a [Frame],
}

impl FirstTicks<'_> {
    /// False if the run used a method written by the user, whose code this program does not have.
    fn can_replay(&self) -> bool {
        self.simulation.scenario.method.available
    }

    fn replay(&self, ticks: u64, observer: &mut dyn Observer) -> Result<Ending> {
        let plan = Plan {
            ticks,
            ..self.simulation.plan.clone()
        };
        let job = Job {
            recorded: Some(read_draws(&self.folder.file(DELAYS), &plan.problem)?),
            ..Job::new(&plan, observer)
        };
        Ok(run_fast(job, FastOptions::default())?)
    }

    /// The tick at which this many cycles have ended, or the last tick if the run had fewer.
    fn tick_after(&self, cycles: usize) -> u64 {
        let snapshot = self.snapshots.get(cycles - 1);
        snapshot.map_or(self.ticks, |frame| frame.tick)
    }

    /// Estimates the cost of one tick as Σᵢ nᵢ·(nᵢ + Σⱼ nⱼ), where nᵢ is the dimension of agent i
    /// and j ranges over its neighbors.
    fn step_cost(&self) -> u64 {
        let problem = &self.simulation.plan.problem;
        let size = |agent: usize| problem.range(agent).len() as u64;
        let pairs = |agent: usize| {
            let neighbors: u64 = problem.neighbors(agent).iter().copied().map(size).sum();
            size(agent) * (size(agent) + neighbors)
        };
        (0..problem.agents().len()).map(pairs).sum()
    }

    /// All of x and μ at tick 0, and at growing intervals through the first cycles.
    pub(super) fn states(&self) -> Result<Vec<Frame>> {
        let scenario = &self.simulation.scenario;
        let mut frames = vec![Frame {
            tick: 0,
            x: scenario.problem.start(),
            mu: scenario.dual_start.clone(),
        }];
        let step_cost = self.step_cost().max(1);
        if step_cost > MAX_STEP_COST || !self.can_replay() {
            return Ok(frames);
        }
        let affordable = MAX_STATE_TICKS.min(MAX_STATE_WORK / step_cost);
        let end = self.tick_after(STATE_CYCLES).min(affordable);
        let mut tick = 1;
        while tick < end {
            let Ending { x, mu, .. } = self.replay(tick, &mut ())?;
            let x = self.simulation.in_user_units(&x).into();
            let mu = self.simulation.multipliers_in_user_units(&mu).into();
            frames.push(Frame { tick, x, mu });
            tick += 1 + tick / if tick < 1000 { 8 } else { 3 };
        }
        Ok(frames)
    }

    /// The messages between the agents and the cloud in the first cycles.
    pub(super) fn sequence(&self) -> Result<Sequence> {
        let problem = &self.simulation.plan.problem;
        let affordable = MAX_SEQUENCE_WORK / (problem.dimension() as u64).max(100);
        let until = self.tick_after(SEQUENCE_CYCLES).min(affordable);
        let mut log = MessageLog::new(problem.agents().len(), until);
        if self.can_replay() {
            self.replay(until, &mut log)?;
        }
        Ok(log.into_sequence())
    }
}
