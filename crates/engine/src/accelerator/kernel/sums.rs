//! Sums over many agents. Each is computed once a tick, into the end of the view, where the rows
//! and terms of all its agents read it.

use std::collections::HashMap;

use super::lane::Lanes;
use super::program::{Terms, gather};

/// The sums that a single run adds up side by side.
const TOGETHER: usize = 4;

#[derive(Debug, Default)]
pub(crate) struct Sums {
    /// The entry of the view that holds the first.
    first: usize,
    /// The constant of each, and the columns that it adds.
    forms: Vec<(f64, Terms)>,
    /// The entry for each sum of the problem that has one, by the sum's address.
    placed: HashMap<usize, u32>,
}

impl Sums {
    /// For a view that has this many other entries.
    pub(crate) fn after(first: usize) -> Self {
        Self {
            first,
            ..Self::default()
        }
    }

    /// The entry of the view that holds `sum`, which is a part of the problem.
    pub(super) fn place<T>(&mut self, sum: &T, form: impl FnOnce() -> (f64, Terms)) -> u32 {
        let address = std::ptr::from_ref(sum).addr();
        *self.placed.entry(address).or_insert_with(|| {
            self.forms.push(form());
            (self.first + self.forms.len() - 1) as u32
        })
    }

    /// Gives later agents sums of their own, as they need if they read their own copies of states.
    pub(crate) fn stop_sharing(&mut self) {
        self.placed.clear();
    }

    pub(crate) fn view_length(&self) -> usize {
        self.first + self.forms.len()
    }

    /// The sum that an entry of the view holds, if it holds one.
    #[cfg(feature = "compiler")]
    pub(crate) fn at(&self, column: usize) -> Option<&(f64, Terms)> {
        self.forms.get(column.checked_sub(self.first)?)
    }

    /// Roughly their arithmetic operations.
    pub(crate) fn work(&self) -> usize {
        self.forms.iter().map(|(_, terms)| terms.len()).sum()
    }

    #[inline(always)]
    pub(crate) fn compute<L: Lanes>(&self, view: &mut [L]) {
        if !self.forms.is_empty() {
            super::vectorized(
                #[inline(always)]
                |_| {
                    let (states, sums) = view.split_at_mut(self.first);
                    for (sums, forms) in sums.chunks_mut(TOGETHER).zip(self.forms.chunks(TOGETHER))
                    {
                        match forms.try_into() {
                            Ok(forms) if L::WIDTH == 1 => {
                                sums.copy_from_slice(&gather_together(forms, states));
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

/// Each sum keeps its order, but none waits for the others' additions.
#[inline(always)]
fn gather_together<L: Lanes>(forms: &[(f64, Terms); TOGETHER], states: &[L]) -> [L; TOGETHER] {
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
