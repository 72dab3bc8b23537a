//! Whether a sparse symmetric matrix is positive semidefinite.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::norm::irregular_vector;
use super::sparse::{Entry, dot, position, sorted_set};

/// The limit on the entries that the elimination may write, and separately on those that the
/// conjugate gradient search may read.
const WORK: usize = 200_000_000;

pub enum Definiteness {
    Semidefinite,
    /// A sparse direction of negative curvature.
    Negative(Vec<(usize, f64)>),
    Unknown,
}

#[derive(Clone)]
struct Symmetric {
    diagonal: Vec<f64>,
    /// Each row without its diagonal entry, sorted.
    rows: Vec<Vec<(usize, f64)>>,
}

/// Tests a symmetric matrix whose entries are sorted and merged. The caller adds any tolerance to
/// the diagonal beforehand.
pub fn definiteness(entries: &[Entry]) -> Definiteness {
    if entries.iter().any(|entry| !entry.2.is_finite()) {
        return Definiteness::Unknown;
    }
    let indices = sorted_set(entries.iter().flat_map(|entry| [entry.0, entry.1]));
    let mut matrix = Symmetric {
        diagonal: vec![0.0; indices.len()],
        rows: vec![Vec::new(); indices.len()],
    };
    // Only the upper triangle is read and mirrored, so the matrix is exactly symmetric even if the
    // two triangles were rounded differently.
    for &(i, j, value) in entries.iter().filter(|entry| entry.0 <= entry.1) {
        let (i, j) = (position(&indices, i), position(&indices, j));
        if i == j {
            matrix.diagonal[i] = value;
        } else {
            matrix.rows[i].push((j, value));
            matrix.rows[j].push((i, value));
        }
    }
    if matrix.is_diagonally_dominant() {
        return Definiteness::Semidefinite;
    }
    let simple = (0..indices.len()).find_map(|i| matrix.negative_in_row(i, &matrix.rows[i]));
    let found = match simple.map_or_else(|| matrix.clone().eliminate(), Definiteness::Negative) {
        Definiteness::Unknown => matrix.conjugate_directions(),
        decided => decided,
    };
    match found {
        Definiteness::Negative(direction) => {
            let moving = direction.into_iter().filter(|term| term.1 != 0.0);
            Definiteness::Negative(moving.map(|(i, d)| (indices[i], d)).collect())
        }
        other => other,
    }
}

impl Symmetric {
    fn is_diagonally_dominant(&self) -> bool {
        let mut rows = self.rows.iter().zip(&self.diagonal);
        rows.all(|(row, &d)| row.iter().map(|term| term.1.abs()).sum::<f64>() <= d)
    }

    /// Looks for a direction of negative curvature in the 1×1 and 2×2 principal submatrices that
    /// contain variable `i`.
    fn negative_in_row(&self, i: usize, row: &[(usize, f64)]) -> Option<Vec<(usize, f64)>> {
        let own = self.diagonal[i];
        if own < 0.0 {
            return Some(vec![(i, 1.0)]);
        }
        row.iter().find_map(|&(j, coupling)| {
            let other = self.diagonal[j];
            let step = if own > 0.0 {
                -coupling / own
            } else {
                -(other.abs() / coupling.abs()).max(1.0).copysign(coupling)
            };
            let negative = other >= 0.0 && coupling.abs() > own.sqrt() * other.sqrt();
            negative.then(|| vec![(i, step), (j, 1.0)])
        })
    }

    /// Sparse Cholesky elimination in minimum-degree order.
    fn eliminate(mut self) -> Definiteness {
        let size = self.rows.len();
        let mut degrees: Vec<usize> = self.rows.iter().map(Vec::len).collect();
        let mut queue: BinaryHeap<_> = (0..size).map(|i| Reverse((degrees[i], i))).collect();
        let mut gone = vec![false; size];
        let mut order = Vec::new();
        let mut work = 0;
        while let Some(Reverse((degree, i))) = queue.pop() {
            if gone[i] || degree != degrees[i] {
                continue;
            }
            let mut row = std::mem::take(&mut self.rows[i]);
            row.retain(|term| !gone[term.0]);
            if let Some(direction) = self.negative_in_row(i, &row) {
                return self.substitute_back(&order, &direction);
            }
            gone[i] = true;
            let pivot = self.diagonal[i].max(f64::MIN_POSITIVE);
            for &(j, coupling) in &row {
                self.diagonal[j] -= coupling / pivot * coupling;
                if row.len() == 1 {
                    degrees[j] = degrees[j].saturating_sub(1);
                } else {
                    work += self.rows[j].len() + row.len();
                    let keep = |k: usize| k != j && !gone[k];
                    self.rows[j] = subtract(&self.rows[j], coupling / pivot, &row, keep);
                    degrees[j] = self.rows[j].len();
                }
                queue.push(Reverse((degrees[j], j)));
            }
            if work > WORK || !self.diagonal[i].is_finite() {
                return Definiteness::Unknown;
            }
            self.diagonal[i] = pivot;
            self.rows[i] = row;
            order.push(i);
        }
        Definiteness::Semidefinite
    }

    /// Extends a direction of negative curvature of the Schur complement to the eliminated
    /// variables, such that the curvature is preserved.
    fn substitute_back(&self, order: &[usize], direction: &[(usize, f64)]) -> Definiteness {
        let mut full = vec![0.0; self.rows.len()];
        direction.iter().for_each(|&(i, d)| full[i] = d);
        for &i in order.iter().rev() {
            full[i] = -self.beside_diagonal(i, &full) / self.diagonal[i];
        }
        Definiteness::Negative(full.into_iter().enumerate().collect())
    }

    fn beside_diagonal(&self, i: usize, vector: &[f64]) -> f64 {
        self.rows[i].iter().map(|&(j, a)| a * vector[j]).sum()
    }

    /// The fallback when elimination is too expensive: conjugate gradients, which soon meet a
    /// direction of negative curvature if there is a pronounced one.
    fn conjugate_directions(&self) -> Definiteness {
        let size = self.rows.len();
        let entries = size + self.rows.iter().map(Vec::len).sum::<usize>();
        let mut residual = irregular_vector(size);
        let mut direction = residual.clone();
        for _ in 0..(WORK / entries).min(size) {
            let image: Vec<f64> = (0..size)
                .map(|i| self.diagonal[i] * direction[i] + self.beside_diagonal(i, &direction))
                .collect();
            let (curvature, before) = (dot(&image, &direction), dot(&residual, &residual));
            if curvature < 0.0 {
                return Definiteness::Negative(direction.into_iter().enumerate().collect());
            }
            if !curvature.is_normal() {
                break;
            }
            let step = before / curvature;
            residual
                .iter_mut()
                .zip(image)
                .for_each(|(r, a)| *r -= step * a);
            let keep = dot(&residual, &residual) / before;
            direction
                .iter_mut()
                .zip(&residual)
                .for_each(|(d, r)| *d = r + keep * *d);
        }
        Definiteness::Unknown
    }
}

/// The sparse row `row − factor · other`, restricted to the columns that `keep` accepts.
fn subtract(
    row: &[(usize, f64)],
    factor: f64,
    other: &[(usize, f64)],
    keep: impl Fn(usize) -> bool,
) -> Vec<(usize, f64)> {
    let mut result = Vec::with_capacity(row.len().max(other.len()));
    let mut own = row.iter().copied().filter(|term| keep(term.0)).peekable();
    for &(column, value) in other.iter().filter(|term| keep(term.0)) {
        result.extend(std::iter::from_fn(|| own.next_if(|term| term.0 < column)));
        let before = own
            .next_if(|term| term.0 == column)
            .map_or(0.0, |term| term.1);
        result.push((column, before - factor * value));
    }
    result.extend(own);
    result
}
