//! Folds the step size, the regularization and a cycle's multipliers into the coefficients.

use std::ops::Range;

use saddlesim_model::Source;

use super::lane::Lanes;

/// The two numbers of the primal step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PrimalStep {
    pub(crate) alpha: f64,
    pub(crate) nu: f64,
}

/// How one coefficient is made: `diagonal − α·(objective + diagonal·ν + Σ weight·μ)`.
#[derive(Clone, Copy, Debug)]
struct Recipe {
    slot: u32,
    /// Its multipliers and weights, in [`Recipes::weights`].
    weights: (u32, u32),
    diagonal: f32,
    objective: f64,
}

#[derive(Debug, Default)]
pub(super) struct Recipes {
    /// Those without multipliers, folded once.
    fixed: Vec<Recipe>,
    varying: Vec<Recipe>,
    weights: Vec<(u32, f64)>,
    /// Where each agent's varying recipes end.
    agent_ends: Vec<u32>,
}

impl Recipes {
    pub(super) fn push(
        &mut self,
        slot: u32,
        diagonal: bool,
        parts: impl IntoIterator<Item = (Source, f64)>,
    ) {
        let first = self.weights.len() as u32;
        let mut objective = 0.0;
        for (source, weight) in parts {
            match source {
                Source::Objective => objective += weight,
                Source::Constraint(index) => self.weights.push((index, weight)),
            }
        }
        let weights = (first, self.weights.len() as u32);
        let list = if weights.0 == weights.1 {
            &mut self.fixed
        } else {
            &mut self.varying
        };
        list.push(Recipe {
            slot,
            weights,
            diagonal: diagonal.into(),
            objective,
        });
    }

    pub(super) fn end_agent(&mut self) {
        self.agent_ends.push(self.varying.len() as u32);
    }

    pub(super) fn agents(&self) -> usize {
        self.agent_ends.len()
    }

    /// Folds one lane's coefficients that no multiplier enters. Returns the sum of their sizes.
    pub(super) fn fold_fixed<L: Lanes>(
        &self,
        step: PrimalStep,
        lane: usize,
        coefficients: &mut [L],
    ) -> f64 {
        self.fold(&self.fixed, step, &[], lane, coefficients)
    }

    /// Folds the rest for some of the agents. Returns the sum of their sizes.
    #[inline]
    pub(super) fn fold_varying<L: Lanes>(
        &self,
        agents: Range<usize>,
        step: PrimalStep,
        mu: &[f64],
        lane: usize,
        coefficients: &mut [L],
    ) -> f64 {
        let end_before = |agent: usize| {
            agent
                .checked_sub(1)
                .map_or(0, |a| self.agent_ends[a] as usize)
        };
        let recipes = &self.varying[end_before(agents.start)..end_before(agents.end)];
        self.fold(recipes, step, mu, lane, coefficients)
    }

    #[inline]
    fn fold<L: Lanes>(
        &self,
        recipes: &[Recipe],
        step: PrimalStep,
        mu: &[f64],
        lane: usize,
        coefficients: &mut [L],
    ) -> f64 {
        let mut size = 0.0;
        for recipe in recipes {
            let diagonal = f64::from(recipe.diagonal);
            let mut derivative = recipe.objective + diagonal * step.nu;
            for &(index, weight) in
                &self.weights[recipe.weights.0 as usize..recipe.weights.1 as usize]
            {
                derivative += weight * mu[index as usize];
            }
            let coefficient = diagonal - step.alpha * derivative;
            coefficients[recipe.slot as usize].lanes_mut()[lane] = coefficient;
            size += coefficient.abs();
        }
        size
    }
}
