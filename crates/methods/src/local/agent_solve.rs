//! An agent's local minimization of its own cost plus terms that the method chooses.

use crate::error::StepError;
use crate::local::agent_problem::AgentProblem;
use crate::local::descent::{self, Composite};
use crate::local::shares::add_gradient;

/// What [`AgentProblem::minimize`] adds to the agent's own cost. All but `Pull` are for a
/// [separable](crate::Needs::separable) problem.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum LocalTerm<'a> {
    /// (weight/2)‖x − center‖².
    Pull {
        /// It must be above 0.
        weight: f64,
        /// It has the size of the agent's state.
        center: &'a [f64],
    },
    /// The terms of the shared cost that read this agent's state.
    SharedCost,
    /// μᵀgᵢ(x), for these multipliers.
    Prices(&'a [f64]),
    /// (weight/2)‖[gᵢ(x) + shift]₊‖², without the ₊ for an equality.
    Penalty {
        /// It must be above 0.
        weight: f64,
        /// A number for each constraint.
        shift: &'a [f64],
    },
}

impl AgentProblem {
    /// Moves `x`, a point of Xᵢ, to the minimizer over Xᵢ of fᵢ and these terms. It takes proximal
    /// gradient steps until a step is shorter than 10⁻¹² times the size of the state, and at most
    /// 500 steps. Each gradient is added to the run's count.
    ///
    /// # Errors
    ///
    /// If a value is not finite.
    pub fn minimize(&mut self, x: &mut [f64], terms: &[LocalTerm]) -> Result<(), StepError> {
        let curvature = |term: &LocalTerm| match *term {
            LocalTerm::Pull { weight, .. } => weight,
            LocalTerm::Penalty { weight, .. } => {
                let slopes = self.constraints.iter().flat_map(|(_, g)| &g.affine.terms);
                weight * slopes.fold(0.0, |most: f64, (_, a)| most.max(a * a))
            }
            _ => 0.0,
        };
        let first_step = Some(1.0 / terms.iter().map(curvature).sum::<f64>());
        let first_step = first_step.filter(|step| step.is_normal()).unwrap_or(1.0);
        let problem = self;
        descent::minimize(&mut Local { problem, terms }, x, first_step, 0.0)
    }
}

struct Local<'a> {
    problem: &'a mut AgentProblem,
    terms: &'a [LocalTerm<'a>],
}

/// Adds the gradient of (weight/2)‖x − center‖², and gives its value.
pub(crate) fn add_pull(weight: f64, center: &[f64], x: &[f64], gradient: &mut [f64]) -> f64 {
    let mut square = 0.0;
    for ((slope, x), center) in gradient.iter_mut().zip(x).zip(center) {
        *slope += weight * (x - center);
        square += (x - center) * (x - center);
    }
    weight / 2.0 * square
}

impl Composite for Local<'_> {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, StepError> {
        let own = &mut *self.problem;
        own.write_cost_gradient(x, gradient);
        let mut value = own.cost(x);
        let (view, scratch) = (&own.view, &mut own.scratch);
        for term in self.terms {
            match *term {
                LocalTerm::Pull { weight, center } => {
                    value += add_pull(weight, center, x, gradient)
                }
                LocalTerm::SharedCost => {
                    value += own.shared_cost.value(view, scratch);
                    add_gradient(&own.shared_cost, 1.0, view, scratch, gradient);
                }
                LocalTerm::Prices(mu) => {
                    for (j, g) in own.constraints.iter().filter(|(j, _)| mu[*j] != 0.0) {
                        value += mu[*j] * g.value(view, scratch);
                        add_gradient(g, mu[*j], view, scratch, gradient);
                    }
                }
                LocalTerm::Penalty { weight, shift } => {
                    for (j, g) in &own.constraints {
                        let excess = g.value(view, scratch) + shift[*j];
                        if excess > 0.0 || own.equalities[*j] {
                            value += weight / 2.0 * excess * excess;
                            add_gradient(g, weight * excess, view, scratch, gradient);
                        }
                    }
                }
            }
        }
        Ok(value)
    }

    fn prox(&mut self, near: &[f64], point: &mut [f64], step: f64) -> Result<(), StepError> {
        Ok(self.problem.prox.apply(near, point, step)?)
    }
}
