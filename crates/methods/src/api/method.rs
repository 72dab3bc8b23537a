//! What an algorithm must say: what it needs, and what its agents and its cloud do.

use crate::api::folding::Folding;
use crate::api::memory::Memory;
use crate::api::needs::Needs;
use crate::api::settings::{Setting, Settings};
use crate::error::StepError;
use crate::local::agent_problem::AgentProblem;
use crate::local::cloud_problem::CloudProblem;

/// What a message carries: any number of finite numbers. The network never reads them.
pub type Payload = Vec<f64>;

/// One end of a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Actor {
    /// The agent with this index, from 0 in the scenario's order.
    Agent(usize),
    /// The cloud.
    Cloud,
}

impl Actor {
    /// Its name in traces and logs.
    #[doc(hidden)]
    pub fn name(self, problem: &saddlesim_model::Problem) -> &str {
        match self {
            Self::Agent(index) => &problem.agents()[index].name,
            Self::Cloud => "cloud",
        }
    }
}

/// Where a method should end. Its errors and residuals are measured against that point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// The solution of the problem as stated.
    Optimum,
    /// The saddle point of the paper's regularized Lagrangian. Such a method gets the paper's
    /// settings `nu`, `epsilon`, `alpha` and `tau` beside its own, with `"auto"` worked out.
    Saddle,
    /// The solution with (ν/2)‖x‖² added to the cost. Such a method declares the setting `nu`.
    RegularizedOptimum,
}

/// An algorithm. It builds the actors of each run, and keeps nothing of the run itself.
///
/// Actors must read no clock, do no I/O and share no state. They must take any random numbers from
/// their [`Context`](crate::Context). Then both engines give the same bits, and runs replay and
/// resume.
pub trait Method: Send + Sync {
    /// Its name as `method.algorithm`.
    fn name(&self) -> &str;

    /// Who talks to whom and when, and what kind of problem it takes.
    fn needs(&self) -> Needs;

    /// Its keys in `[method]`.
    fn settings(&self) -> Vec<Setting> {
        Vec::new()
    }

    /// Where it should end.
    fn target(&self) -> Target {
        Target::Optimum
    }

    /// Describes the method's steps, if the accelerator can take them in place of its own code.
    /// Only a built-in method is asked, because the tests compare the accelerator with those alone.
    /// An edited copy of one must run its own code.
    #[doc(hidden)]
    fn folding(&self) -> Option<Folding> {
        None
    }

    /// One agent at tick 0.
    fn agent(&self, problem: AgentProblem, settings: &Settings) -> Box<dyn Agent>;

    /// The cloud at tick 0, if [`Method::needs`] asks for one.
    fn cloud(&self, _problem: CloudProblem, _settings: &Settings) -> Option<Box<dyn Cloud>> {
        None
    }
}

/// One agent. Within a tick it hears from and writes to the cloud, then writes to and hears from
/// its neighbors, and then steps.
pub trait Agent: Send {
    /// Its state: what is measured and reported, and what the fingerprint hashes.
    fn state(&self) -> &[f64];

    /// Its work in one tick. A tick that the network makes it skip has no step.
    ///
    /// # Errors
    ///
    /// An error ends the run, with a message that names the agent and the tick.
    fn step(&mut self) -> Result<(), StepError>;

    /// What it sends to the cloud or to a neighbor, if anything; by default, its state. It is asked
    /// for each neighbor at each tick, and for the cloud as [`CloudTiming`](crate::CloudTiming) says.
    fn message(&mut self, _to: Actor) -> Option<Payload> {
        Some(self.state().to_vec())
    }

    /// Takes a message that has arrived. This is not called for a duplicate, or for a message that
    /// a newer one has overtaken.
    fn receive(&mut self, from: Actor, payload: &[f64]);

    /// Without a cloud, its estimate of the multipliers. A run reports the agents' mean.
    fn multipliers(&self) -> Option<&[f64]> {
        None
    }

    /// Calls [`Memory::keep`] for each of its variables that changes during a run. The engine calls
    /// this both to write a checkpoint and to restore one.
    fn keep(&mut self, memory: &mut Memory);
}

/// The cloud.
pub trait Cloud: Send {
    /// An upload arrives, as for [`Agent::receive`].
    fn receive(&mut self, agent: usize, payload: &[f64]);

    /// Whether to update at this tick. Only a [free](crate::CloudTiming::Free) cloud is asked.
    fn is_ready(&self, _tick: u64) -> bool {
        true
    }

    /// Its work, which ends a cycle, and its answer to the agents.
    ///
    /// # Errors
    ///
    /// As [`Agent::step`].
    fn update(&mut self) -> Result<Reply, StepError>;

    /// Its estimate of the multipliers, one for each constraint. The dual error, the residuals and
    /// so the verdict rest on it.
    fn multipliers(&self) -> &[f64];

    /// As [`Agent::keep`].
    fn keep(&mut self, memory: &mut Memory);
}

/// What the cloud sends after an update.
#[derive(Clone, Debug, PartialEq)]
pub enum Reply {
    /// One payload for every agent.
    ToAll(Payload),
    /// A separate payload for each listed agent. In [rounds](crate::CloudTiming::Rounds), the other
    /// agents get an empty payload.
    ToEach(Vec<(usize, Payload)>),
}
