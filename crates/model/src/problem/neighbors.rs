//! The neighbor graph. Two agents are neighbors if the gradient of one depends on the state of the
//! other.

use std::collections::BTreeSet;
use std::mem::replace;

use crate::{Function, Problem, cores};

/// The number of constraints in one parallel task.
const CHUNK: usize = 8192;

/// Adjacency lists in compressed form: agent `i` has the sorted neighbors
/// `agents[starts[i]..starts[i + 1]]`.
#[derive(Clone, Debug)]
pub(crate) struct Neighbors {
    starts: Vec<usize>,
    agents: Vec<usize>,
}

/// The agents that some functions couple: single pairs, and groups in which every two agents are
/// coupled.
#[derive(Default)]
struct Couplings {
    pairs: Vec<(u32, u32)>,
    groups: BTreeSet<Vec<usize>>,
}

impl Couplings {
    fn of<'a>(problem: &Problem, functions: impl Iterator<Item = &'a Function>) -> Self {
        let (mut couplings, mut entries) = (Self::default(), Vec::new());
        for function in functions {
            (problem.without_long_squares(function)).upper_hessian(&mut entries);
            let mut last = None;
            for &((i, j), _) in &entries {
                let [a, b] = [i, j].map(|variable| problem.owner(variable) as u32);
                if a != b && last.replace((a, b)) != Some((a, b)) {
                    couplings.pairs.extend([(a, b), (b, a)]);
                }
            }
            let terms = function.terms.iter();
            (couplings.groups).extend(terms.map(|term| problem.owners_of(term.tape.variables())));
            let squares = (function.products.iter()).filter(|p| problem.is_long_square(p));
            (couplings.groups)
                .extend(squares.map(|square| problem.owners_of(square.left.variables())));
        }
        couplings
    }
}

impl Neighbors {
    pub fn new(problem: &Problem) -> Self {
        let parts = cores::map(problem.constraints().chunks(CHUNK), |part| {
            Couplings::of(problem, part.iter().map(|g| &g.function))
        });
        let shared = Couplings::of(problem, std::iter::once(problem.shared_cost()));
        let all = || parts.iter().chain([&shared]);
        let mut pairs = Vec::from_iter(all().flat_map(|couplings| &couplings.pairs).copied());
        pairs.sort_by_key(|pair| pair.0);
        let groups: BTreeSet<_> = all().flat_map(|couplings| &couplings.groups).collect();
        let mut memberships = Vec::new();
        for group in groups {
            memberships.extend(group.iter().map(|&agent| (agent, group)));
        }
        memberships.sort_by_key(|membership| membership.0);

        let mut pairs = pairs.into_iter().peekable();
        let mut memberships = memberships.into_iter().peekable();
        let (mut starts, mut agents) = (vec![0], Vec::new());
        // `listed_by[other] == agent` means that `other` is already in the list of `agent`.
        let mut listed_by = vec![usize::MAX; problem.agents().len()];
        for agent in 0..listed_by.len() {
            listed_by[agent] = agent;
            let mut is_new = |&other: &usize| replace(&mut listed_by[other], agent) != agent;
            while let Some((_, group)) = memberships.next_if(|next| next.0 == agent) {
                agents.extend(group.iter().copied().filter(&mut is_new));
            }
            while let Some((_, other)) = pairs.next_if(|next| next.0 as usize == agent) {
                agents.extend(Some(other as usize).filter(&mut is_new));
            }
            agents[starts[agent]..].sort_unstable();
            starts.push(agents.len());
        }
        Self { starts, agents }
    }

    pub fn of(&self, agent: usize) -> &[usize] {
        &self.agents[self.starts[agent]..self.starts[agent + 1]]
    }
}
