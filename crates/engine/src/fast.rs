//! The `fast` engine: the accelerator for the paper's method, and a plain loop for any other.

use std::collections::VecDeque;

use saddlesim_methods::Actor;

use crate::accelerator::{self, FastOptions, LaneWidth};
use crate::actors::agent::AgentHost;
use crate::actors::cloud::CloudHost;
use crate::actors::fleet::ActorFleet;
use crate::actors::orders::{AgentOrder, Answer, CloudOrder, Transport};
use crate::conductor::{Conductor, Next};
use crate::failure::Result;
use crate::{Algorithm, Ending, Failure, Job, Plan, actors};

/// Entries of the state stepped between pulses: a few milliseconds' worth.
const PULSE_ENTRY_TICKS: usize = 1 << 14;

/// Carries out one run.
pub fn run_fast(job: Job, options: FastOptions) -> std::result::Result<Ending, Failure> {
    job.plan.check_memory()?;
    let result = match job.plan.algorithm {
        Algorithm::Accelerated(_) => accelerator::run(job, options),
        Algorithm::Plain(_) => run_loop(job),
    };
    result.map_err(|failure| *failure)
}

/// Carries out runs on the calling thread, each with the bits it has alone. Consecutive accelerated
/// jobs with the same `Arc` of a problem share vector lanes; anything else may differ.
pub fn run_batch(jobs: Vec<Job>, width: LaneWidth) -> Vec<std::result::Result<Ending, Failure>> {
    let fit = |a: &Plan, b: &Plan| {
        std::sync::Arc::ptr_eq(&a.problem, &b.problem)
            && matches!(b.algorithm, Algorithm::Accelerated(_))
            && a.network.impairs_neighbors() == b.network.impairs_neighbors()
            && b.check_memory().is_ok()
    };
    let mut results = Vec::with_capacity(jobs.len());
    let mut jobs = jobs.into_iter().peekable();
    while let Some(first) = jobs.next() {
        let plan = first.plan;
        if let Algorithm::Plain(_) = plan.algorithm {
            results.push(run_loop(first));
            continue;
        }
        if let Err(failure) = plan.check_memory() {
            results.push(Err(Box::new(failure)));
            continue;
        }
        let others = std::iter::from_fn(|| jobs.next_if(|job| fit(plan, job.plan)));
        let group = [first].into_iter().chain(others);
        results.extend(accelerator::run_side_by_side(group.collect(), width));
    }
    let unboxed = |result: Result<Ending>| result.map_err(|failure| *failure);
    results.into_iter().map(unboxed).collect()
}

fn run_loop(job: Job) -> Result<Ending> {
    let plan = job.plan;
    let mut conductor = Conductor::new(job, (PULSE_ENTRY_TICKS / plan.problem.dimension()) as u64);
    let (agents, cloud) = actors::build(plan, &mut conductor.state)?;
    let calls = Calls {
        agents,
        cloud,
        tick: conductor.state.tick,
        answers: VecDeque::new(),
        failure: None,
    };
    let mut fleet = ActorFleet::new(plan, calls);
    while let Next::Step(ticks) = conductor.meet(&mut fleet)? {
        let calls = &mut fleet.transport;
        calls.failure.take().map_or(Ok(()), Err)?;
        for _ in 0..ticks {
            calls
                .agents
                .iter_mut()
                .try_for_each(|agent| agent.step(calls.tick))?;
            calls.tick += 1;
        }
    }
    conductor.finish(&mut fleet)
}

/// Carries out each order at once.
struct Calls<'a> {
    agents: Vec<AgentHost<'a>>,
    cloud: Option<CloudHost<'a>>,
    tick: u64,
    answers: VecDeque<(Actor, Answer)>,
    /// The first failure, until the next answer or step is due.
    failure: Option<Box<Failure>>,
}

impl Calls<'_> {
    fn note(&mut self, actor: Actor, result: Result<Option<Answer>>) {
        match result {
            Ok(None) => {}
            Ok(Some(answer)) => self.answers.push_back((actor, answer)),
            Err(failure) => _ = self.failure.get_or_insert(failure),
        }
    }
}

impl Transport for Calls<'_> {
    fn tell_agent(&mut self, agent: usize, order: AgentOrder) {
        let result = self.agents[agent].obey(order, self.tick);
        self.note(Actor::Agent(agent), result);
    }

    fn tell_cloud(&mut self, order: CloudOrder) {
        if let Some(cloud) = &mut self.cloud {
            let result = cloud.obey(order, self.tick);
            self.note(Actor::Cloud, result);
        }
    }

    fn answer(&mut self) -> Result<(Actor, Answer)> {
        self.failure.take().map_or(Ok(()), Err)?;
        Ok(self.answers.pop_front().expect("an actor answers or fails"))
    }
}
