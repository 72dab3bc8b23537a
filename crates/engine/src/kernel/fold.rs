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
    /// Two entries of a state often share a coefficient; otherwise the same slot twice.
    slots: [u32; 2],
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
        let (list, weights) = match self.weights.len() as u32 {
            end if end == first => (&mut self.fixed, (0, 0)),
            end => (&mut self.varying, (first, end)),
        };
        list.push(Recipe {
            slots: [slot; 2],
            weights,
            diagonal: diagonal.into(),
            objective,
        });
    }

    /// Closes an agent's recipes, and merges equal ones in pairs.
    pub(super) fn end_agent(&mut self) {
        let mut own = self
            .varying
            .split_off(self.agent_ends.last().map_or(0, |&end| end as usize));
        let first_weight = own
            .first()
            .map_or(self.weights.len(), |recipe| recipe.weights.0 as usize);
        let weights = self.weights.split_off(first_weight);
        let weights_of = |recipe: &Recipe| {
            &weights
                [recipe.weights.0 as usize - first_weight..recipe.weights.1 as usize - first_weight]
        };
        let likeness = |recipe: &Recipe| (weights_of(recipe), recipe.diagonal, recipe.objective);
        own.sort_by_key(|recipe| (weights_of(recipe)[0].0, recipe.diagonal.to_bits()));
        for pair in own
            .chunk_by(|a, b| likeness(a) == likeness(b))
            .flat_map(|equal| equal.chunks(2))
        {
            let first = self.weights.len() as u32;
            self.weights.extend(weights_of(&pair[0]));
            self.varying.push(Recipe {
                slots: [pair[0].slots[0], pair[pair.len() - 1].slots[0]],
                weights: (first, self.weights.len() as u32),
                ..pair[0]
            });
        }
        self.agent_ends.push(self.varying.len() as u32);
    }

    pub(super) fn renumber(&mut self, numbers: &[u32]) {
        for recipe in self.fixed.iter_mut().chain(&mut self.varying) {
            recipe.slots = recipe.slots.map(|slot| numbers[slot as usize]);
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
            for slot in recipe.slots {
                coefficients[slot as usize].lanes_mut()[lane] = coefficient;
            }
            size += coefficient.abs();
        }
        size
    }
}
