//! What an engine is given, and what it gives back.

use std::fmt;
use std::sync::Arc;

use saddlesim_methods::{CloudTiming, Method, Settings};
use saddlesim_model::Problem;

use crate::{NetworkSpec, Observer, PaperSteps, RecordedDraws, State, Traffic, Work};

/// Everything that decides a run's result.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The problem, with the agents' starts.
    pub problem: Arc<Problem>,
    /// What the agents and the cloud do.
    pub algorithm: Algorithm,
    /// μ(0).
    pub dual_start: Vec<f64>,
    /// The delays and faults.
    pub network: Arc<NetworkSpec>,
    /// The seed of every random stream.
    pub seed: u64,
    /// The number of steps to take.
    pub ticks: u64,
}

impl Plan {
    /// The agents that an agent exchanges messages with, sorted.
    pub fn neighbors(&self, agent: usize) -> &[usize] {
        match &self.algorithm {
            Algorithm::Accelerated(_) => self.problem.neighbors(agent),
            Algorithm::Plain(plain) => &plain.neighbors[agent],
        }
    }

    /// When the agents and the cloud talk.
    pub fn cloud_timing(&self) -> CloudTiming {
        match &self.algorithm {
            Algorithm::Accelerated(_) => CloudTiming::Rounds,
            Algorithm::Plain(plain) => plain.cloud,
        }
    }

    pub(crate) fn has_cloud(&self) -> bool {
        self.cloud_timing() != CloudTiming::NoCloud
    }
}

/// What the agents and the cloud do.
#[derive(Clone, Debug)]
pub enum Algorithm {
    /// The paper's method or one of its family, through the accelerator.
    Accelerated(PaperSteps),
    /// Any method, through its own code.
    Plain(Arc<PlainMethod>),
}

/// A method with all that its actors are built from.
pub struct PlainMethod {
    /// The method.
    pub method: Arc<dyn Method>,
    /// Its settings.
    pub settings: Settings,
    /// When its agents and its cloud talk.
    pub cloud: CloudTiming,
    /// For each agent, those that it exchanges messages with, sorted. The relation is symmetric.
    pub neighbors: Vec<Vec<usize>>,
}

impl fmt::Debug for PlainMethod {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} with {:?}", self.method.name(), self.settings)
    }
}

/// One run to carry out.
pub struct Job<'a> {
    /// What to run.
    pub plan: &'a Plan,
    /// Who watches, and may stop it.
    pub observer: &'a mut dyn Observer,
    /// A checkpoint of the same plan to go on from.
    pub resume: Option<State>,
    /// Delays and faults to use instead of drawing them.
    pub recorded: Option<RecordedDraws>,
}

impl<'a> Job<'a> {
    /// A run from tick 0 with seeded draws.
    pub fn new(plan: &'a Plan, observer: &'a mut dyn Observer) -> Self {
        Self {
            plan,
            observer,
            resume: None,
            recorded: None,
        }
    }
}

/// Where a run ended.
#[derive(Clone, Debug, PartialEq)]
pub struct Ending {
    /// The steps taken.
    pub ticks: u64,
    /// The dual updates that reached every agent.
    pub dual_updates: u64,
    /// The flat state.
    pub x: Vec<f64>,
    /// The last multipliers that reached every agent.
    pub mu: Vec<f64>,
    /// The messages, by kind.
    pub traffic: Traffic,
    /// What it cost. `None` after a checkpoint that was written without the counts.
    pub work: Option<Work>,
    /// A hash of every cycle's delays, states and multipliers, and of the final ones.
    pub fingerprint: u64,
}
