//! The cloud's minimization under the coupling constraints. It is solved through its dual problem.

use std::collections::BTreeMap;

use saddlesim_model::Relation;

use crate::error::{NonFinite, StepError, guard};
use crate::local::agent_solve::add_pull;
use crate::local::cloud_problem::CloudProblem;
use crate::local::descent::{self, Composite, max_norm};
use crate::local::shares::add_gradient;

/// The dual's gradient is itself the result of an inner solve, so the dual's tolerance is this many
/// times that of the inner solve.
const DUAL_SLACK: f64 = 10.0;

impl CloudProblem {
    /// Moves `z` to the minimizer of c(z) + (weight/2)‖z − center‖² subject to the constraints, and
    /// `mu` to its multipliers. The search starts from both, so c and g must be defined at `z`. The
    /// agents' sets play no part. Each gradient counts once for each agent.
    ///
    /// # Errors
    ///
    /// If a value is not finite.
    pub fn minimize(
        &mut self,
        z: &mut [f64],
        mu: &mut [f64],
        weight: f64,
        center: &[f64],
    ) -> Result<(), StepError> {
        let norms = self.gradient_norms(z);
        let mut scaled_mu = Vec::from_iter(mu.iter().zip(&norms).map(|(mu, norm)| mu * norm));
        let size = DUAL_SLACK * weight * max_norm(center);
        let lagrangian = Lagrangian {
            cloud: self,
            mu,
            weight,
            center,
        };
        let mut dual = Dual {
            lagrangian,
            z,
            norms,
        };
        descent::minimize(&mut dual, &mut scaled_mu, weight, size)?;
        dual.minimize_lagrangian(&scaled_mu)
    }

    /// The length of each constraint's gradient, or 1 where it is flat.
    fn gradient_norms(&mut self, z: &[f64]) -> Vec<f64> {
        let norms = self.problem.constraints().iter().map(|g| {
            let square: f64 = if g.function.is_affine() {
                g.function.affine.terms.iter().map(|(_, a)| a * a).sum()
            } else {
                let mut slopes = BTreeMap::new();
                g.function.gradient(z, &mut self.scratch, |i, slope| {
                    *slopes.entry(i).or_insert(0.0) += slope;
                });
                slopes.values().map(|a| a * a).sum()
            };
            if square.is_normal() {
                square.sqrt()
            } else {
                1.0
            }
        });
        norms.collect()
    }
}

/// c(z) + (weight/2)‖z − center‖² + μᵀg(z), as a function of z.
struct Lagrangian<'a> {
    cloud: &'a mut CloudProblem,
    mu: &'a mut [f64],
    weight: f64,
    center: &'a [f64],
}

impl Lagrangian<'_> {
    /// Adds the gradient and returns the value. The value is NaN wherever a constraint is undefined,
    /// even if its multiplier is 0, which keeps the line search inside the domain.
    fn value(&mut self, z: &[f64], gradient: &mut [f64]) -> f64 {
        let (problem, scratch) = (&self.cloud.problem, &mut self.cloud.scratch);
        let priced = self.mu.iter().zip(problem.constraints());
        let priced = priced.map(|(mu, g)| (*mu, &g.function));
        let mut value = add_pull(self.weight, self.center, z, gradient);
        for (weight, function) in priced.chain([(1.0, problem.shared_cost())]) {
            if weight != 0.0 || !function.terms.is_empty() {
                value += weight * function.value(z, scratch);
                add_gradient(function, weight, z, scratch, gradient);
            }
        }
        value
    }
}

impl Composite for Lagrangian<'_> {
    fn evaluate(&mut self, z: &[f64], gradient: &mut [f64]) -> Result<f64, StepError> {
        self.cloud.gradients.add(self.cloud.agents() as u64);
        gradient.fill(0.0);
        Ok(self.value(z, gradient))
    }

    fn prox(&mut self, _: &[f64], _: &mut [f64], _: f64) -> Result<(), StepError> {
        Ok(())
    }
}

/// The negated dual function, in the variables μⱼ‖∇gⱼ‖. With that scaling, orthogonal constraints
/// all have the same curvature.
struct Dual<'a> {
    lagrangian: Lagrangian<'a>,
    z: &'a mut [f64],
    norms: Vec<f64>,
}

impl Dual<'_> {
    /// Sets μ from the scaled multipliers, and z to the Lagrangian's minimizer.
    fn minimize_lagrangian(&mut self, scaled_mu: &[f64]) -> Result<(), StepError> {
        let lagrangian = &mut self.lagrangian;
        for ((mu, scaled), norm) in lagrangian.mu.iter_mut().zip(scaled_mu).zip(&self.norms) {
            *mu = scaled / norm;
        }
        guard(lagrangian.mu, NonFinite::Multiplier)?;
        let (first_step, size) = (1.0 / lagrangian.weight, max_norm(lagrangian.center));
        descent::minimize(lagrangian, self.z, first_step, size)
    }
}

impl Composite for Dual<'_> {
    fn evaluate(&mut self, scaled_mu: &[f64], gradient: &mut [f64]) -> Result<f64, StepError> {
        self.minimize_lagrangian(scaled_mu)?;
        let values = self.lagrangian.cloud.constraints(self.z);
        for ((slope, g), norm) in gradient.iter_mut().zip(values).zip(&self.norms) {
            *slope = -g / norm;
        }
        Ok(-self.lagrangian.value(self.z, &mut vec![0.0; self.z.len()]))
    }

    fn prox(&mut self, _: &[f64], scaled_mu: &mut [f64], _: f64) -> Result<(), StepError> {
        let constraints = self.lagrangian.cloud.problem.constraints();
        for (scaled, g) in scaled_mu.iter_mut().zip(constraints) {
            if g.relation == Relation::AtMost {
                *scaled = scaled.max(0.0);
            }
        }
        Ok(())
    }
}
