//! The part of a problem that the cloud knows, with the projection of its multipliers.

use std::ops::Range;
use std::sync::Arc;

use saddlesim_model::{Constraint, Problem, Relation, TapeScratch, project_onto_capped_orthant};

use crate::context::Context;
use crate::error::{NonFinite, StepError, guard};
use crate::local::counter::GradientCounter;

/// All that the cloud knows: the shared cost c and the constraints g, as functions of the
/// concatenated states. It is told nothing of an agent's cost or set.
pub struct CloudProblem {
    pub(crate) problem: Arc<Problem>,
    pub(crate) scratch: TapeScratch,
    pub(crate) gradients: GradientCounter,
    context: Context,
    spare: Vec<f64>,
}

/// The cloud's share of a problem.
pub fn cloud_problem(
    problem: Arc<Problem>,
    context: Context,
    gradients: &GradientCounter,
) -> CloudProblem {
    CloudProblem {
        gradients: gradients.clone(),
        problem,
        context,
        scratch: TapeScratch::default(),
        spare: Vec::new(),
    }
}

impl CloudProblem {
    /// The current tick and the cloud's own random stream.
    pub fn context(&self) -> &Context {
        &self.context
    }

    /// How many agents there are.
    pub fn agents(&self) -> usize {
        self.problem.agents().len()
    }

    /// The range of an agent's entries in the concatenated states.
    pub fn entries(&self, agent: usize) -> Range<usize> {
        self.problem.range(agent)
    }

    /// All states at tick 0.
    pub fn start(&self) -> Vec<f64> {
        self.problem.start()
    }

    /// g(x).
    pub fn constraints(&mut self, x: &[f64]) -> Vec<f64> {
        let constraints = self.problem.constraints().iter();
        constraints
            .map(|g| g.function.value(x, &mut self.scratch))
            .collect()
    }

    /// Projects the inequalities' multipliers onto {μ ≥ 0, Σ μ ≤ radius}; the radius may be
    /// infinite. Those of equalities stay free.
    ///
    /// # Errors
    ///
    /// If a multiplier is not finite.
    pub fn project(&mut self, mu: &mut [f64], radius: f64) -> Result<(), StepError> {
        guard(mu, NonFinite::Multiplier)?;
        project_multipliers(self.problem.constraints(), mu, radius, &mut self.spare);
        Ok(())
    }
}

/// The projection of [`CloudProblem::project`], with `spare` as a buffer.
#[inline]
pub fn project_multipliers(
    constraints: &[Constraint],
    mu: &mut [f64],
    radius: f64,
    spare: &mut Vec<f64>,
) {
    let bounded = |g: &Constraint| g.relation == Relation::AtMost;
    if constraints.iter().all(bounded) {
        return project_onto_capped_orthant(mu, radius);
    }
    spare.clear();
    let pairs = mu.iter().zip(constraints);
    spare.extend(pairs.filter(|(_, g)| bounded(g)).map(|(mu, _)| *mu));
    project_onto_capped_orthant(spare, radius);
    let places = mu.iter_mut().zip(constraints).filter(|(_, g)| bounded(g));
    for ((mu, _), projected) in places.zip(spare.iter()) {
        *mu = *projected;
    }
}
