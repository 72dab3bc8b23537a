//! Sparse Hessian entries as (row, column, value) triplets. Duplicates are merged when there are
//! many, to save memory.
//!
//! Positive and negative contributions are summed separately, so that a later step can still tell
//! when they cancel up to rounding.

use saddlesim_model::{Outer, upper_triangle};

use super::sparse::{Entry, position};

/// Fewer triplets than this are listed without merging.
pub const MANY_ENTRIES: usize = 1 << 18;
/// Merging is worthwhile only if the outer products have at least this many columns on average.
const WIDE: usize = 8;

/// The triplets of a symmetric sum of outer products.
pub fn expand(mut outers: Vec<Outer>) -> Vec<Entry> {
    outers.retain(|outer| outer.weight != 0.0);
    let amounts: usize = outers.iter().map(|o| o.left.len() * o.right.len()).sum();
    let rows: usize = outers.iter().map(|o| o.left.len()).sum();
    let mut entries = Vec::new();
    if amounts < MANY_ENTRIES.max(WIDE * rows) {
        for Outer {
            weight,
            left,
            right,
        } in outers
        {
            for &(i, a) in left {
                entries.extend(right.iter().map(|&(j, b)| (i, j, weight * (a * b))));
            }
        }
        return entries;
    }
    for (i, j, sums) in upper_triangle(&outers, add_by_sign) {
        entries.extend(triplets_at(i, j, sums));
        if i != j {
            entries.extend(triplets_at(j, i, sums));
        }
    }
    entries
}

/// Merges the triplets at each position into at most one positive and one negative one.
pub fn merge_duplicates(entries: &mut Vec<Entry>) {
    entries.sort_by_key(|entry| (entry.0, entry.1));
    let places = entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
    let condensed = places.flat_map(|place| {
        let mut sums = [0.0; 2];
        place
            .iter()
            .for_each(|entry| add_by_sign(&mut sums, entry.2));
        triplets_at(place[0].0, place[0].1, sums)
    });
    *entries = condensed.collect();
}

/// A dense part of a Hessian, for terms that all read the same variables.
pub struct Block<'a> {
    rows: &'a [usize],
    columns: &'a [usize],
    sums: Vec<[f64; 2]>,
}

impl<'a> Block<'a> {
    /// A zero block with these sorted row and column indices.
    pub fn new(rows: &'a [usize], columns: &'a [usize]) -> Self {
        let sums = vec![[0.0; 2]; rows.len() * columns.len()];
        Self {
            rows,
            columns,
            sums,
        }
    }

    /// Adds `amount` in the row of the variable `row` and in the `column`-th column of the block.
    pub fn add(&mut self, row: usize, column: usize, amount: f64) {
        // The rows are usually consecutive variables, in which case no search is needed.
        let guess = row - self.rows[0];
        let at = if self.rows.get(guess) == Some(&row) {
            guess
        } else {
            position(self.rows, row)
        };
        add_by_sign(&mut self.sums[column * self.rows.len() + at], amount);
    }

    pub fn entries(&self) -> impl Iterator<Item = Entry> {
        let places = (self.columns.iter()).flat_map(|&j| self.rows.iter().map(move |&i| (i, j)));
        places
            .zip(&self.sums)
            .flat_map(|((i, j), &sums)| triplets_at(i, j, sums))
    }
}

fn add_by_sign(sums: &mut [f64; 2], amount: f64) {
    sums[usize::from(amount < 0.0)] += amount;
}

fn triplets_at(i: usize, j: usize, sums: [f64; 2]) -> impl Iterator<Item = Entry> {
    sums.into_iter()
        .filter(|&sum| sum != 0.0)
        .map(move |sum| (i, j, sum))
}
