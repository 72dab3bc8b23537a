//! The amounts that make up a Hessian, kept few where many fall on the same place.
//!
//! Gains and losses are added up apart, so that their sizes still show what cancels to rounding.

use saddlesim_model::{Outer, upper_triangle};

use super::sparse::{Entry, position};

/// Fewer amounts than this are simply listed.
pub const MANY_ENTRIES: usize = 1 << 18;
/// Adding up pays once the outer products are about this wide.
const WIDE: usize = 8;

/// The amounts of a symmetric sum of outer products.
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
        entries.extend(at_place(i, j, sums));
        if i != j {
            entries.extend(at_place(j, i, sums));
        }
    }
    entries
}

/// Leaves at most two amounts at each place.
pub fn condense(entries: &mut Vec<Entry>) {
    entries.sort_by_key(|entry| (entry.0, entry.1));
    let places = entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
    let condensed = places.flat_map(|place| {
        let mut sums = [0.0; 2];
        place
            .iter()
            .for_each(|entry| add_by_sign(&mut sums, entry.2));
        at_place(place[0].0, place[0].1, sums)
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
    /// Zeros in these sorted rows and columns.
    pub fn new(rows: &'a [usize], columns: &'a [usize]) -> Self {
        let sums = vec![[0.0; 2]; rows.len() * columns.len()];
        Self {
            rows,
            columns,
            sums,
        }
    }

    /// Adds to a variable's row in the column with this position.
    pub fn add(&mut self, row: usize, column: usize, amount: f64) {
        // The variables of a vector follow each other, which saves the search.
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
            .flat_map(|((i, j), &sums)| at_place(i, j, sums))
    }
}

fn add_by_sign(sums: &mut [f64; 2], amount: f64) {
    sums[usize::from(amount < 0.0)] += amount;
}

fn at_place(i: usize, j: usize, sums: [f64; 2]) -> impl Iterator<Item = Entry> {
    sums.into_iter()
        .filter(|&sum| sum != 0.0)
        .map(move |sum| (i, j, sum))
}
