//! An orthonormal basis of some rows, by Gram and Schmidt's method: `Q = W·rows`.
//!
//! W is kept rather than its inverse, so that a solve is two products and waits for no substitution.
//! Each vector depends only on the rows before it, so truncating and extending a basis gives the
//! same bits as building it anew.

/// A row counts as a combination of the others if less than this share of it is left.
const DEPENDENT: f64 = 1e-12;

/// Vectors are padded with zeros to whole chunks, so that no loop has a remainder.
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
    /// Room for a number for each column, and twice for one for each vector.
    wide: Vec<Chunk>,
    tall: Vec<Chunk>,
    coordinates: Vec<f64>,
}

impl Basis {
    /// Keeps the first `count` vectors, which must have this width.
    pub fn truncate(&mut self, count: usize, width: usize) {
        (self.count, self.width) = (count, width);
        self.vectors.truncate(count * width.div_ceil(LANES));
        self.triangle.truncate(row_start(count));
    }

    /// Adds a row, unless it depends on the others.
    pub fn push(&mut self, row: &[f64]) -> bool {
        pad(&mut self.wide, row, self.width);
        let original = dot(&self.wide, &self.wide).sqrt();
        if original == 0.0 || self.count == self.width {
            return false;
        }
        pad(&mut self.tall, &[], self.count + 1);
        self.tall.as_flattened_mut()[self.count] = 1.0;
        let mut length = original;
        // A second pass restores orthogonality after the first cancelled much of the row.
        for _ in 0..2 {
            for (k, vector) in self.vectors.chunks_exact(self.wide.len()).enumerate() {
                let along = dot(vector, &self.wide);
                if along != 0.0 {
                    subtract(&mut self.wide, along, vector);
                    subtract(&mut self.tall, along, row_of(&self.triangle, k));
                }
            }
            length = dot(&self.wide, &self.wide).sqrt();
            if length > 0.5 * original {
                break;
            }
        }
        if length <= DEPENDENT * original {
            return false;
        }
        let shrunk = |chunk: &Chunk| chunk.map(|entry| entry / length);
        self.vectors.extend(self.wide.iter().map(shrunk));
        self.triangle.extend(self.tall.iter().map(shrunk));
        self.count += 1;
        true
    }

    /// Writes the shortest `change` that cancels the rows' `residuals`, and replaces those from
    /// `first` on by the multipliers: `change = −rowsᵀ·multipliers`.
    #[inline]
    pub fn cancel(&mut self, residuals: &mut [f64], first: usize, change: &mut [f64]) {
        pad(&mut self.tall, residuals, self.count);
        let coordinates = (0..self.count).map(|k| dot(row_of(&self.triangle, k), &self.tall));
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

/// The chunks before row `k` of a triangle.
#[inline(always)]
fn row_start(k: usize) -> usize {
    let whole = k / LANES;
    (whole + 1) * (k - whole * LANES / 2)
}

#[inline(always)]
fn row_of(triangle: &[Chunk], k: usize) -> &[Chunk] {
    &triangle[row_start(k)..][..=k / LANES]
}

/// Copies the values, and adds zeros to make room for `length` in all.
#[inline]
fn pad(chunks: &mut Vec<Chunk>, values: &[f64], length: usize) {
    chunks.clear();
    chunks.resize(length.div_ceil(LANES), [0.0; LANES]);
    chunks.as_flattened_mut()[..values.len()].copy_from_slice(values);
}

#[inline(always)]
fn dot(a: &[Chunk], b: &[Chunk]) -> f64 {
    // Running sums side by side let the additions overlap; their order is fixed all the same.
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
