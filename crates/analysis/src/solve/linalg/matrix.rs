//! The solver's format for Hessians: a sparse symmetric matrix plus a sum of rank-one terms.

use super::rows::Rows;

/// A rank-one term `w·aaᵀ` is expanded only if `a` has at most this many entries. Longer ones stay
/// factored, so that they cost O(n) and not O(n²).
const MAX_EXPANDED_LENGTH: usize = 3;

/// Duplicates in `pairs` are merged after about this many additions, to save memory.
const MANY_PAIRS: usize = 1 << 22;

/// `diagonal + pairs + Σ weight · row · rowᵀ`.
#[derive(Debug)]
pub(crate) struct SparseSymmetric {
    pub diagonal: Vec<f64>,
    /// Off-diagonal triplets. `(i, j, v)` adds `v` at both `(i, j)` and `(j, i)`, and duplicates
    /// are summed.
    pub pairs: Vec<(u32, u32, f64)>,
    pub rows: Rows,
    pub weights: Vec<f64>,
    /// The number of pairs in the snapshot, and the number of later pairs that were left after the
    /// last merge.
    snapshot_pairs: usize,
    merged: usize,
}

/// A saved state of a [`SparseSymmetric`]. Rewinding to it undoes all later additions.
#[derive(Debug)]
pub(crate) struct Snapshot {
    pub diagonal: Vec<f64>,
    rows: usize,
}

impl SparseSymmetric {
    pub fn zero(dimension: usize) -> Self {
        Self {
            diagonal: vec![0.0; dimension],
            pairs: Vec::new(),
            rows: Rows::new(),
            weights: Vec::new(),
            snapshot_pairs: 0,
            merged: 0,
        }
    }

    pub fn snapshot(&mut self) -> Snapshot {
        self.snapshot_pairs = self.pairs.len();
        Snapshot {
            diagonal: self.diagonal.clone(),
            rows: self.rows.len(),
        }
    }

    pub fn rewind(&mut self, snapshot: &Snapshot) {
        self.diagonal.copy_from_slice(&snapshot.diagonal);
        self.pairs.truncate(self.snapshot_pairs);
        self.rows.truncate(snapshot.rows);
        self.weights.truncate(snapshot.rows);
    }

    /// About how many multiplications one product with the matrix takes.
    pub fn size(&self) -> usize {
        self.diagonal.len() + 2 * (self.pairs.len() + self.rows.entry_count())
    }

    /// Whether the matrix has bandwidth `width`, apart from at most `width` pairs and rows.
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
            self.diagonal[i] += 2.0 * value;
        } else if value != 0.0 {
            self.pairs.push((i as u32, j as u32, value));
            if self.pairs.len() > self.snapshot_pairs + 2 * self.merged + MANY_PAIRS {
                self.merge_pairs();
            }
        }
    }

    fn merge_pairs(&mut self) {
        let mut recent = self.pairs.split_off(self.snapshot_pairs);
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
        self.merged = self.pairs.len() - self.snapshot_pairs;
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
        // Infinite curvature, such as that of x^1.5 at 0, is skipped. The line search then limits
        // the step.
        if weight == 0.0 || !weight.is_finite() {
            return;
        }
        if vector.len() > MAX_EXPANDED_LENGTH {
            vector.iter().for_each(|&(i, a)| self.rows.add(i, a));
            return self.close_row(weight);
        }
        for (position, &(i, a)) in vector.iter().enumerate() {
            self.diagonal[i] += weight * a * a;
            for &(j, b) in &vector[..position] {
                self.add_mirrored(i, j, weight * a * b);
            }
        }
    }

    /// Closes the open row `a` of `rows`, and adds `weight · aaᵀ`.
    pub fn close_row(&mut self, weight: f64) {
        self.rows.close();
        self.weights.push(weight);
    }

    /// Writes `self · vector` into `product`.
    pub fn multiply(&self, vector: &[f64], product: &mut [f64]) {
        for (entry, (d, v)) in product.iter_mut().zip(self.diagonal.iter().zip(vector)) {
            *entry = d * v;
        }
        for &(i, j, value) in &self.pairs {
            product[i as usize] += value * vector[j as usize];
            product[j as usize] += value * vector[i as usize];
        }
        for (row, weight) in self.rows.iter().zip(&self.weights) {
            let along = weight * row.iter().map(|&(i, a)| a * vector[i]).sum::<f64>();
            row.iter().for_each(|&(i, a)| product[i] += along * a);
        }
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
