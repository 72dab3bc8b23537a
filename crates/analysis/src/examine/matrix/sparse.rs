//! Sparse vectors and matrices as sorted lists, and their connected components.

use std::ops::AddAssign;

/// `(row, column, value)`.
pub type Entry = (usize, usize, f64);

/// Sorts a sparse vector and adds up the values at each index.
pub fn add_up<T: Copy + AddAssign>(terms: &mut Vec<(usize, T)>) {
    terms.sort_by_key(|term| term.0);
    terms.dedup_by(|later, kept| {
        let same = later.0 == kept.0;
        if same {
            kept.1 += later.1;
        }
        same
    });
}

/// Sorts triplets by row and column, sums the duplicates, and drops entries that cancel up to
/// rounding.
pub fn assemble(mut entries: Vec<Entry>) -> Vec<Entry> {
    entries.sort_by_key(|entry| (entry.0, entry.1));
    let places = entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
    places
        .filter_map(|place| {
            let sum: f64 = place.iter().map(|entry| entry.2).sum();
            let abs_sum: f64 = place.iter().map(|entry| entry.2.abs()).sum();
            let cancels = sum.abs() <= 4.0 * f64::EPSILON * abs_sum && abs_sum.is_finite();
            (!cancels).then_some((place[0].0, place[0].1, sum))
        })
        .collect()
}

/// The non-empty rows of a matrix sorted by row.
pub fn rows(entries: &[Entry]) -> impl Iterator<Item = &[Entry]> {
    entries.chunk_by(|a, b| a.0 == b.0)
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The Euclidean norm. It is accurate even where the squares overflow or underflow.
pub fn length(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let squares: f64 = values.clone().map(|value| value * value).sum();
    if squares.is_normal() {
        squares.sqrt()
    } else {
        values.fold(0.0, libm::hypot)
    }
}

pub fn sorted_set(indices: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut set: Vec<usize> = indices.collect();
    set.sort_unstable();
    set.dedup();
    set
}

/// The position of a member in a [`sorted_set`].
pub fn position(set: &[usize], member: usize) -> usize {
    set.partition_point(|&other| other < member)
}

/// Union-find over `0..size`. A component is named by its least member.
pub struct Components(Vec<usize>);

impl Components {
    pub fn new(size: usize) -> Self {
        Self((0..size).collect())
    }

    pub fn find(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b)] = a.min(b);
    }
}
