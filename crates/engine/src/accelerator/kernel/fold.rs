//! Folds the step size, the regularization and a cycle's multipliers into the coefficients.

use std::ops::Range;

use saddlesim_methods::Centre;
use saddlesim_model::Source;

use super::lane::Lanes;

/// What the primal step is made of, besides the problem.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PrimalStep {
    pub(crate) alpha: f64,
    pub(crate) nu: f64,
    pub(crate) centre: Centre,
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

/// A coefficient, and the first multiplier that enters it.
#[derive(Clone, Copy, Debug)]
struct Recipe {
    base: Base,
    weight: f64,
    multiplier: u32,
    slot: u32,
}

#[derive(Debug, Default)]
pub(super) struct Recipes {
    /// The slots that no multiplier enters.
    fixed: Vec<(u32, Base)>,
    /// Those that one enters, as most do.
    single: Vec<Recipe>,
    /// Those that more enter, each with its part of `further`.
    several: Vec<(Recipe, Range<u32>)>,
    /// Multipliers and weights.
    further: Vec<(u32, f64)>,
    /// Where each agent's entries begin, and then where the last one's end.
    starts: Vec<Starts>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Starts {
    row: u32,
    fixed: u32,
    single: u32,
    several: u32,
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
        let recipe = Recipe {
            base,
            weight,
            multiplier,
            slot,
        };
        match first as u32..self.further.len() as u32 {
            further if further.is_empty() => self.single.push(recipe),
            further => self.several.push((recipe, further)),
        }
    }

    /// Marks where an agent begins or the last one ends, after this many rows.
    pub(super) fn mark(&mut self, rows: usize) {
        self.starts.push(Starts {
            row: rows as u32,
            fixed: self.fixed.len() as u32,
            single: self.single.len() as u32,
            several: self.several.len() as u32,
        });
    }

    pub(super) fn rows(&self, agents: Range<usize>) -> Range<usize> {
        self.starts[agents.start].row as usize..self.starts[agents.end].row as usize
    }

    pub(super) fn renumber(&mut self, numbers: &[u32]) {
        let fixed = self.fixed.iter_mut().map(|(slot, _)| slot);
        let varying = (self.single.iter_mut()).chain(self.several.iter_mut().map(|own| &mut own.0));
        for slot in fixed.chain(varying.map(|recipe| &mut recipe.slot)) {
            *slot = numbers[*slot as usize];
        }
    }

    pub(super) fn agents(&self) -> usize {
        self.starts.len() - 1
    }

    /// The sum of the sizes of all numbers in the recipes.
    pub(super) fn size(&self) -> f64 {
        let fixed = self.fixed.iter().map(|(_, base)| base.objective);
        let varying = self
            .single
            .iter()
            .chain(self.several.iter().map(|own| &own.0));
        let varying = varying.flat_map(|recipe| [recipe.base.objective, recipe.weight]);
        let further = self.further.iter().map(|&(_, weight)| weight);
        fixed.chain(varying).chain(further).map(f64::abs).sum()
    }

    /// Folds some agents' coefficients that no multiplier enters.
    pub(super) fn fold_fixed<L: Lanes>(
        &self,
        agents: Range<usize>,
        step: PrimalStep,
        lane: usize,
        coefficients: &mut [L],
    ) {
        let (first, end) = (self.starts[agents.start], self.starts[agents.end]);
        for &(slot, base) in &self.fixed[first.fixed as usize..end.fixed as usize] {
            let coefficient = base.coefficient(step, base.derivative(step));
            coefficients[slot as usize].lanes_mut()[lane % L::WIDTH] = coefficient;
        }
    }

    /// Folds the rest.
    #[inline(never)]
    pub(super) fn fold_varying<L: Lanes>(
        &self,
        agents: Range<usize>,
        step: PrimalStep,
        mu: &[f64],
        lane: usize,
        coefficients: &mut [L],
    ) {
        let (first, end) = (self.starts[agents.start], self.starts[agents.end]);
        let mut fold = |recipe: &Recipe, further: &[(u32, f64)]| {
            let first =
                recipe.base.derivative(step) + recipe.weight * mu[recipe.multiplier as usize];
            let add = |sum, &(index, weight): &(u32, f64)| sum + weight * mu[index as usize];
            let coefficient = (recipe.base).coefficient(step, further.iter().fold(first, add));
            coefficients[recipe.slot as usize].lanes_mut()[lane % L::WIDTH] = coefficient;
        };
        for recipe in &self.single[first.single as usize..end.single as usize] {
            fold(recipe, &[]);
        }
        for (recipe, further) in &self.several[first.several as usize..end.several as usize] {
            fold(
                recipe,
                &self.further[further.start as usize..further.end as usize],
            );
        }
    }
}
