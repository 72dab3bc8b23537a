//! This method has the paper's messages and timing. It regularizes around each agent's last upload
//! rather than 0, so it converges to the optimum. It adapts the primal-dual hybrid gradient method to
//! the cloud's lag, and has no published theory; see docs/reference/algorithms.md.

use crate::{
    Actor, Agent, AgentProblem, Centre, Cloud, CloudProblem, CloudTiming, Folding, Memory, Method,
    Needs, NeighborStates, Neighbors, Reply, Setting, Settings, StepError,
};

/// The algorithm `anchored`.
#[derive(Clone, Copy, Debug)]
pub struct Anchored;

impl Method for Anchored {
    fn name(&self) -> &str {
        "anchored"
    }

    fn needs(&self) -> Needs {
        Needs::new(CloudTiming::Rounds, Neighbors::Coupled)
    }

    fn settings(&self) -> Vec<Setting> {
        vec![
            Setting::auto("nu", |scales, _| scales.pull),
            // The curvature is only a guess. A cycle has many ticks, so a cautious step costs little.
            Setting::auto("alpha", |scales, earlier| {
                1.0 / (scales.curvature + 8.0 * earlier.get("nu"))
            }),
            // A linear problem is stable for τ‖A‖²/ν below 1/4.
            Setting::auto("tau", |scales, earlier| {
                earlier.get("nu") / (5.0 * scales.coupling)
            }),
        ]
    }

    fn folding(&self) -> Option<Folding> {
        Some(Folding {
            centre: Centre::Upload,
            extrapolation: 2.0,
        })
    }

    fn agent(&self, problem: AgentProblem, settings: &Settings) -> Box<dyn Agent> {
        Box::new(AnchoredAgent {
            x: problem.start(),
            anchor: problem.start(),
            neighbors: problem.neighbor_starts(),
            prices: settings.dual_start(),
            alpha: settings.get("alpha"),
            nu: settings.get("nu"),
            problem,
        })
    }

    fn cloud(&self, problem: CloudProblem, settings: &Settings) -> Option<Box<dyn Cloud>> {
        Some(Box::new(AnchoredCloud {
            anchors: problem.start(),
            mu: settings.dual_start(),
            tau: settings.get("tau"),
            problem,
        }))
    }
}

struct AnchoredAgent {
    problem: AgentProblem,
    alpha: f64,
    nu: f64,
    x: Vec<f64>,
    /// a: its state when the last prices arrived, which is the state that it then uploaded.
    anchor: Vec<f64>,
    neighbors: NeighborStates,
    /// y: the extrapolated multipliers that the cloud last sent.
    prices: Vec<f64>,
}

impl Agent for AnchoredAgent {
    fn state(&self) -> &[f64] {
        &self.x
    }

    /// x ← Π[x − α(∇f(x) + ∇g(x)ᵀy + ν(x − a))].
    fn step(&mut self) -> Result<(), StepError> {
        let mut gradient = (self.problem).gradient(&self.x, &self.neighbors, &self.prices);
        for ((slope, x), anchor) in gradient.iter_mut().zip(&self.x).zip(&self.anchor) {
            *slope += self.nu * (x - anchor);
        }
        self.problem.descend(&mut self.x, &gradient, self.alpha)
    }

    fn receive(&mut self, from: Actor, payload: &[f64]) {
        match from {
            Actor::Cloud => (self.prices, self.anchor) = (payload.to_vec(), self.x.clone()),
            Actor::Agent(neighbor) => _ = self.neighbors.insert(neighbor, payload.to_vec()),
        }
    }

    fn keep(&mut self, memory: &mut Memory) {
        memory.keep("x", &mut self.x);
        memory.keep("anchor", &mut self.anchor);
        memory.keep("neighbors", &mut self.neighbors);
        memory.keep("prices", &mut self.prices);
    }
}

struct AnchoredCloud {
    problem: CloudProblem,
    tau: f64,
    /// The uploads of this cycle.
    anchors: Vec<f64>,
    mu: Vec<f64>,
}

impl Cloud for AnchoredCloud {
    fn receive(&mut self, agent: usize, payload: &[f64]) {
        self.anchors[self.problem.entries(agent)].copy_from_slice(payload);
    }

    /// μ⁺ = [μ + τ·g(a)]₊, and y = [μ⁺ + 2(μ⁺ − μ)]₊ for every agent. The prices y are
    /// extrapolated by two cycles, because the uploads are one cycle old and y is used for one more.
    fn update(&mut self) -> Result<Reply, StepError> {
        let (before, values) = (self.mu.clone(), self.problem.constraints(&self.anchors));
        for (mu, g) in self.mu.iter_mut().zip(values) {
            *mu += self.tau * g;
        }
        self.problem.project(&mut self.mu, f64::INFINITY)?;
        let ahead = |(mu, before): (&f64, f64)| mu + 2.0 * (mu - before);
        let mut prices = Vec::from_iter(self.mu.iter().zip(before).map(ahead));
        self.problem.project(&mut prices, f64::INFINITY)?;
        Ok(Reply::ToAll(prices))
    }

    fn multipliers(&self) -> &[f64] {
        &self.mu
    }

    fn keep(&mut self, memory: &mut Memory) {
        memory.keep("anchors", &mut self.anchors);
        memory.keep("mu", &mut self.mu);
    }
}
