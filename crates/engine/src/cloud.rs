//! The cloud: it gathers a cycle's uploads and takes one dual step.

use rayon::prelude::*;
use saddlesim_model::{CloudShare, Constraint, Relation, TapeScratch, project_onto_capped_orthant};

use crate::Failure;
use crate::accelerator::kernel::flush_tiny;
use crate::failure::Result;

/// Constraints that one core evaluates at a time.
const PARALLEL_CHUNK: usize = 4096;

/// `μ ← Π_D[μ + τ(g − εμ)]`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DualStep {
    /// The dual step size.
    pub tau: f64,
    /// The dual regularization.
    pub epsilon: f64,
    /// The most that the inequalities' multipliers may add up to.
    pub radius: f64,
}

impl DualStep {
    /// The step at the flat state `x`, before projection.
    #[inline]
    pub fn ascend(
        &self,
        constraints: &[Constraint],
        x: &[f64],
        mu: &mut [f64],
        scratch: &mut TapeScratch,
    ) {
        for (constraint, mu) in constraints.iter().zip(mu) {
            let g = constraint.function.value(x, scratch);
            *mu = flush_tiny(*mu + self.tau * (g - self.epsilon * *mu));
        }
    }

    /// Projects the inequalities' multipliers onto the dual set. Those of equalities stay free.
    pub fn project(&self, constraints: &[Constraint], mu: &mut [f64], spare: &mut Vec<f64>) {
        let bounded = |g: &Constraint| g.relation == Relation::AtMost;
        if constraints.iter().all(bounded) {
            return project_onto_capped_orthant(mu, self.radius);
        }
        spare.clear();
        spare.extend(
            mu.iter()
                .zip(constraints)
                .filter(|(_, g)| bounded(g))
                .map(|(mu, _)| *mu),
        );
        project_onto_capped_orthant(spare, self.radius);
        let places = mu.iter_mut().zip(constraints).filter(|(_, g)| bounded(g));
        for ((mu, _), projected) in places.zip(spare.iter()) {
            *mu = *projected;
        }
    }
}

pub(crate) struct Cloud<'a> {
    share: CloudShare<'a>,
    step: DualStep,
    cycle: u64,
    x: Vec<f64>,
    mu: Vec<f64>,
    /// Whether to spread the constraints over the current thread pool.
    pub(crate) parallel: bool,
    scratch: TapeScratch,
    spare: Vec<f64>,
}

impl<'a> Cloud<'a> {
    /// A cloud that holds `mu` and waits for the uploads of `cycle`.
    pub(crate) fn new(share: CloudShare<'a>, step: DualStep, cycle: u64, mu: &[f64]) -> Self {
        Self {
            share,
            step,
            cycle,
            x: vec![0.0; share.dimension],
            mu: mu.to_vec(),
            parallel: false,
            scratch: TapeScratch::default(),
            spare: Vec::new(),
        }
    }

    /// Stores entries of the flat state from `offset` on, unless they belong to a past cycle.
    #[inline]
    pub(crate) fn receive(&mut self, cycle: u64, offset: usize, states: &[f64]) {
        if cycle == self.cycle {
            self.x[offset..offset + states.len()].copy_from_slice(states);
        }
    }

    /// Takes the dual step on the stored uploads, and moves on to the next cycle.
    pub(crate) fn update(&mut self, tick: u64) -> Result<&[f64]> {
        let Self {
            share, step, x, mu, ..
        } = self;
        if self.parallel {
            let chunks = share.constraints.par_chunks(PARALLEL_CHUNK);
            chunks
                .zip(mu.par_chunks_mut(PARALLEL_CHUNK))
                .for_each(|(constraints, mu)| {
                    step.ascend(constraints, x, mu, &mut TapeScratch::default());
                });
        } else {
            step.ascend(share.constraints, x, mu, &mut self.scratch);
        }
        if let Some(index) = mu.iter().position(|mu| !mu.is_finite()) {
            return Err(Box::new(Failure::NonFinite {
                actor: "the cloud".into(),
                quantity: format!("multiplier {}", index + 1),
                tick,
            }));
        }
        step.project(share.constraints, mu, &mut self.spare);
        self.cycle += 1;
        Ok(mu)
    }
}
