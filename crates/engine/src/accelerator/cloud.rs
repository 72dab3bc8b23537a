//! The paper's cloud without allocation, and over several cores.

use rayon::prelude::*;
use saddlesim_model::{CloudShare, TapeScratch};

use super::steps::DualStep;
use crate::Failure;
use crate::failure::{CLOUD_LABEL, Result};

/// Constraints that one core evaluates at a time.
const PARALLEL_CHUNK: usize = 4096;

pub(crate) struct FlatCloud<'a> {
    share: CloudShare<'a>,
    step: DualStep,
    x: Vec<f64>,
    mu: Vec<f64>,
    /// Whether to spread the constraints over the current thread pool.
    pub(crate) parallel: bool,
    scratch: TapeScratch,
    spare: Vec<f64>,
}

impl<'a> FlatCloud<'a> {
    /// A cloud that holds `mu`.
    pub(crate) fn new(share: CloudShare<'a>, step: DualStep, mu: &[f64]) -> Self {
        Self {
            share,
            step,
            x: vec![0.0; share.dimension],
            mu: mu.to_vec(),
            parallel: false,
            scratch: TapeScratch::default(),
            spare: Vec::new(),
        }
    }

    /// Stores entries of the flat state from `offset` on.
    #[inline]
    pub(crate) fn receive(&mut self, offset: usize, states: &[f64]) {
        self.x[offset..offset + states.len()].copy_from_slice(states);
    }

    /// Takes the dual step on the stored uploads.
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
                actor: CLOUD_LABEL.into(),
                quantity: format!("multiplier {}", index + 1),
                tick,
            }));
        }
        step.project(share.constraints, mu, &mut self.spare);
        Ok(mu)
    }
}
