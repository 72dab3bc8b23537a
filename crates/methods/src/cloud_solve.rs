//! The cloud's minimization under the constraints, by way of its dual.

use std::collections::BTreeMap;

use saddlesim_model::Relation;

use crate::agent_solve::{add_gradient, add_pull};
use crate::cloud_problem::CloudProblem;
use crate::descent::{self, Composite, largest};
use crate::error::{NonFinite, StepError, guard};

/// The dual's gradient comes from a solve, so it is solved this many times less exactly.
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
        let norms = self.slope_norms(z);
        let mut forces = Vec::from_iter(mu.iter().zip(&norms).map(|(mu, norm)| mu * norm));
        let size = DUAL_SLACK * weight * largest(center);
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
        descent::minimize(&mut dual, &mut forces, weight, size)?;
        dual.answer(&forces)
    }

    /// The length of each constraint's gradient, or 1 where it is flat.
    fn slope_norms(&mut self, z: &[f64]) -> Vec<f64> {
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
    /// NaN wherever a constraint is undefined, even one without a price.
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

/// Minus the dual function. Its variables are the multipliers times the lengths of their
/// constraints' gradients, in which constraints at right angles have the same curvature.
struct Dual<'a> {
    lagrangian: Lagrangian<'a>,
    z: &'a mut [f64],
    norms: Vec<f64>,
}

impl Dual<'_> {
    /// Sets μ from the forces, and z to the Lagrangian's minimizer.
    fn answer(&mut self, forces: &[f64]) -> Result<(), StepError> {
        let lagrangian = &mut self.lagrangian;
        for ((mu, force), norm) in lagrangian.mu.iter_mut().zip(forces).zip(&self.norms) {
            *mu = force / norm;
        }
        guard(lagrangian.mu, NonFinite::Multiplier)?;
        let (first_step, size) = (1.0 / lagrangian.weight, largest(lagrangian.center));
        descent::minimize(lagrangian, self.z, first_step, size)
    }
}

impl Composite for Dual<'_> {
    fn evaluate(&mut self, forces: &[f64], gradient: &mut [f64]) -> Result<f64, StepError> {
        self.answer(forces)?;
        let values = self.lagrangian.cloud.constraints(self.z);
        for ((slope, g), norm) in gradient.iter_mut().zip(values).zip(&self.norms) {
            *slope = -g / norm;
        }
        Ok(-self.lagrangian.value(self.z, &mut vec![0.0; self.z.len()]))
    }

    fn prox(&mut self, _: &[f64], forces: &mut [f64], _: f64) -> Result<(), StepError> {
        let constraints = self.lagrangian.cloud.problem.constraints();
        for (force, g) in forces.iter_mut().zip(constraints) {
            if g.relation == Relation::AtMost {
                *force = force.max(0.0);
            }
        }
        Ok(())
    }
}
