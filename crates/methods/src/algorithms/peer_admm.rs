//! Relaxed ADMM on the dual, after Bastianello et al. (2021). There is no cloud: each agent keeps
//! its own multipliers, and agrees on them with its neighbors in `network.graph`. A lost message
//! is simply an update that did not happen.

use std::collections::BTreeMap;

use crate::{
    Actor, Agent, AgentProblem, CloudTiming, LocalTerm, Memory, Method, Needs, Neighbors, Payload,
    Setting, Settings, SolveTimer, StepError,
};

/// The algorithm `peer-admm`.
#[derive(Clone, Copy, Debug)]
pub struct PeerAdmm;

impl Method for PeerAdmm {
    fn name(&self) -> &str {
        "peer-admm"
    }

    fn needs(&self) -> Needs {
        Needs::new(CloudTiming::NoCloud, Neighbors::Graph)
    }

    fn settings(&self) -> Vec<Setting> {
        vec![
            // This is the geometric mean of one agent's dual curvature, which suits a complete graph,
            // and the whole fleet's, which suits a ring.
            Setting::auto("rho", |scales, _| {
                scales.coupling / (scales.pull * (scales.agents as f64).sqrt())
            }),
            SolveTimer::setting(),
        ]
    }

    fn agent(&self, problem: AgentProblem, settings: &Settings) -> Box<dyn Agent> {
        let (rho, lambda) = (settings.get("rho"), settings.dual_start());
        let z = Vec::from_iter(lambda.iter().map(|lambda| rho * lambda));
        Box::new(Peer {
            x: problem.start(),
            z: z.repeat(problem.neighbors().len()),
            outbox: BTreeMap::new(),
            timer: SolveTimer::new(settings),
            lambda,
            rho,
            problem,
        })
    }
}

struct Peer {
    problem: AgentProblem,
    rho: f64,
    x: Vec<f64>,
    /// λᵢ, its own estimate of the multipliers.
    lambda: Vec<f64>,
    /// zᵢⱼ for each neighbor j, concatenated.
    z: Vec<f64>,
    /// What it has yet to send, by neighbor.
    outbox: BTreeMap<usize, Payload>,
    timer: SolveTimer,
}

impl Agent for Peer {
    fn state(&self) -> &[f64] {
        &self.x
    }

    /// With n neighbors and s = Σⱼ zᵢⱼ: x = argmin over Xᵢ of fᵢ + ‖[gᵢ(x) + s]₊‖²/(2ρn) and
    /// λ = [gᵢ(x) + s]₊/(ρn). Neighbor j gets 2ρλ − zᵢⱼ.
    fn step(&mut self) -> Result<(), StepError> {
        let Some(z) = self.timer.tick(|| Some(self.z.clone())) else {
            return Ok(());
        };
        let (rows, degree) = (self.lambda.len(), self.problem.neighbors().len());
        let sum = |row: usize| z.iter().skip(row).step_by(rows).sum();
        let shift = &Vec::from_iter((0..rows).map(sum));
        let weight = 1.0 / (self.rho * degree as f64);
        let terms = [LocalTerm::SharedCost, LocalTerm::Penalty { weight, shift }];
        self.problem.minimize(&mut self.x, &terms)?;
        for (row, g) in self.problem.constraint_share(&self.x).iter().enumerate() {
            let price = weight * (g + shift[row]);
            let is_free = self.problem.equalities()[row];
            self.lambda[row] = if is_free { price } else { price.max(0.0) };
        }
        for (place, &neighbor) in self.problem.neighbors().iter().enumerate() {
            let pairs = self.lambda.iter().zip(&z[place * rows..]);
            let payload = pairs.map(|(lambda, z)| 2.0 * self.rho * lambda - z);
            self.outbox.insert(neighbor, payload.collect());
        }
        Ok(())
    }

    fn message(&mut self, to: Actor) -> Option<Payload> {
        let Actor::Agent(neighbor) = to else {
            return None;
        };
        self.outbox.remove(&neighbor)
    }

    /// zᵢⱼ ← (zᵢⱼ + w)/2.
    fn receive(&mut self, from: Actor, w: &[f64]) {
        let neighbors = self.problem.neighbors();
        let place = neighbors.partition_point(|&other| Actor::Agent(other) < from);
        for (z, w) in self.z[place * w.len()..].iter_mut().zip(w) {
            *z = (*z + w) / 2.0;
        }
    }

    fn multipliers(&self) -> Option<&[f64]> {
        Some(&self.lambda)
    }

    fn keep(&mut self, memory: &mut Memory) {
        memory.keep("x", &mut self.x);
        memory.keep("lambda", &mut self.lambda);
        memory.keep("z", &mut self.z);
        memory.keep("outbox", &mut self.outbox);
        self.timer.keep(memory);
    }
}
