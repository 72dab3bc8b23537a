//! An orthonormal basis `Q = W·A` of the rows of a matrix A, by Gram–Schmidt orthogonalization.
//!
//! The lower triangular W is stored instead of its inverse, so a solve takes matrix-vector products
//! and no sequential back substitution. Each basis vector depends only on the rows before it.
//! Truncating and extending a basis therefore gives the same bits as building it from scratch.

/// A row is linearly dependent if orthogonalization leaves less than this fraction of its norm.
const DEPENDENT: f64 = 1e-12;

/// Vectors are padded with zeros to a multiple of this length, so that vectorized loops have no
/// remainder.
const LANES: usize = 8;
type Chunk = [f64; LANES];

#[derive(Clone, Debug, Default)]
pub(super) struct Basis {
    width: usize,
    count: usize,
    /// Q, row by row.
    vectors: Vec<Chunk>,
    /// The lower triangle W, row by row.
    triangle: Vec<Chunk>,
    /// Scratch space for a row of Q, a row of W, and the coordinates of a vector in the basis.
    row_scratch: Vec<Chunk>,
    triangle_scratch: Vec<Chunk>,
    coordinates: Vec<f64>,
}

impl Basis {
    /// Keeps the first `count` vectors, which must have this width.
    pub fn truncate(&mut self, count: usize, width: usize) {
        (self.count, self.width) = (count, width);
        self.vectors.truncate(count * width.div_ceil(LANES));
        self.triangle.truncate(row_start(count));
    }

    /// Adds a row unless it is linearly dependent on the earlier ones. Returns whether it was
    /// added.
    pub fn push(&mut self, row: &[f64]) -> bool {
        pad(&mut self.row_scratch, row, self.width);
        let original = dot(&self.row_scratch, &self.row_scratch).sqrt();
        if original == 0.0 || self.count == self.width {
            return false;
        }
        pad(&mut self.triangle_scratch, &[], self.count + 1);
        self.triangle_scratch.as_flattened_mut()[self.count] = 1.0;
        let mut length = original;
        // A second pass restores orthogonality after the first cancelled much of the row.
        for _ in 0..2 {
            for (k, vector) in self
                .vectors
                .chunks_exact(self.row_scratch.len())
                .enumerate()
            {
                let along = dot(vector, &self.row_scratch);
                if along != 0.0 {
                    subtract(&mut self.row_scratch, along, vector);
                    subtract(&mut self.triangle_scratch, along, row_of(&self.triangle, k));
                }
            }
            length = dot(&self.row_scratch, &self.row_scratch).sqrt();
            if length > 0.5 * original {
                break;
            }
        }
        if length <= DEPENDENT * original {
            return false;
        }
        let shrunk = |chunk: &Chunk| chunk.map(|entry| entry / length);
        self.vectors.extend(self.row_scratch.iter().map(shrunk));
        self.triangle
            .extend(self.triangle_scratch.iter().map(shrunk));
        self.count += 1;
        true
    }

    /// Writes the least-norm `change` with `A·change = −residuals`. From index `first` on, it also
    /// replaces `residuals` by the multipliers y that satisfy `change = −Aᵀy`.
    #[inline]
    pub fn cancel(&mut self, residuals: &mut [f64], first: usize, change: &mut [f64]) {
        pad(&mut self.triangle_scratch, residuals, self.count);
        let coordinates =
            (0..self.count).map(|k| dot(row_of(&self.triangle, k), &self.triangle_scratch));
        self.coordinates.clear();
        self.coordinates.extend(coordinates);
        let chunks = self.width.div_ceil(LANES);
        for (at, change) in change.chunks_mut(LANES).enumerate() {
            let mut sum = [0.0; LANES];
            for (vector, &along) in self.vectors.chunks_exact(chunks).zip(&self.coordinates) {
                add_multiple(&mut sum, -along, &vector[at]);
            }
            change.iter_mut().zip(sum).for_each(|(to, sum)| *to = sum);
        }
        for (at, multipliers) in residuals.chunks_mut(LANES).enumerate().skip(first / LANES) {
            let mut sum = [0.0; LANES];
            for k in first.max(at * LANES)..self.count {
                let chunk = &self.triangle[row_start(k) + at];
                add_multiple(&mut sum, self.coordinates[k], chunk);
            }
            (multipliers.iter_mut().zip(sum)).for_each(|(to, sum)| *to = sum);
        }
    }
}

/// The offset, in chunks, of row `k` of the packed lower triangle.
#[inline(always)]
fn row_start(k: usize) -> usize {
    let whole = k / LANES;
    (whole + 1) * (k - whole * LANES / 2)
}

#[inline(always)]
fn row_of(triangle: &[Chunk], k: usize) -> &[Chunk] {
    &triangle[row_start(k)..][..=k / LANES]
}

/// Fills `chunks` with `values`, padded with zeros to at least `length` entries.
#[inline]
fn pad(chunks: &mut Vec<Chunk>, values: &[f64], length: usize) {
    chunks.clear();
    chunks.resize(length.div_ceil(LANES), [0.0; LANES]);
    chunks.as_flattened_mut()[..values.len()].copy_from_slice(values);
}

#[inline(always)]
fn dot(a: &[Chunk], b: &[Chunk]) -> f64 {
    // Independent running sums let the processor overlap the additions. Their order is the same on
    // every processor.
    let mut sums = [0.0; LANES / 2];
    for (a, b) in a.iter().zip(b) {
        for (lane, sum) in sums.iter_mut().enumerate() {
            *sum += a[lane] * b[lane] + a[lane + LANES / 2] * b[lane + LANES / 2];
        }
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}

#[inline(always)]
fn add_multiple(sum: &mut Chunk, factor: f64, chunk: &Chunk) {
    *sum = std::array::from_fn(|lane| sum[lane] + factor * chunk[lane]);
}

#[inline(always)]
fn subtract(from: &mut [Chunk], factor: f64, vector: &[Chunk]) {
    for (sum, chunk) in from.iter_mut().zip(vector) {
        add_multiple(sum, -factor, chunk);
    }
}
