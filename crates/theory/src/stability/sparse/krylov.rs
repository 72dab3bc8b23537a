//! Arnoldi's method: the extreme eigenvalues of a map, from products with it.

use super::{Row, without};
use crate::stability::matrix::{Matrix, add_scaled, dot, eigen, from_columns, product, symmetric};

/// An orthonormal basis of a Krylov space, and the map as it acts there.
pub(super) struct Krylov {
    basis: Vec<Vec<f64>>,
    pub map: Matrix,
}

impl Krylov {
    /// For the map `v ↦ apply(metric(v))`, in the inner product that `metric` gives. It keeps
    /// the basis orthogonal to `normals`, along which the method would magnify its own rounding.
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
            next = without(normals, next);
            let mut image = metric(&next);
            let norm = dot(&image, &next).sqrt();
            // What is left of an invariant space is rounding.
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

    pub fn new(
        normals: &[Row],
        start: Vec<f64>,
        steps: usize,
        apply: impl Fn(&[f64]) -> Vec<f64>,
    ) -> Self {
        Self::with_metric(normals, start, steps, <[f64]>::to_vec, apply)
    }

    /// The least and the greatest eigenvalue found, of a symmetric map.
    pub fn extremes(&self) -> [f64; 2] {
        let values = eigen(&symmetric(&self.map)).0;
        [values.first(), values.last()].map(|end| end.copied().unwrap_or(f64::NAN))
    }

    /// The eigenvectors of a symmetric map with the greatest eigenvalues.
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
