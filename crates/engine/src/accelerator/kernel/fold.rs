//! Computes the coefficients of the rows from the step size α, the regularization ν and the
//! multipliers μ. "Folding" means combining these into one number for each slot, once per cycle
//! instead of once per tick.

use std::ops::Range;

use saddlesim_methods::Centre;
use saddlesim_model::Source;

use super::lane::Lanes;

/// The parameters of the primal step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PrimalStep {
    pub(crate) alpha: f64,
    pub(crate) nu: f64,
    pub(crate) centre: Centre,
}

/// A coefficient is `diagonal − α·(objective + diagonal·ν + Σⱼ weightⱼ·μⱼ)`, where `diagonal` is 1
/// if it multiplies the row's own entry and 0 otherwise. This holds the numbers outside the sum.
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

/// The formula for the coefficient in `slot`, up to the first term `weight · μ[multiplier]` of its
/// sum.
#[derive(Clone, Copy, Debug)]
struct Formula {
    base: Base,
    weight: f64,
    multiplier: u32,
    slot: u32,
}

/// The formulas for all coefficients of a kernel.
#[derive(Debug, Default)]
pub(super) struct Formulas {
    /// The coefficients that do not depend on μ, each after its slot.
    fixed: Vec<(u32, Base)>,
    /// The coefficients that depend on one multiplier. Most are of this kind.
    single: Vec<Formula>,
    /// The coefficients that depend on several multipliers, each with the range of its other terms
    /// in `further`.
    several: Vec<(Formula, Range<u32>)>,
    /// Terms `weight · μ[index]`, as `(index, weight)`.
    further: Vec<(u32, f64)>,
    /// For each agent, where its rows and its entries of the lists above begin. One more item marks
    /// the end.
    starts: Vec<Starts>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Starts {
    row: u32,
    fixed: u32,
    single: u32,
    several: u32,
}

impl Formulas {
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
        let formula = Formula {
            base,
            weight,
            multiplier,
            slot,
        };
        match first as u32..self.further.len() as u32 {
            further if further.is_empty() => self.single.push(formula),
            further => self.several.push((formula, further)),
        }
    }

    /// Records that an agent begins here, or that the last one ends here. `rows` is the number of
    /// rows so far.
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

    /// Replaces each slot s by `numbers[s]`.
    pub(super) fn renumber(&mut self, numbers: &[u32]) {
        let fixed = self.fixed.iter_mut().map(|(slot, _)| slot);
        let varying = (self.single.iter_mut()).chain(self.several.iter_mut().map(|own| &mut own.0));
        for slot in fixed.chain(varying.map(|formula| &mut formula.slot)) {
            *slot = numbers[*slot as usize];
        }
    }

    pub(super) fn agents(&self) -> usize {
        self.starts.len() - 1
    }

    /// The sum of the absolute values of all numbers in the formulas.
    pub(super) fn size(&self) -> f64 {
        let fixed = self.fixed.iter().map(|(_, base)| base.objective);
        let varying = self
            .single
            .iter()
            .chain(self.several.iter().map(|own| &own.0));
        let varying = varying.flat_map(|formula| [formula.base.objective, formula.weight]);
        let further = self.further.iter().map(|&(_, weight)| weight);
        fixed.chain(varying).chain(further).map(f64::abs).sum()
    }

    /// Computes those coefficients of some agents that do not depend on μ.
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

    /// Computes those coefficients of some agents that depend on μ.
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
        let mut fold = |formula: &Formula, further: &[(u32, f64)]| {
            let first =
                formula.base.derivative(step) + formula.weight * mu[formula.multiplier as usize];
            let add = |sum, &(index, weight): &(u32, f64)| sum + weight * mu[index as usize];
            let coefficient = (formula.base).coefficient(step, further.iter().fold(first, add));
            coefficients[formula.slot as usize].lanes_mut()[lane % L::WIDTH] = coefficient;
        };
        for formula in &self.single[first.single as usize..end.single as usize] {
            fold(formula, &[]);
        }
        for (formula, further) in &self.several[first.several as usize..end.several as usize] {
            fold(
                formula,
                &self.further[further.start as usize..further.end as usize],
            );
        }
    }
}
