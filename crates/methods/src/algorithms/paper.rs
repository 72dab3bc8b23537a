//! Algorithm 2 of Hale, Nedić and Egerstedt (2015). It seeks the saddle point of
//!
//! ```text
//! L(x, μ) = Σ fᵢ(xᵢ) + c(x) + (ν/2)‖x‖² + μᵀg(x) − (ε/2)‖μ‖².
//! ```
//!
//! `method.accelerator = false` runs this file. Otherwise the engine's accelerator takes the same
//! steps, rounded differently; see docs/internals/method.md.

use crate::{
    Actor, Agent, AgentProblem, Cloud, CloudProblem, CloudTiming, Folding, Memory, Method, Needs,
    NeighborStates, Neighbors, Reply, Settings, StepError, Target,
};

/// The paper's method.
#[derive(Clone, Copy, Debug)]
pub struct Paper;

impl Method for Paper {
    fn name(&self) -> &str {
        "paper"
    }

    /// Each agent uploads its state when μ(t) reaches it, and the cloud waits for all of them.
    /// Meanwhile the agents keep stepping, and send their neighbors their states at every tick.
    fn needs(&self) -> Needs {
        Needs::new(CloudTiming::Rounds, Neighbors::Coupled)
    }

    fn target(&self) -> Target {
        Target::Saddle
    }

    fn folding(&self) -> Option<Folding> {
        Some(Folding::PLAIN)
    }

    fn agent(&self, problem: AgentProblem, settings: &Settings) -> Box<dyn Agent> {
        Box::new(PaperAgent {
            x: problem.start(),
            neighbors: problem.neighbor_starts(),
            mu: settings.dual_start(),
            alpha: settings.get("alpha"),
            nu: settings.get("nu"),
            problem,
        })
    }

    fn cloud(&self, problem: CloudProblem, settings: &Settings) -> Option<Box<dyn Cloud>> {
        Some(Box::new(PaperCloud {
            x: problem.start(),
            mu: settings.dual_start(),
            tau: settings.get("tau"),
            epsilon: settings.get("epsilon"),
            radius: settings.dual_radius(),
            problem,
        }))
    }
}

struct PaperAgent {
    problem: AgentProblem,
    alpha: f64,
    nu: f64,
    /// xᵢ(k).
    x: Vec<f64>,
    /// The latest states that it has of its neighbors.
    neighbors: NeighborStates,
    /// μ(t), the latest that has reached it.
    mu: Vec<f64>,
}

impl Agent for PaperAgent {
    fn state(&self) -> &[f64] {
        &self.x
    }

    /// xᵢ(k+1) = Π_Xᵢ[xᵢ(k) − α ∇ᵢL(x(k), μ(t))].
    fn step(&mut self) -> Result<(), StepError> {
        let mut gradient = self.problem.gradient(&self.x, &self.neighbors, &self.mu);
        for (slope, x) in gradient.iter_mut().zip(&self.x) {
            *slope += self.nu * x;
        }
        self.problem.descend(&mut self.x, &gradient, self.alpha)
    }

    fn receive(&mut self, from: Actor, payload: &[f64]) {
        match from {
            Actor::Cloud => self.mu = payload.to_vec(),
            Actor::Agent(neighbor) => _ = self.neighbors.insert(neighbor, payload.to_vec()),
        }
    }

    fn keep(&mut self, memory: &mut Memory) {
        memory.keep("x", &mut self.x);
        memory.keep("neighbors", &mut self.neighbors);
        memory.keep("mu", &mut self.mu);
    }
}

struct PaperCloud {
    problem: CloudProblem,
    tau: f64,
    epsilon: f64,
    /// The dual set is D = {μ ≥ 0, Σ μ ≤ radius}.
    radius: f64,
    /// The uploads of this cycle: the states from its beginning.
    x: Vec<f64>,
    /// μ(t).
    mu: Vec<f64>,
}

impl Cloud for PaperCloud {
    fn receive(&mut self, agent: usize, payload: &[f64]) {
        self.x[self.problem.entries(agent)].copy_from_slice(payload);
    }

    /// μ(t+1) = Π_D[μ(t) + τ(g(x) − εμ(t))], for every agent.
    fn update(&mut self) -> Result<Reply, StepError> {
        for (mu, g) in self.mu.iter_mut().zip(self.problem.constraints(&self.x)) {
            *mu += self.tau * (g - self.epsilon * *mu);
        }
        self.problem.project(&mut self.mu, self.radius)?;
        Ok(Reply::ToAll(self.mu.clone()))
    }

    fn multipliers(&self) -> &[f64] {
        &self.mu
    }

    fn keep(&mut self, memory: &mut Memory) {
        memory.keep("x", &mut self.x);
        memory.keep("mu", &mut self.mu);
    }
}
