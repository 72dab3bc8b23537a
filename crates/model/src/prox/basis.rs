//! An orthonormal basis of some rows, by Gram and Schmidt's method: `rows = L·Q`.
//!
//! Each vector depends only on the rows before it, so truncating and extending a basis gives the
//! same bits as building it anew.

/// A row counts as a combination of the others if less than this share of it is left.
const DEPENDENT: f64 = 1e-12;

#[derive(Clone, Debug, Default)]
pub(super) struct Basis {
    width: usize,
    count: usize,
    /// Q, row by row.
    vectors: Vec<f64>,
    /// The lower triangle L, row by row, with the reciprocals of its diagonal.
    triangle: Vec<f64>,
}

impl Basis {
    /// Keeps the first `count` vectors, which must have this width.
    pub fn truncate(&mut self, count: usize, width: usize) {
        (self.count, self.width) = (count, width);
        self.vectors.truncate(count * width);
        self.triangle.truncate(count * (count + 1) / 2);
    }

    /// Adds a row, using it up, unless it depends on the others.
    pub fn push(&mut self, row: &mut [f64]) -> bool {
        let original = dot(row, row).sqrt();
        if original == 0.0 || self.count == self.width {
            return false;
        }
        let start = self.triangle.len();
        self.triangle.resize(start + self.count, 0.0);
        let mut length = original;
        // A second pass restores orthogonality after the first cancelled much of the row.
        for _ in 0..2 {
            let vectors = self.vectors.chunks_exact(self.width);
            for (vector, entry) in vectors.zip(&mut self.triangle[start..]) {
                let along = dot(vector, row);
                *entry += along;
                subtract(row, along, vector);
            }
            length = dot(row, row).sqrt();
            if length > 0.5 * original {
                break;
            }
        }
        if length <= DEPENDENT * original {
            self.triangle.truncate(start);
            return false;
        }
        self.triangle.push(1.0 / length);
        self.vectors.extend(row.iter().map(|entry| entry / length));
        self.count += 1;
        true
    }

    /// Writes the shortest `change` that cancels the rows' `residuals`, and replaces those by the
    /// multipliers: `change = −rowsᵀ·multipliers`.
    #[inline]
    pub fn cancel(&self, residuals: &mut [f64], change: &mut [f64]) {
        change.fill(0.0);
        let row = |k: usize| &self.triangle[k * (k + 1) / 2..][..=k];
        for k in 0..self.count {
            let row = row(k);
            residuals[k] = (residuals[k] - dot(&row[..k], &residuals[..k])) * row[k];
            let vector = &self.vectors[k * self.width..][..self.width];
            subtract(change, residuals[k], vector);
        }
        for k in (0..self.count).rev() {
            let row = row(k);
            let multiplier = residuals[k] * row[k];
            residuals[k] = multiplier;
            subtract(&mut residuals[..k], multiplier, &row[..k]);
        }
    }
}

#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Four running sums let the additions overlap; their order is fixed all the same.
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..4 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest = a_rest.iter().zip(b_rest).fold(0.0, |s, (a, b)| s + a * b);
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}

#[inline(always)]
fn subtract(from: &mut [f64], factor: f64, vector: &[f64]) {
    if factor != 0.0 {
        for (entry, v) in from.iter_mut().zip(vector) {
            *entry -= factor * v;
        }
    }
}
