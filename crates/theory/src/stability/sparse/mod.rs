//! A linearized system as sparse matrices. The submodules estimate the rate and the limits of a
//! large one with iterative methods, which need only products with H and A.

mod growth;
mod krylov;
mod large;
mod polynomial;
mod reduce;
mod solve;

use saddlesim_analysis::Hessian;

use super::dense::DenseSystem;
use super::matrix::{Matrix, eigen, from_columns, identity, product};
pub(crate) use large::LargeSystem;

/// A sparse vector, as `(index, value)`.
pub(crate) type Row = Vec<(usize, f64)>;

/// H and A. They act on the face, which is the subspace orthogonal to `normals`.
#[derive(Default)]
pub(crate) struct SparseSystem {
    pub alpha: f64,
    pub epsilon: f64,
    pub hessian: Hessian,
    pub jacobian: Vec<Row>,
    /// Orthonormal directions in which the states cannot move.
    pub normals: Vec<Row>,
}

impl SparseSystem {
    pub fn variables(&self) -> usize {
        self.hessian.diagonal.len()
    }

    /// The dimension of the error.
    pub fn size(&self) -> usize {
        self.variables() - self.normals.len() + self.jacobian.len()
    }

    /// The approximate number of multiplications in a product with H.
    fn hessian_work(&self) -> f64 {
        let rows = self
            .hessian
            .squares
            .iter()
            .map(|square| &square.1)
            .chain(&self.normals);
        (4 * self.variables() + 2 * (self.hessian.pairs.len() + rows.map(Vec::len).sum::<usize>()))
            as f64
    }

    /// The orthogonal projection onto the face.
    fn onto_face(&self, x: Vec<f64>) -> Vec<f64> {
        project_out(&self.normals, x)
    }

    /// `H·x`, for an x on the face.
    fn hessian_times(&self, x: &[f64]) -> Vec<f64> {
        let Hessian {
            diagonal,
            pairs,
            squares,
        } = &self.hessian;
        let mut image = Vec::from_iter(diagonal.iter().zip(x).map(|(h, x)| h * x));
        for &(i, j, h) in pairs {
            image[i as usize] += h * x[j as usize];
            image[j as usize] += h * x[i as usize];
        }
        for (weight, row) in squares {
            add_row(&mut image, weight * row_dot(row, x), row);
        }
        self.onto_face(image)
    }

    /// `A·x`.
    fn jacobian_times(&self, x: &[f64]) -> Vec<f64> {
        self.jacobian.iter().map(|row| row_dot(row, x)).collect()
    }

    /// `Aᵀ·μ`.
    fn jacobian_transpose_times(&self, mu: &[f64]) -> Vec<f64> {
        let mut force = vec![0.0; self.variables()];
        self.jacobian
            .iter()
            .zip(mu)
            .for_each(|(row, &mu)| add_row(&mut force, mu, row));
        self.onto_face(force)
    }

    /// The Galerkin projection of the system: the states and the multipliers may move only along
    /// the given orthonormal columns.
    fn restricted(&self, states: &Matrix, multipliers: &Matrix) -> DenseSystem {
        let columns = || states.as_slice().chunks_exact(self.variables().max(1));
        let curved = Vec::from_iter(columns().map(|x| self.hessian_times(x)));
        let constrained = Vec::from_iter(columns().map(|x| self.jacobian_times(x)));
        let hessian = product(
            &states.transpose(),
            &from_columns(self.variables(), &curved),
        );
        let jacobian = product(
            &multipliers.transpose(),
            &from_columns(self.jacobian.len(), &constrained),
        );
        DenseSystem::new(self.alpha, self.epsilon, &hessian, &jacobian, states)
    }

    /// The whole system as dense matrices.
    pub fn dense(&self) -> DenseSystem {
        let (count, mut basis) = (self.variables(), identity(self.variables()));
        if !self.normals.is_empty() {
            let columns = basis.as_slice().chunks_exact(count);
            let projector = Vec::from_iter(columns.map(|unit| self.onto_face(unit.to_vec())));
            basis = eigen(&from_columns(count, &projector))
                .1
                .remove_columns(0, self.normals.len());
        }
        self.restricted(&basis, &identity(self.jacobian.len()))
    }
}

/// Removes from a vector its components along the orthonormal `normals`.
fn project_out(normals: &[Row], mut x: Vec<f64>) -> Vec<f64> {
    for normal in normals {
        let amount = row_dot(normal, &x);
        add_row(&mut x, -amount, normal);
    }
    x
}

fn row_dot(row: &[(usize, f64)], x: &[f64]) -> f64 {
    row.iter().map(|&(i, a)| a * x[i]).sum()
}

fn add_row(x: &mut [f64], weight: f64, row: &[(usize, f64)]) {
    row.iter().for_each(|&(i, a)| x[i] += weight * a);
}

/// Adds up the values with equal indices. The result is sorted by index and has no zeros.
pub(crate) fn merged_terms(amounts: impl Iterator<Item = (usize, f64)>) -> Row {
    let mut amounts = Vec::from_iter(amounts);
    amounts.sort_by_key(|amount| amount.0);
    let sum = |same: &[(usize, f64)]| (same[0].0, same.iter().map(|amount| amount.1).sum());
    let sums = amounts.chunk_by(|a, b| a.0 == b.0).map(sum);
    sums.filter(|sum| sum.1 != 0.0).collect()
}
