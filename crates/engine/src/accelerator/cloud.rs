//! The accelerator's cloud. Its update allocates nothing, and can use several cores.

use rayon::prelude::*;
use saddlesim_methods::{flush_tiny, project_multipliers};
use saddlesim_model::{CloudShare, Relation, TapeScratch, project_onto_capped_orthant};

use super::steps::{DualStep, Steps};
use crate::Failure;
use crate::failure::{CLOUD_LABEL, Result};

/// The number of constraints that one core evaluates at a time.
const PARALLEL_CHUNK: usize = 4096;

pub(super) struct FlatCloud<'a> {
    share: CloudShare<'a>,
    step: DualStep,
    /// It is stored, because searching a large fleet's constraints takes as long as evaluating them.
    has_equalities: bool,
    x: Vec<f64>,
    mu: Vec<f64>,
    /// Whether to spread the constraints over the current thread pool.
    pub(super) parallel: bool,
    scratch: TapeScratch,
    spare: Vec<f64>,
}

impl<'a> FlatCloud<'a> {
    /// A cloud that holds `mu`.
    pub(super) fn new(share: CloudShare<'a>, steps: Steps, mu: &[f64]) -> Self {
        Self {
            share,
            step: steps.dual,
            has_equalities: share
                .constraints
                .iter()
                .any(|g| g.relation == Relation::Equal),
            x: vec![0.0; share.dimension],
            mu: mu.to_vec(),
            parallel: false,
            scratch: TapeScratch::default(),
            spare: Vec::new(),
        }
    }

    pub(super) fn multipliers(&self) -> &[f64] {
        &self.mu
    }

    /// Stores uploaded states. `offset` is where they begin in the concatenated states.
    #[inline]
    pub(super) fn receive(&mut self, offset: usize, states: &[f64]) {
        self.x[offset..offset + states.len()].copy_from_slice(states);
    }

    /// Takes the dual step on the stored uploads, and writes the reply. If the reply is extrapolated,
    /// the multipliers themselves go into `multipliers`.
    #[inline]
    pub(super) fn update(
        &mut self,
        tick: u64,
        reply: &mut Vec<f64>,
        multipliers: &mut Vec<f64>,
    ) -> Result<()> {
        reply.resize(self.mu.len(), 0.0);
        if self.step.extrapolation == 0.0 {
            self.ascend(tick)?;
            reply.copy_from_slice(&self.mu);
            return Ok(());
        }
        reply.copy_from_slice(&self.mu);
        self.ascend(tick)?;
        for (y, mu) in reply.iter_mut().zip(&self.mu) {
            *y = flush_tiny(mu + self.step.extrapolation * (mu - *y));
        }
        check_finite(reply, tick)?;
        project_multipliers(
            self.share.constraints,
            reply,
            self.step.radius,
            &mut self.spare,
        );
        multipliers.clone_from(&self.mu);
        Ok(())
    }

    #[inline]
    fn ascend(&mut self, tick: u64) -> Result<()> {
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
        check_finite(mu, tick)?;
        match self.has_equalities {
            true => project_multipliers(share.constraints, mu, step.radius, &mut self.spare),
            false => project_onto_capped_orthant(mu, step.radius),
        }
        Ok(())
    }
}

/// Call this before a projection, which could hide a value that is not finite.
#[inline]
fn check_finite(mu: &[f64], tick: u64) -> Result<()> {
    match mu.iter().position(|mu| !mu.is_finite()) {
        None => Ok(()),
        Some(index) => Err(Box::new(Failure::NonFinite {
            actor: CLOUD_LABEL.into(),
            quantity: format!("multiplier {}", index + 1),
            tick,
        })),
    }
}
