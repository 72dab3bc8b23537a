//! What a method needs of the network and of a problem.

use saddlesim_model::{Place, Problem};

use crate::local::shares::summand_owners;

/// When the agents and the cloud talk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CloudTiming {
    /// As in the paper. Each agent uploads at tick 0 and whenever the cloud's reply reaches it, and
    /// the cloud updates once it has every upload. If an agent gives no message, an empty upload is
    /// sent for it.
    Rounds,
    /// Nobody is made to wait. At each tick, every agent is asked for an upload, and the cloud
    /// whether it is ready. A lost message is sent again, unless a newer one has left since.
    Free,
    /// There is no cloud. Every ten ticks count as a cycle.
    NoCloud,
}

/// Which agents exchange messages. Those are never sent again after a loss.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Neighbors {
    /// None do.
    None,
    /// Those whose gradients read each other's states.
    Coupled,
    /// Those that `network.graph` joins.
    Graph,
}

/// What a method needs. A scenario that does not offer it is refused with the reason.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
#[non_exhaustive]
pub struct Needs {
    /// When the agents and the cloud talk.
    pub cloud: CloudTiming,
    /// Which agents exchange messages.
    pub neighbors: Neighbors,
    /// Whether the shared cost and each constraint must be a sum of one-agent terms.
    pub separable: bool,
    /// Whether the constraints must be affine.
    pub affine_constraints: bool,
}

impl Needs {
    /// The needs of a method with this timing and these neighbors. They include a separable
    /// problem, unless `neighbors` is [`Neighbors::Coupled`].
    pub fn new(cloud: CloudTiming, neighbors: Neighbors) -> Self {
        Self {
            cloud,
            neighbors,
            separable: neighbors != Neighbors::Coupled,
            affine_constraints: false,
        }
    }

    /// Says whether the problem must be separable. It need not be if the cloud evaluates the shared
    /// cost and the constraints itself, as in `admm`.
    pub fn separable(self, separable: bool) -> Self {
        Self { separable, ..self }
    }

    /// Says whether the constraints must be affine.
    pub fn affine_constraints(self, affine_constraints: bool) -> Self {
        Self {
            affine_constraints,
            ..self
        }
    }

    /// The first part of a problem that the method cannot take, and what it needs instead.
    #[doc(hidden)]
    pub fn unmet_by(&self, problem: &Problem) -> Option<(Place, String)> {
        let name = |agent: usize| &problem.agents()[agent].name;
        let is_alone = problem.agents().len() == 1 && !problem.constraints().is_empty();
        if is_alone && self.cloud == CloudTiming::NoCloud && self.neighbors == Neighbors::Graph {
            return Some((
                Place::Constraint(0),
                "two agents or more to share the constraints".into(),
            ));
        }
        problem.functions().find_map(|(place, function)| {
            let is_curved = matches!(place, Place::Constraint(_)) && !function.is_affine();
            if self.affine_constraints && is_curved {
                return Some((place, "affine constraints, and this one is curved".into()));
            }
            self.separable.then_some(())?;
            let joined = summand_owners(problem, function).find(|owners| owners.len() > 1)?;
            let (a, b) = (name(joined[0]), name(joined[1]));
            let need = format!("a sum of one-agent terms, and a term here joins `{a}` and `{b}`");
            Some((place, need))
        })
    }
}
