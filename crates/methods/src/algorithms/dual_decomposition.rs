//! Dual decomposition, after Low and Lapsley (1999). Each agent minimizes its Lagrangian for
//! the latest multipliers that it has. Every `period` ticks, the cloud takes a dual gradient step from
//! the latest states that it has. No actor waits for another.

use crate::{
    Actor, Agent, AgentProblem, Cloud, CloudProblem, CloudTiming, LocalTerm, Memory, Method, Needs,
    Neighbors, Payload, Reply, Setting, SettingKind, Settings, SolveTimer, StepError, Target,
};

/// The round trip, in ticks, for which `"auto"` leaves room.
const EXPECTED_LAG: f64 = 100.0;

/// The algorithm `dual-decomposition`.
#[derive(Clone, Copy, Debug)]
pub struct DualDecomposition;

impl Method for DualDecomposition {
    fn name(&self) -> &str {
        "dual-decomposition"
    }

    fn needs(&self) -> Needs {
        Needs::new(CloudTiming::Free, Neighbors::None)
    }

    fn settings(&self) -> Vec<Setting> {
        vec![
            Setting::new("nu", SettingKind::Positive, 0.1),
            Setting::new("period", SettingKind::Count, 10.0),
            SolveTimer::setting(),
            // Without delay, τ must be below 2ν/‖A‖². With delay, that bound applies to the sum of
            // the steps that the cloud takes within one round trip.
            Setting::auto("tau", |scales, earlier| {
                let steps = (EXPECTED_LAG + earlier.get("solve_ticks")) / earlier.get("period");
                earlier.get("nu") / (scales.coupling * steps.max(1.0))
            }),
        ]
    }

    fn target(&self) -> Target {
        Target::RegularizedOptimum
    }

    fn agent(&self, problem: AgentProblem, settings: &Settings) -> Box<dyn Agent> {
        Box::new(PriceTaker {
            x: problem.start(),
            pending_mu: Some(settings.dual_start()),
            has_answer: false,
            timer: SolveTimer::new(settings),
            nu: settings.get("nu"),
            problem,
        })
    }

    fn cloud(&self, problem: CloudProblem, settings: &Settings) -> Option<Box<dyn Cloud>> {
        Some(Box::new(PriceSetter {
            x: problem.start(),
            mu: settings.dual_start(),
            tau: settings.get("tau"),
            period: settings.get("period") as u64,
            problem,
        }))
    }
}

struct PriceTaker {
    problem: AgentProblem,
    nu: f64,
    x: Vec<f64>,
    /// The latest multipliers, until it starts the solve for them.
    pending_mu: Option<Vec<f64>>,
    /// Whether x is yet to be uploaded.
    has_answer: bool,
    timer: SolveTimer,
}

impl Agent for PriceTaker {
    fn state(&self) -> &[f64] {
        &self.x
    }

    /// x = argmin over Xᵢ of fᵢ + (ν/2)‖x‖² + μᵀgᵢ.
    fn step(&mut self) -> Result<(), StepError> {
        let Some(mu) = self.timer.tick(|| self.pending_mu.take()) else {
            return Ok(());
        };
        let (weight, center) = (self.nu, &vec![0.0; self.x.len()]);
        let terms = [
            LocalTerm::SharedCost,
            LocalTerm::Pull { weight, center },
            LocalTerm::Prices(&mu),
        ];
        self.has_answer = true;
        self.problem.minimize(&mut self.x, &terms)
    }

    fn message(&mut self, _cloud: Actor) -> Option<Payload> {
        std::mem::take(&mut self.has_answer).then(|| self.x.clone())
    }

    fn receive(&mut self, _cloud: Actor, mu: &[f64]) {
        self.pending_mu = Some(mu.to_vec());
    }

    fn keep(&mut self, memory: &mut Memory) {
        memory.keep("x", &mut self.x);
        memory.keep("news", &mut self.pending_mu);
        memory.keep("has_answer", &mut self.has_answer);
        self.timer.keep(memory);
    }
}

struct PriceSetter {
    problem: CloudProblem,
    tau: f64,
    period: u64,
    /// Each agent's latest upload. At first this is its start.
    x: Vec<f64>,
    mu: Vec<f64>,
}

impl Cloud for PriceSetter {
    fn receive(&mut self, agent: usize, x: &[f64]) {
        self.x[self.problem.entries(agent)].copy_from_slice(x);
    }

    fn is_ready(&self, tick: u64) -> bool {
        tick > 0 && tick.is_multiple_of(self.period)
    }

    /// μ ← [μ + τ Σ gᵢ(xᵢ)]₊.
    fn update(&mut self) -> Result<Reply, StepError> {
        for (mu, g) in self.mu.iter_mut().zip(self.problem.constraints(&self.x)) {
            *mu += self.tau * g;
        }
        self.problem.project(&mut self.mu, f64::INFINITY)?;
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
