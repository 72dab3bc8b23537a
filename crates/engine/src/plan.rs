//! The description of a run: the problem, the algorithm, the network and the seed.

use std::fmt;
use std::sync::Arc;

use saddlesim_methods::{CloudTiming, Method, Needs, Neighbors, Settings};
use saddlesim_model::Problem;

use crate::NetworkSpec;
use crate::network::link::LinkModel;
use crate::network::random::DrawSource;
use crate::network::rounds;

/// Everything that decides a run's result.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The problem, with the agents' starts.
    pub problem: Arc<Problem>,
    /// What the agents and the cloud do.
    pub algorithm: Arc<Algorithm>,
    /// μ(0).
    pub dual_start: Vec<f64>,
    /// The delays and faults.
    pub network: Arc<NetworkSpec>,
    /// The seed of every random stream.
    pub seed: u64,
    /// The number of steps to take.
    pub ticks: u64,
}

/// A method with everything that its actors are built from.
#[derive(Clone)]
pub struct Algorithm {
    /// The method.
    pub method: Arc<dyn Method>,
    /// What [`Method::needs`] returns.
    pub needs: Needs,
    /// The values of its settings.
    pub settings: Settings,
    /// If the method needs [`Neighbors::Graph`], the sorted neighbors of each agent. The relation is
    /// symmetric.
    pub graph: Option<Arc<Vec<Vec<usize>>>>,
    /// Whether the engine may replace the method's own code by steps that are equal but for rounding.
    pub may_accelerate: bool,
}

impl fmt::Debug for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} with {:?}", self.method.name(), self.settings)
    }
}

impl Plan {
    /// The agents that an agent exchanges messages with, sorted.
    pub fn neighbors(&self, agent: usize) -> &[usize] {
        match (self.algorithm.needs.neighbors, &self.algorithm.graph) {
            (Neighbors::Coupled, _) => self.problem.neighbors(agent),
            (Neighbors::Graph, Some(graph)) => &graph[agent],
            _ => &[],
        }
    }

    /// When the agents and the cloud exchange messages.
    pub fn cloud_timing(&self) -> CloudTiming {
        self.algorithm.needs.cloud
    }

    pub(crate) fn has_cloud(&self) -> bool {
        self.cloud_timing() != CloudTiming::NoCloud
    }

    /// The number of links between neighbors. Each direction is a link.
    pub(crate) fn neighbor_link_count(&self) -> usize {
        let agents = 0..self.problem.agents().len();
        agents.map(|agent| self.neighbors(agent).len()).sum()
    }

    /// The link model of this plan's network. It takes its random decisions from `draws`.
    pub(crate) fn link_model<'a>(&'a self, draws: DrawSource<'a>) -> LinkModel<'a> {
        // A round lasts at least one tick. Without rounds, a round trip may take no time.
        LinkModel::new(draws, (self.cloud_timing() == CloudTiming::Rounds).into())
    }

    /// Simulates the network alone, and returns the length of each cycle of a method in rounds. It
    /// ignores `ticks`, and stops after `tasks` events of the network. A cycle has at least four:
    /// the upload, its arrival, the update and the reply's arrival.
    pub fn cycle_lengths(&self, tasks: usize) -> Vec<u64> {
        let mut links = self.link_model(DrawSource::new(&self.network, self.seed));
        rounds::cycle_lengths(self.problem.agents().len(), &mut links, tasks)
    }
}
