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

/// A coefficient is `diagonal − α·(objective + diagonal·ν + Σ weight·μ)`. This is all but the sum.
#[derive(Clone, Copy, Debug)]
struct Base {
    diagonal: f64,
    objective: f64,
}

impl Base {
    #[inline(always)]
    fn derivative(self, step: PrimalStep) -> f64 {
        self.objective + self.diagonal * step.nu
    }

    #[inline(always)]
    fn coefficient(self, step: PrimalStep, derivative: f64) -> f64 {
        self.diagonal - step.alpha * derivative
    }
}

/// A coefficient that multipliers enter. Most have only one, which is kept here.
#[derive(Clone, Copy, Debug)]
struct Recipe {
    base: Base,
    weight: f64,
    multiplier: u32,
    /// How many of [`Recipes::further`] follow.
    further: u32,
    slot: u32,
}

#[derive(Debug, Default)]
pub(super) struct Recipes {
    /// The slots that no multiplier enters.
    fixed: Vec<(u32, Base)>,
    varying: Vec<Recipe>,
    /// Multipliers and weights, in the order of the recipes.
    further: Vec<(u32, f64)>,
    /// Where each agent's entries of `varying` and `further` end.
    agent_ends: Vec<(usize, usize)>,
}

impl Recipes {
    pub(super) fn push(
        &mut self,
        slot: u32,
        diagonal: bool,
        parts: impl IntoIterator<Item = (Source, f64)>,
    ) {
        let mut base = Base {
            diagonal: diagonal.into(),
            objective: 0.0,
        };
        let first = self.further.len();
        for (source, weight) in parts {
            match source {
                Source::Objective => base.objective += weight,
                Source::Constraint(index) => self.further.push((index, weight)),
            }
        }
        if self.further.len() == first {
            return self.fixed.push((slot, base));
        }
        let (multiplier, weight) = self.further.remove(first);
        let further = (self.further.len() - first) as u32;
        self.varying.push(Recipe {
            base,
            weight,
            multiplier,
            further,
            slot,
        });
    }

    pub(super) fn end_agent(&mut self) {
        self.agent_ends
            .push((self.varying.len(), self.further.len()));
    }

    pub(super) fn renumber(&mut self, numbers: &[u32]) {
        let fixed = self.fixed.iter_mut().map(|(slot, _)| slot);
        for slot in fixed.chain(self.varying.iter_mut().map(|recipe| &mut recipe.slot)) {
            *slot = numbers[*slot as usize];
        }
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
        let mut size = 0.0;
        for &(slot, base) in &self.fixed {
            let coefficient = base.coefficient(step, base.derivative(step));
            coefficients[slot as usize].lanes_mut()[lane] = coefficient;
            size += coefficient.abs();
        }
        size
    }

    /// Folds the rest for some of the agents. Returns the sum of their sizes.
    #[inline(never)]
    pub(super) fn fold_varying<L: Lanes>(
        &self,
        agents: Range<usize>,
        step: PrimalStep,
        mu: &[f64],
        lane: usize,
        coefficients: &mut [L],
    ) -> f64 {
        let ends_before = |agent: usize| {
            agent
                .checked_sub(1)
                .map_or((0, 0), |agent| self.agent_ends[agent])
        };
        let ((first, mut next), (end, _)) = (ends_before(agents.start), ends_before(agents.end));
        let mut size = 0.0;
        for recipe in &self.varying[first..end] {
            let mut derivative =
                recipe.base.derivative(step) + recipe.weight * mu[recipe.multiplier as usize];
            if recipe.further > 0 {
                let further = &self.further[next..][..recipe.further as usize];
                derivative = further.iter().fold(derivative, |sum, &(index, weight)| {
                    sum + weight * mu[index as usize]
                });
                next += further.len();
            }
            let coefficient = recipe.base.coefficient(step, derivative);
            coefficients[recipe.slot as usize].lanes_mut()[lane % L::WIDTH] = coefficient;
            size += coefficient.abs();
        }
        size
    }
}
