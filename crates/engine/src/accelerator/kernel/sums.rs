//! Weighted sums of the states of many agents. Each is computed once per tick and stored at the end
//! of the view, where every row and term that needs it reads it like a state.

use std::collections::HashMap;

use super::lane::Lanes;
use super::program::{Terms, gather};

/// The number of sums that a single run computes interleaved.
const INTERLEAVED: usize = 4;

#[derive(Debug, Default)]
pub(crate) struct Sums {
    /// The column of the first sum.
    first: usize,
    /// The constant of each sum, and its columns with their weights.
    forms: Vec<(f64, Terms)>,
    /// The column of each sum that has been placed, keyed by the address of the sum in the problem.
    placed: HashMap<usize, u32>,
}

impl Sums {
    /// An empty list of sums that will be stored from the column `first` on.
    pub(crate) fn after(first: usize) -> Self {
        Self {
            first,
            ..Self::default()
        }
    }

    /// Returns the column of `sum`, which is a node of the problem. If it has none yet, it gets a
    /// new one, with the constant and the terms from `form`.
    pub(super) fn place<T>(&mut self, sum: &T, form: impl FnOnce() -> (f64, Terms)) -> u32 {
        let address = std::ptr::from_ref(sum).addr();
        *self.placed.entry(address).or_insert_with(|| {
            self.forms.push(form());
            (self.first + self.forms.len() - 1) as u32
        })
    }

    /// Makes the agents that are added from now on get their own sums. They need that if each reads
    /// its own copy of the states.
    pub(crate) fn stop_sharing(&mut self) {
        self.placed.clear();
    }

    pub(crate) fn view_length(&self) -> usize {
        self.first + self.forms.len()
    }

    /// The sum that is stored in a column, or `None` if the column holds a state.
    #[cfg(feature = "compiler")]
    pub(crate) fn at(&self, column: usize) -> Option<&(f64, Terms)> {
        self.forms.get(column.checked_sub(self.first)?)
    }

    /// The approximate number of arithmetic operations in all the sums.
    pub(crate) fn work(&self) -> usize {
        self.forms.iter().map(|(_, terms)| terms.len()).sum()
    }

    /// Computes every sum from the states in the view, and stores it there.
    #[inline(always)]
    pub(crate) fn compute<L: Lanes>(&self, view: &mut [L]) {
        if !self.forms.is_empty() {
            super::vectorized(
                #[inline(always)]
                |_| {
                    let (states, sums) = view.split_at_mut(self.first);
                    for (sums, forms) in sums
                        .chunks_mut(INTERLEAVED)
                        .zip(self.forms.chunks(INTERLEAVED))
                    {
                        match forms.try_into() {
                            Ok(forms) if L::WIDTH == 1 => {
                                sums.copy_from_slice(&gather_interleaved(forms, states));
                            }
                            _ => {
                                for (sum, (constant, terms)) in sums.iter_mut().zip(forms) {
                                    *sum = gather(*constant, terms, states);
                                }
                            }
                        }
                    }
                },
            );
        }
    }
}

/// Computes several sums interleaved, so that the processor can overlap their additions. Each sum
/// is still added in its own order.
#[inline(always)]
fn gather_interleaved<L: Lanes>(
    forms: &[(f64, Terms); INTERLEAVED],
    states: &[L],
) -> [L; INTERLEAVED] {
    let common = forms.iter().map(|form| form.1.len()).min().unwrap_or(0);
    let heads = forms.each_ref().map(|form| &form.1[..common]);
    let add = |sum: L, &(column, weight): &(u32, f64)| {
        sum.plus_product(states[column as usize], L::splat(weight))
    };
    let mut sums = forms.each_ref().map(|form| L::splat(form.0));
    for k in 0..common {
        for (sum, head) in sums.iter_mut().zip(heads) {
            *sum = add(*sum, &head[k]);
        }
    }
    std::array::from_fn(|at| forms[at].1[common..].iter().fold(sums[at], add))
}
