//! Asynchronous ADMM, after Zhang and Kwok (2014) and Chang et al. (2016). The agents keep x in
//! their sets, the cloud keeps a copy z within the constraints, and the multiplier λ enforces
//! x = z. The cloud updates once `quorum` agents have uploaded, unless an agent has missed
//! `staleness` updates in a row.

use crate::{
    Actor, Agent, AgentProblem, Cloud, CloudProblem, CloudTiming, LocalTerm, Memory, Method, Needs,
    Neighbors, Payload, Reply, Setting, SettingKind, Settings, SolveTimer, StepError,
};

/// The algorithm `admm`.
#[derive(Clone, Copy, Debug)]
pub struct Admm;

impl Method for Admm {
    fn name(&self) -> &str {
        "admm"
    }

    fn needs(&self) -> Needs {
        Needs::new(CloudTiming::Free, Neighbors::None).separable(false)
    }

    fn settings(&self) -> Vec<Setting> {
        vec![
            Setting::auto("rho", |scales, _| 0.5 * scales.pull),
            Setting::new("quorum", SettingKind::Agents, 1.0),
            Setting::new("staleness", SettingKind::Count, 10.0),
            SolveTimer::setting(),
        ]
    }

    fn agent(&self, mut problem: AgentProblem, settings: &Settings) -> Box<dyn Agent> {
        Box::new(AdmmAgent {
            x: problem.start(),
            lambda: problem.prices_at_start(&settings.dual_start()),
            pending_z: Some(problem.start()),
            has_answer: false,
            timer: SolveTimer::new(settings),
            rho: settings.get("rho"),
            problem,
        })
    }

    fn cloud(&self, problem: CloudProblem, settings: &Settings) -> Option<Box<dyn Cloud>> {
        Some(Box::new(AdmmCloud {
            center: problem.start(),
            z: problem.start(),
            mu: settings.dual_start(),
            left_out: vec![Some(0); problem.agents()],
            rho: settings.get("rho"),
            quorum: settings.get("quorum") as usize,
            staleness: settings.get("staleness") as u64,
            problem,
        }))
    }
}

struct AdmmAgent {
    problem: AgentProblem,
    rho: f64,
    x: Vec<f64>,
    lambda: Vec<f64>,
    /// Its entries of the latest z, until it starts the solve for them. At first this is its start.
    pending_z: Option<Vec<f64>>,
    /// Whether x and λ are yet to be uploaded.
    has_answer: bool,
    timer: SolveTimer,
}

impl Agent for AdmmAgent {
    fn state(&self) -> &[f64] {
        &self.x
    }

    /// x = argmin over Xᵢ of fᵢ + λᵀx + (ρ/2)‖x − z‖², and λ += ρ(x − z).
    fn step(&mut self) -> Result<(), StepError> {
        let Some(z) = self.timer.tick(|| self.pending_z.take()) else {
            return Ok(());
        };
        let shifted = z.iter().zip(&self.lambda).map(|(z, l)| z - l / self.rho);
        let (weight, center) = (self.rho, &Vec::from_iter(shifted));
        (self.problem).minimize(&mut self.x, &[LocalTerm::Pull { weight, center }])?;
        for ((lambda, x), z) in self.lambda.iter_mut().zip(&self.x).zip(z) {
            *lambda += self.rho * (x - z);
        }
        self.has_answer = true;
        Ok(())
    }

    fn message(&mut self, _cloud: Actor) -> Option<Payload> {
        std::mem::take(&mut self.has_answer).then(|| [&self.x[..], &self.lambda].concat())
    }

    fn receive(&mut self, _cloud: Actor, z: &[f64]) {
        self.pending_z = Some(z.to_vec());
    }

    fn keep(&mut self, memory: &mut Memory) {
        memory.keep("x", &mut self.x);
        memory.keep("lambda", &mut self.lambda);
        memory.keep("news", &mut self.pending_z);
        memory.keep("has_answer", &mut self.has_answer);
        self.timer.keep(memory);
    }
}

struct AdmmCloud {
    problem: CloudProblem,
    rho: f64,
    quorum: usize,
    staleness: u64,
    /// x + λ/ρ, from each agent's latest upload. At first this is the start.
    center: Vec<f64>,
    z: Vec<f64>,
    mu: Vec<f64>,
    /// For each agent, how many updates in a row it has missed, or `None` if its upload has arrived.
    left_out: Vec<Option<u64>>,
}

impl Cloud for AdmmCloud {
    fn receive(&mut self, agent: usize, payload: &[f64]) {
        let (x, lambda) = payload.split_at(payload.len() / 2);
        let center = &mut self.center[self.problem.entries(agent)];
        for ((center, x), lambda) in center.iter_mut().zip(x).zip(lambda) {
            *center = x + lambda / self.rho;
        }
        self.left_out[agent] = None;
    }

    fn is_ready(&self, _tick: u64) -> bool {
        let mut missing = self.left_out.iter().flatten();
        self.left_out.len() - missing.clone().count() >= self.quorum
            && missing.all(|&updates| updates < self.staleness)
    }

    /// z = argmin of c(z) − λᵀz + (ρ/2)‖x − z‖² subject to g(z) ≤ 0. The agents whose uploads
    /// have arrived get their entries of z.
    fn update(&mut self) -> Result<Reply, StepError> {
        (self.problem).minimize(&mut self.z, &mut self.mu, self.rho, &self.center)?;
        let mut replies = Vec::new();
        for (agent, left_out) in self.left_out.iter_mut().enumerate() {
            if left_out.is_none() {
                replies.push((agent, self.z[self.problem.entries(agent)].to_vec()));
            }
            *left_out = Some(left_out.map_or(0, |updates| updates + 1));
        }
        Ok(Reply::ToEach(replies))
    }

    fn multipliers(&self) -> &[f64] {
        &self.mu
    }

    fn keep(&mut self, memory: &mut Memory) {
        memory.keep("aim", &mut self.center);
        memory.keep("z", &mut self.z);
        memory.keep("mu", &mut self.mu);
        memory.keep("left_out", &mut self.left_out);
    }
}
