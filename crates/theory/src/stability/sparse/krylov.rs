//! Arnoldi's method, which estimates the extreme eigenvalues of a linear map from products with it.

use super::{Row, project_out};
use crate::stability::matrix::{Matrix, add_scaled, dot, eigen, from_columns, product, symmetric};

/// An orthonormal basis of a Krylov space, and the Hessenberg matrix of the map in that basis.
pub(super) struct Krylov {
    basis: Vec<Vec<f64>>,
    pub map: Matrix,
}

impl Krylov {
    /// Runs up to `steps` steps for the map `v ↦ apply(metric(v))` from the vector `next`, in the
    /// inner product ⟨u, v⟩ = uᵀ·metric(v). The basis is kept orthogonal to `normals`, because
    /// rounding errors along those would otherwise be amplified.
    pub fn with_metric(
        normals: &[Row],
        mut next: Vec<f64>,
        steps: usize,
        metric: impl Fn(&[f64]) -> Vec<f64>,
        apply: impl Fn(&[f64]) -> Vec<f64>,
    ) -> Self {
        let (mut basis, mut weighted) = (Vec::<Vec<f64>>::new(), Vec::<Vec<f64>>::new());
        let mut map = Matrix::zeros(steps, steps);
        for k in 0..steps {
            next = project_out(normals, next);
            let mut image = metric(&next);
            let norm = dot(&image, &next).sqrt();
            // If the new vector is only rounding error, the Krylov space is invariant and the
            // method ends.
            let floor = if k == 0 {
                0.0
            } else {
                1e-8 * map.column(k - 1).amax()
            };
            if norm.is_nan() || norm <= floor {
                break;
            } else if k > 0 {
                map[(k, k - 1)] = norm;
            }
            next.iter_mut()
                .chain(&mut image)
                .for_each(|entry| *entry /= norm);
            basis.push(std::mem::replace(&mut next, apply(&image)));
            weighted.push(image);
            for j in (0..=k).chain(0..=k) {
                let along = dot(&weighted[j], &next);
                add_scaled(&mut next, -along, &basis[j]);
                map[(j, k)] += along;
            }
        }
        Self {
            map: map.resize(basis.len(), basis.len(), 0.0),
            basis,
        }
    }

    /// The same in the Euclidean inner product.
    pub fn new(
        normals: &[Row],
        start: Vec<f64>,
        steps: usize,
        apply: impl Fn(&[f64]) -> Vec<f64>,
    ) -> Self {
        Self::with_metric(normals, start, steps, <[f64]>::to_vec, apply)
    }

    /// Estimates of the least and the greatest eigenvalue. The map must be symmetric.
    pub fn extremes(&self) -> [f64; 2] {
        let values = eigen(&symmetric(&self.map)).0;
        [values.first(), values.last()].map(|end| end.copied().unwrap_or(f64::NAN))
    }

    /// Estimates of the `count` eigenvectors with the greatest eigenvalues. The map must be
    /// symmetric.
    pub fn leading(&self, count: usize) -> Vec<Vec<f64>> {
        let size = self.basis.first().map_or(1, Vec::len);
        let vectors = product(
            &from_columns(size, &self.basis),
            &eigen(&symmetric(&self.map)).1,
        );
        let columns = vectors.as_slice().chunks_exact(size).rev();
        columns.take(count).map(<[f64]>::to_vec).collect()
    }
}
