//! What an engine is given, and what it gives back.

use std::sync::Arc;

use saddlesim_model::Problem;

use crate::{DualStep, NetworkSpec, Observer, RecordedDraws, State, Traffic};

/// Everything that decides a run's result.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The problem, with the agents' starts.
    pub problem: Arc<Problem>,
    /// The primal regularization.
    pub nu: f64,
    /// The primal step size.
    pub alpha: f64,
    /// The cloud's update.
    pub dual_step: DualStep,
    /// μ(0).
    pub dual_start: Vec<f64>,
    /// The delays and faults.
    pub network: Arc<NetworkSpec>,
    /// The seed of every random stream.
    pub seed: u64,
    /// The number of steps to take.
    pub ticks: u64,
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
    /// A hash of every cycle's delays, states and multipliers, and of the final ones.
    pub fingerprint: u64,
}
