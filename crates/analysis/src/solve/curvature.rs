//! A sparse symmetric matrix in the form that Hessians arrive in.

use super::rows::Rows;

/// Squares of longer vectors stay factored, so that a long sum costs its length, not its square.
const LONGEST_EXPANDED: usize = 3;

/// So many new pairs are added up by place before more come.
const MANY_PAIRS: usize = 1 << 22;

/// `diagonal + pairs + Σ weight · row · rowᵀ`.
#[derive(Debug)]
pub(super) struct Curvature {
    pub diagonal: Vec<f64>,
    /// Entries off the diagonal. Each stands for its mirror image too, and repeats add up.
    pub pairs: Vec<(u32, u32, f64)>,
    pub rows: Rows,
    pub weights: Vec<f64>,
    /// How many pairs belong to the mark, and how many were left when they were last added up.
    marked: usize,
    merged: usize,
    /// What a part, which has no diagonal, adds to that of the whole.
    deferred: Vec<(usize, f64)>,
}

/// The state of a [`Curvature`] that later additions can be taken back to.
#[derive(Debug)]
pub(super) struct Mark {
    pub diagonal: Vec<f64>,
    rows: usize,
}

impl Curvature {
    pub fn zero(dimension: usize) -> Self {
        Self {
            diagonal: vec![0.0; dimension],
            pairs: Vec::new(),
            rows: Rows::new(),
            weights: Vec::new(),
            marked: 0,
            merged: 0,
            deferred: Vec::new(),
        }
    }

    /// Takes additions that are to be made to another later.
    pub fn part() -> Self {
        Self::zero(0)
    }

    /// Makes the additions of a part. Returns `false`, and makes none, if it had too many to list.
    pub fn append(&mut self, part: &Self) -> bool {
        if part.merged > 0 {
            return false;
        }
        (part.deferred.iter()).for_each(|&(i, amount)| self.diagonal[i] += amount);
        for &(i, j, value) in &part.pairs {
            self.add_mirrored(i as usize, j as usize, value);
        }
        self.rows.append(&part.rows);
        self.weights.extend(&part.weights);
        true
    }

    fn add_diagonal(&mut self, i: usize, amount: f64) {
        match self.diagonal.get_mut(i) {
            Some(entry) => *entry += amount,
            None => self.deferred.push((i, amount)),
        }
    }

    pub fn mark(&mut self) -> Mark {
        self.marked = self.pairs.len();
        Mark {
            diagonal: self.diagonal.clone(),
            rows: self.rows.len(),
        }
    }

    pub fn rewind(&mut self, mark: &Mark) {
        self.diagonal.copy_from_slice(&mark.diagonal);
        self.pairs.truncate(self.marked);
        self.rows.truncate(mark.rows);
        self.weights.truncate(mark.rows);
    }

    /// About how many multiplications one product with the matrix takes.
    pub fn size(&self) -> usize {
        self.diagonal.len() + 2 * (self.pairs.len() + self.rows.entry_count())
    }

    /// Whether all but a few pairs and rows stay within `width` of the diagonal.
    pub fn is_nearly_banded(&self, width: usize) -> bool {
        let is_wide =
            |row: &&[(usize, f64)]| row.iter().any(|entry| entry.0.abs_diff(row[0].0) > width);
        let wide_pairs = self
            .pairs
            .iter()
            .filter(|(i, j, _)| i.abs_diff(*j) as usize > width);
        wide_pairs.count() + self.rows.iter().filter(is_wide).count() <= width
    }

    /// Adds `value` at `(i, j)` and again at `(j, i)`.
    pub fn add_mirrored(&mut self, i: usize, j: usize, value: f64) {
        if i == j {
            self.add_diagonal(i, 2.0 * value);
        } else if value != 0.0 {
            self.pairs.push((i as u32, j as u32, value));
            if self.pairs.len() > self.marked + 2 * self.merged + MANY_PAIRS {
                self.merge_pairs();
            }
        }
    }

    fn merge_pairs(&mut self) {
        let mut recent = self.pairs.split_off(self.marked);
        recent.sort_by_key(|pair| (pair.0, pair.1));
        let places = recent.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
        let sum = |place: &[(u32, u32, f64)]| {
            (
                place[0].0,
                place[0].1,
                place.iter().map(|pair| pair.2).sum(),
            )
        };
        self.pairs.extend(places.map(sum));
        self.merged = self.pairs.len() - self.marked;
    }

    /// Adds `weight · (left · rightᵀ + right · leftᵀ)`.
    pub fn add_product(&mut self, weight: f64, left: &[(usize, f64)], right: &[(usize, f64)]) {
        for &(i, a) in left {
            for &(j, b) in right {
                self.add_mirrored(i, j, weight * a * b);
            }
        }
    }

    /// Adds `weight · vector · vectorᵀ`.
    pub fn add_square(&mut self, weight: f64, vector: &[(usize, f64)]) {
        // Infinite curvature, as of x^1.5 at 0, is left to the line search.
        if weight == 0.0 || !weight.is_finite() {
            return;
        }
        if vector.len() > LONGEST_EXPANDED {
            vector.iter().for_each(|&(i, a)| self.rows.add(i, a));
            return self.close_row(weight);
        }
        for (position, &(i, a)) in vector.iter().enumerate() {
            self.add_diagonal(i, weight * a * a);
            for &(j, b) in &vector[..position] {
                self.add_mirrored(i, j, weight * a * b);
            }
        }
    }

    /// Adds the square of the open row of `rows`.
    pub fn close_row(&mut self, weight: f64) {
        self.rows.close();
        self.weights.push(weight);
    }

    /// The diagonal of the whole matrix.
    pub fn full_diagonal(&self) -> Vec<f64> {
        let mut diagonal = self.diagonal.clone();
        for (row, weight) in self.rows.iter().zip(&self.weights) {
            row.iter().for_each(|&(i, a)| diagonal[i] += weight * a * a);
        }
        diagonal
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_part_is_appended_unless_it_had_to_add_up_its_pairs() {
        let (mut whole, mut part) = (Curvature::zero(4), Curvature::part());
        part.add_square(2.0, &[(1, 3.0), (3, -1.0)]);
        part.add_square(0.5, &[(0, 2.0), (1, 2.0), (2, 2.0), (3, 4.0)]);
        assert!(whole.append(&part));
        (0..MANY_PAIRS).for_each(|_| part.add_mirrored(0, 1, 1.0));
        assert!(!whole.append(&part));
        assert_eq!(whole.full_diagonal(), [2.0, 20.0, 2.0, 10.0]);
        assert_eq!(whole.pairs, [(3, 1, -6.0)]);
    }
}
