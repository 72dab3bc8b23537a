//! The proximal step of an agent's share, and of the whole state.

use std::ops::Range;

use crate::{AgentShare, Problem, Prox, ProxError};

impl Prox {
    /// The step of this agent, on its own entries.
    pub fn new(share: &AgentShare) -> Self {
        Self::with_kinks(&share.set, &share.kinks, share.range.start)
    }
}

/// Every agent's [`Prox`], for many steps of the flat state.
#[derive(Clone, Debug)]
pub struct StateProx(Vec<(Range<usize>, Prox)>);

impl StateProx {
    /// The step of this problem.
    pub fn new(problem: &Problem) -> Self {
        if !problem.has_rows_or_kinks {
            let factors = problem.joined_factors();
            return Self(
                factors
                    .map(|(range, set)| (range, Prox::onto(set)))
                    .collect(),
            );
        }
        let agents = problem.agents().iter().enumerate();
        let steps = agents.map(|(index, agent)| {
            let range = problem.range(index);
            let prox = Prox::with_kinks(&agent.set, &agent.kinks, range.start);
            (range, prox)
        });
        Self(steps.collect())
    }

    /// As [`Prox::apply`], for every agent. A step of 0 is the projection onto X.
    pub fn apply(&mut self, previous: &[f64], x: &mut [f64], step: f64) -> Result<(), ProxError> {
        self.0.iter_mut().try_for_each(|(range, prox)| {
            prox.apply(&previous[range.clone()], &mut x[range.clone()], step)
        })
    }
}

impl Problem {
    /// Moves a flat state to its proximal step. For many steps, keep a [`StateProx`].
    pub fn prox(&self, x: &mut [f64], step: f64) -> Result<(), ProxError> {
        let given = x.to_vec();
        StateProx::new(self).apply(&given, x, step)
    }
}
