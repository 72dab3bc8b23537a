//! A method of one's own: the cloud steps its prices on a timer, and waits for no one.
//! `cargo run --example own_method SCENARIO FOLDER` starts a run, or resumes the folder's.

use saddlesim::method::*;
use saddlesim::{RunOptions, Scenario, Simulation};

pub(crate) struct TimedPrices;

/// An agent or the cloud, with the x and μ that it holds.
struct Party<P> {
    share: P,
    x: Vec<f64>,
    mu: Vec<f64>,
    step: f64,
}

impl Method for TimedPrices {
    fn name(&self) -> &str {
        "timed-prices"
    }
    fn needs(&self) -> Needs {
        Needs::new(CloudTiming::Free, Neighbors::None)
    }
    fn settings(&self) -> Vec<Setting> {
        let positive = |name, default| Setting::new(name, SettingKind::Positive, default);
        vec![positive("step", 0.1), positive("price_step", 0.02)]
    }
    fn agent(&self, share: AgentProblem, settings: &Settings) -> Box<dyn Agent> {
        let (x, mu) = (share.start(), settings.dual_start());
        let step = settings.get("step");
        Box::new(Party { share, x, mu, step })
    }
    fn cloud(&self, share: CloudProblem, settings: &Settings) -> Option<Box<dyn Cloud>> {
        let (x, mu) = (share.start(), settings.dual_start());
        let step = settings.get("price_step");
        Some(Box::new(Party { share, x, mu, step }))
    }
}

// It uploads its state at every tick, which is the default of `message`.
impl Agent for Party<AgentProblem> {
    fn state(&self) -> &[f64] {
        &self.x
    }
    fn step(&mut self) -> Result<(), StepError> {
        let Self { share, x, mu, step } = self;
        let gradient = share.gradient(x, &NeighborStates::new(), mu);
        share.descend(x, &gradient, *step)
    }
    fn receive(&mut self, _cloud: Actor, prices: &[f64]) {
        self.mu = prices.to_vec();
    }
    fn keep(&mut self, memory: &mut Memory) {
        memory.keep("x", &mut self.x);
        memory.keep("mu", &mut self.mu);
    }
}

impl Cloud for Party<CloudProblem> {
    fn receive(&mut self, agent: usize, state: &[f64]) {
        self.x[self.share.entries(agent)].copy_from_slice(state);
    }
    fn is_ready(&self, tick: u64) -> bool {
        tick.is_multiple_of(20)
    }
    fn update(&mut self) -> Result<Reply, StepError> {
        let Self { share, x, mu, step } = self;
        for (mu, g) in mu.iter_mut().zip(share.constraints(x)) {
            *mu += *step * g;
        }
        share.project(mu, f64::INFINITY)?;
        Ok(Reply::ToAll(mu.clone()))
    }
    fn multipliers(&self) -> &[f64] {
        &self.mu
    }
    fn keep(&mut self, memory: &mut Memory) {
        memory.keep("x", &mut self.x);
        memory.keep("mu", &mut self.mu);
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, scenario, folder] = &Vec::from_iter(std::env::args())[..] else {
        return Err("give a scenario file and a run folder".into());
    };
    let options = RunOptions::default().method(TimedPrices).out(folder);
    let outcome = if std::fs::exists(folder)? {
        saddlesim::resume(folder, &options)?
    } else {
        let scenario = Scenario::from_path_with_method(scenario, TimedPrices)?;
        Simulation::new(&scenario)?.run_with(&options)?
    };
    println!("{}: x = {:?}", outcome.verdict, outcome.x);
    Ok(())
}
