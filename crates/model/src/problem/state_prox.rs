//! The proximal step for one agent's share, and for the whole flat state.

use std::ops::Range;

use crate::{AgentShare, Problem, Prox, ProxError};

impl Prox {
    /// The proximal operator of this agent, which acts on the agent's own entries.
    pub fn new(share: &AgentShare) -> Self {
        Self::with_kinks(&share.set, &share.kinks, share.range.start)
    }
}

/// The [`Prox`] of every agent, built once for repeated steps on the flat state.
#[derive(Clone, Debug)]
pub struct StateProx(Vec<(Range<usize>, Prox)>);

impl StateProx {
    /// Builds the proximal operators of this problem.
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

    /// Applies [`Prox::apply`] to every agent. With `step = 0` this is the projection onto X.
    pub fn apply(&mut self, previous: &[f64], x: &mut [f64], step: f64) -> Result<(), ProxError> {
        self.0.iter_mut().try_for_each(|(range, prox)| {
            prox.apply(&previous[range.clone()], &mut x[range.clone()], step)
        })
    }
}

impl Problem {
    /// Replaces a flat state by its proximal point. For many steps, reuse a [`StateProx`].
    pub fn prox(&self, x: &mut [f64], step: f64) -> Result<(), ProxError> {
        let given = x.to_vec();
        StateProx::new(self).apply(&given, x, step)
    }
}
