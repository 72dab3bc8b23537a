//! Dense linear algebra for small matrices, with the same bits on every processor, and the spectral
//! radius of a matrix from its powers.

use nalgebra::{DMatrix, DVector};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub(crate) type Matrix = DMatrix<f64>;

/// A pseudorandom start vector for iterative methods. It is the same in every call, so that results
/// are reproducible.
pub(crate) fn start_vector(size: usize) -> Vec<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    (0..size).map(|_| random.random_range(-1.0..1.0)).collect()
}

/// Entries below this share of a matrix's norm are set to 0, because subnormal numbers are slow.
const NEGLIGIBLE: f64 = 1e-140;
/// If the power 2⁵⁶ of a matrix has neither grown nor shrunk, its spectral radius is 1 up to
/// rounding.
const MOST_SQUARINGS: i32 = 56;

/// `a · b`. nalgebra's product is not used, because its rounding depends on the processor.
pub(crate) fn product(a: &Matrix, b: &Matrix) -> Matrix {
    let rows = a.nrows();
    let mut result = Matrix::zeros(rows, b.ncols());
    if a.is_empty() {
        return result;
    }
    let targets = result.as_mut_slice().chunks_exact_mut(rows);
    for (target, weights) in targets.zip(b.as_slice().chunks_exact(a.ncols())) {
        let (fours, rest) = weights.as_chunks::<4>();
        let (columns, last) = a.as_slice().split_at(4 * rows * fours.len());
        for (w, four) in fours.iter().zip(columns.chunks_exact(4 * rows)) {
            let [p, q, r, s] = [0, 1, 2, 3].map(|k| &four[k * rows..][..rows]);
            for ((((sum, p), q), r), s) in target.iter_mut().zip(p).zip(q).zip(r).zip(s) {
                *sum += (w[0] * p + w[1] * q) + (w[2] * r + w[3] * s);
            }
        }
        for (&weight, column) in rest.iter().zip(last.chunks_exact(rows)) {
            add_scaled(target, weight, column);
        }
    }
    result
}

/// `a · middle · aᵀ`.
pub(crate) fn congruence(a: &Matrix, middle: &Matrix) -> Matrix {
    product(&product(a, middle), &a.transpose())
}

/// `(a + aᵀ)/2`.
pub(crate) fn symmetric(a: &Matrix) -> Matrix {
    (a + a.transpose()) * 0.5
}

pub(crate) fn identity(size: usize) -> Matrix {
    Matrix::identity(size, size)
}

pub(crate) fn diagonal(entries: &[f64]) -> Matrix {
    Matrix::from_diagonal(&DVector::from_column_slice(entries))
}

/// The eigenvalues of a symmetric matrix in rising order, and its eigenvectors as columns. The
/// eigenvalues are NaN if the iteration does not converge.
pub(crate) fn eigen(a: &Matrix) -> (Vec<f64>, Matrix) {
    let size = a.nrows();
    let found = (size > 0).then(|| a.clone().try_symmetric_eigen(f64::EPSILON, 200 * size));
    let Some(found) = found.flatten() else {
        return (vec![f64::NAN; size], identity(size));
    };
    let mut order = Vec::from_iter(0..size);
    order.sort_by(|&i, &j| found.eigenvalues[i].total_cmp(&found.eigenvalues[j]));
    let values = order.iter().map(|&i| found.eigenvalues[i]).collect();
    (values, found.eigenvectors.select_columns(&order))
}

/// The lower Cholesky factor, if the matrix is positive definite.
pub(crate) fn cholesky(mut a: Matrix) -> Option<Matrix> {
    let size = a.nrows();
    for j in 0..size {
        let (done, rest) = a.as_mut_slice().split_at_mut(j * size);
        let (above, column) = rest[..size].split_at_mut(j);
        above.fill(0.0);
        // Four columns at a time, so that the sums are loaded and stored less often.
        let fours = done.chunks_exact(4 * size);
        let left_over = fours.remainder();
        for four in fours {
            let [p, q, r, s] = [0, 1, 2, 3].map(|k| &four[k * size + j..(k + 1) * size]);
            let w = [p[0], q[0], r[0], s[0]];
            for ((((sum, p), q), r), s) in column.iter_mut().zip(p).zip(q).zip(r).zip(s) {
                *sum -= (w[0] * p + w[1] * q) + (w[2] * r + w[3] * s);
            }
        }
        for earlier in left_over.chunks_exact(size) {
            add_scaled(column, -earlier[j], &earlier[j..]);
        }
        let pivot = column[0].sqrt();
        if !(pivot > 0.0 && pivot.is_finite()) {
            return None;
        }
        column.iter_mut().for_each(|entry| *entry /= pivot);
    }
    Some(a)
}

/// The inverse of a Cholesky factor.
pub(crate) fn inverse_of_lower(lower: &Matrix) -> Matrix {
    lower.solve_lower_triangular_unchecked(&identity(lower.nrows()))
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(crate) fn length(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

pub(crate) fn add_scaled(target: &mut [f64], weight: f64, source: &[f64]) {
    for (sum, entry) in target.iter_mut().zip(source) {
        *sum += weight * entry;
    }
}

/// Scales a vector to length 1, and returns the logarithm of its former length.
pub(crate) fn normalize(vector: &mut [f64]) -> f64 {
    let before = length(vector);
    for entry in vector {
        *entry = match entry.abs() <= NEGLIGIBLE * before {
            // Dividing by an infinite length would give zeros, and so turn an overflow into
            // convergence.
            _ if before.is_infinite() => f64::NAN,
            true => 0.0,
            false => *entry / before,
        };
    }
    libm::log(before)
}

/// Extends an orthonormal basis by the component of `vector` outside its span, unless that
/// component is only rounding error. It uses Gram–Schmidt twice.
pub(crate) fn extend_basis(basis: &mut Vec<Vec<f64>>, mut vector: Vec<f64>) {
    normalize(&mut vector);
    for known in basis.iter().chain(basis.iter()) {
        let along = dot(known, &vector);
        add_scaled(&mut vector, -along, known);
    }
    if length(&vector) > 1e-9 {
        normalize(&mut vector);
        basis.push(vector);
    }
}

pub(crate) fn from_columns(rows: usize, columns: &[Vec<f64>]) -> Matrix {
    Matrix::from_vec(rows, columns.len(), columns.concat())
}

/// A square matrix stored as `exp(log_norm) · unit`, so that high powers neither overflow nor
/// underflow.
#[derive(Clone)]
pub(crate) struct ScaledMatrix {
    pub unit: Matrix,
    log_norm: f64,
}

impl ScaledMatrix {
    pub fn new(mut unit: Matrix) -> Self {
        let log_norm = normalize(unit.as_mut_slice());
        Self { unit, log_norm }
    }

    /// Applies a linear function to the matrix, such as a multiplication from the left.
    pub fn changed(&self, change: impl FnOnce(&Matrix) -> Matrix) -> Self {
        let mut next = Self::new(change(&self.unit));
        next.log_norm += self.log_norm;
        next
    }

    /// The product `later · self`.
    pub fn then(&self, later: &Self) -> Self {
        let mut next = self.changed(|unit| product(&later.unit, unit));
        next.log_norm += later.log_norm;
        next
    }

    /// The matrix to the power `count`, which must be at least 1.
    pub fn repeated(&self, count: usize) -> Self {
        (0..count.ilog2()).rev().fold(self.clone(), |power, bit| {
            let square = power.then(&power);
            match count >> bit & 1 {
                0 => square,
                _ => square.then(self),
            }
        })
    }

    /// The powers 1, 2, 4, … of the matrix, each after its exponent. The norm of a power bounds the
    /// spectral radius from above, and its trace bounds it from below. Unlike an eigenvalue solver,
    /// this cannot fail to converge.
    fn powers(&self) -> impl Iterator<Item = (f64, Self)> {
        let squares = std::iter::successors(Some(self.clone()), |power| Some(power.then(power)));
        (0..=MOST_SQUARINGS)
            .map(|k| libm::ldexp(1.0, k))
            .zip(squares)
    }

    /// Whether the spectral radius is 1 or more.
    pub fn grows(&self) -> bool {
        let size = self.unit.nrows() as f64;
        let decide = |(_, power): (f64, Self)| match power.log_norm {
            ..0.0 => Some(false),
            log_norm => {
                (log_norm + libm::log(power.unit.trace().abs() / size) > 0.0).then_some(true)
            }
        };
        self.powers().find_map(decide).unwrap_or(true)
    }

    /// The logarithm of the spectral radius, to about five digits.
    pub fn log_radius(&self) -> f64 {
        let mut found = self.log_norm;
        for (exponent, power) in self.powers() {
            found = power.log_norm / exponent;
            if power.log_norm.abs() > 1e6 {
                break;
            }
        }
        found
    }

    /// A high power of the matrix, normalized. Its columns lie in the span of the dominant
    /// eigenvectors.
    pub fn high_power(&self) -> Matrix {
        let last = self.powers().take(32).last();
        last.map_or_else(|| self.unit.clone(), |(_, power)| power.unit)
    }
}

/// Up to two orthonormal vectors that span most of a matrix's columns. Two are enough for a pair of
/// complex eigenvalues.
pub(crate) fn leading_columns(mut a: Matrix) -> Vec<Vec<f64>> {
    let (size, floor) = (a.nrows(), 1e-6 * length(a.as_slice()));
    let mut basis = Vec::new();
    for _ in 0..2 {
        let columns = a.as_slice().chunks_exact(size);
        let longest = columns.max_by(|a, b| length(a).total_cmp(&length(b)));
        let Some(mut vector) = longest.filter(|c| length(c) > floor).map(<[f64]>::to_vec) else {
            break;
        };
        normalize(&mut vector);
        for column in a.as_mut_slice().chunks_exact_mut(size) {
            add_scaled(column, -dot(column, &vector), &vector);
        }
        basis.push(vector);
    }
    basis
}
