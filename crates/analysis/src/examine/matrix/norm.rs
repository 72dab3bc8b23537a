//! Bounds on the spectral norm of a sparse matrix. Each connected component is treated separately.

use nalgebra::{DMatrix, SymmetricTridiagonal};

use super::sparse::{Components, Entry, dot, position, rows, sorted_set};
use crate::Bracket;

/// The number of multiplications that one matrix may spend on dense eigenvalue computations.
const DENSE_WORK: f64 = 2e9;
/// The number of entries that the power iterations on one large component may read.
const ITERATION_WORK: usize = 20_000_000;

/// Brackets the norm of a matrix whose entries are sorted by row. The two bounds are equal if the
/// component with the largest norm is small enough for a dense eigenvalue computation.
pub fn norm(entries: Vec<Entry>) -> Bracket {
    bracket(entries, true)
}

/// The upper bound of [`norm`] alone, which is cheaper.
pub fn upper_norm(entries: Vec<Entry>) -> f64 {
    bracket(entries, false).upper
}

fn bracket(mut entries: Vec<Entry>, seeks_lower: bool) -> Bracket {
    entries.retain(|entry| entry.2 != 0.0);
    if entries.iter().any(|entry| !entry.2.is_finite()) {
        return Bracket {
            lower: 0.0,
            upper: f64::INFINITY,
        };
    }
    let peak = entries.iter().fold(0.0, |peak, e| e.2.abs().max(peak));
    if entries.len() <= 1 {
        return Bracket::exactly(peak);
    }
    // A power of two scales without rounding, and keeps the squares from overflowing.
    let scale = libm::scalbn(1.0, libm::ilogb(peak));
    entries.iter_mut().for_each(|entry| entry.2 /= scale);
    let width = number_columns(&mut entries);

    let mut components = Components::new(width);
    let mut column_bounds = vec![0.0; width];
    for row in rows(&entries) {
        let sum: f64 = row.iter().map(|entry| entry.2.abs()).sum();
        for &(_, column, value) in row {
            components.join(row[0].1, column);
            column_bounds[column] += value.abs() * sum;
        }
    }
    let roots: Vec<usize> = (0..width).map(|column| components.find(column)).collect();
    if roots.iter().any(|&root| root != 0) {
        entries.sort_by_key(|entry| roots[entry.1]);
    }
    let mut blocks: Vec<(f64, &mut [Entry])> = entries
        .chunk_by_mut(|a, b| roots[a.1] == roots[b.1])
        .map(|block| {
            let bounds = block.iter().map(|entry| column_bounds[entry.1]);
            (bounds.fold(0.0, f64::max), block)
        })
        .collect();
    blocks.sort_by(|a, b| b.0.total_cmp(&a.0));

    let (mut squared, mut work) = (Bracket::exactly(0.0), DENSE_WORK);
    for (bound, block) in blocks {
        if bound <= squared.upper {
            break;
        }
        let width = number_columns(block);
        let own = match dense(block, width, &mut work) {
            Some(exact) => Bracket::exactly(exact),
            None => iterated(block, width, seeks_lower),
        };
        squared.lower = squared.lower.max(own.lower);
        squared.upper = squared.upper.max(own.upper.min(bound));
    }
    Bracket {
        lower: squared.lower.min(squared.upper).sqrt() * scale,
        upper: squared.upper.sqrt() * scale,
    }
}

/// Renumbers the columns from 0 without gaps, keeping their order. Returns the number of columns.
fn number_columns(entries: &mut [Entry]) -> usize {
    let end = entries.iter().map(|entry| entry.1 + 1).max().unwrap_or(0);
    if end > 4 * entries.len() {
        let columns = sorted_set(entries.iter().map(|entry| entry.1));
        entries
            .iter_mut()
            .for_each(|e| e.1 = position(&columns, e.1));
        return columns.len();
    }
    let mut numbers = vec![0; end];
    entries.iter().for_each(|entry| numbers[entry.1] = 1);
    let mut count = 0;
    for number in &mut numbers {
        (*number, count) = (count, count + *number);
    }
    entries.iter_mut().for_each(|e| e.1 = numbers[e.1]);
    count
}

fn sum_of_squares(block: &[Entry]) -> f64 {
    block.iter().map(|entry| entry.2 * entry.2).sum()
}

/// The squared norm, as the largest eigenvalue of the smaller of AᵀA and AAᵀ. `None` if that would
/// cost more than the remaining `work`.
fn dense(block: &[Entry], width: usize, work: &mut f64) -> Option<f64> {
    let height = rows(block).count();
    let size = width.min(height);
    if size == 1 {
        return Some(sum_of_squares(block));
    }
    let cost = size as f64 * (size as f64 * size as f64 + 0.5 * block.len() as f64);
    if cost > *work {
        return None;
    }
    *work -= cost;
    if height < width {
        let mut transposed: Vec<Entry> = block.iter().map(|&(i, j, a)| (j, i, a)).collect();
        transposed.sort_by_key(|entry| entry.0);
        number_columns(&mut transposed);
        return Some(largest_eigenvalue(lower_gram(&transposed, size)));
    }
    Some(largest_eigenvalue(lower_gram(block, size)))
}

/// The lower triangle of `AᵀA`. This uses plain loops, because nalgebra's products round
/// differently on different processors.
fn lower_gram(block: &[Entry], size: usize) -> DMatrix<f64> {
    let mut gram = vec![0.0; size * size];
    for row in rows(block) {
        for (at, &(_, j, a)) in row.iter().enumerate() {
            let column = &mut gram[j * size..][..size];
            row[at..].iter().for_each(|&(_, i, b)| column[i] += a * b);
        }
    }
    DMatrix::from_vec(size, size, gram)
}

/// The largest eigenvalue, by bisection on the tridiagonal form. Unlike the QR iteration, bisection
/// ends after a fixed number of steps.
fn largest_eigenvalue(gram: DMatrix<f64>) -> f64 {
    if gram.nrows() == 2 {
        let (a, b, c) = (gram[(0, 0)], gram[(1, 0)], gram[(1, 1)]);
        return 0.5 * (a + c) + libm::hypot(0.5 * (a - c), b);
    }
    let (mut below, mut above) = (0.0, 2.0 * gram.trace());
    let tridiagonal = SymmetricTridiagonal::new(gram);
    let (diagonal, beside) = (tridiagonal.diagonal(), tridiagonal.off_diagonal());
    let exceeds_all = |shift: f64| {
        let mut pivot = shift - diagonal[0];
        for (d, b) in diagonal.iter().skip(1).zip(&beside) {
            if pivot <= 0.0 {
                return false;
            }
            pivot = shift - d - b * b / pivot;
        }
        pivot >= 0.0
    };
    for _ in 0..66 {
        let middle = 0.5 * (below + above);
        if exceeds_all(middle) {
            above = middle;
        } else {
            below = middle;
        }
    }
    above
}

/// Brackets the squared norm of a large component. For every positive `v`, `maxᵢ (|A|ᵀ|A|v)ᵢ / vᵢ`
/// is an upper bound (Collatz–Wielandt). The power iteration only serves to find a good `v`.
fn iterated(block: &[Entry], width: usize, seeks_lower: bool) -> Bracket {
    let iterations = (ITERATION_WORK / block.len()).clamp(12, 200);
    let mut upper = sum_of_squares(block);
    let mut vector = vec![1.0; width];
    let matrix = RowMatrix::new(block);
    for _ in 0..iterations {
        let image = matrix.gram_times(&vector, f64::abs);
        let ratios = image.iter().zip(&vector).map(|(image, v)| image / v);
        upper = upper.min(ratios.fold(0.0, f64::max));
        let peak = image.iter().copied().fold(0.0, f64::max);
        vector = image.iter().map(|v| (v / peak).max(1e-100)).collect();
    }
    if !seeks_lower {
        return Bracket { lower: 0.0, upper };
    } else if block.iter().any(|entry| entry.2 < 0.0) {
        let signs = irregular_vector(width);
        vector.iter_mut().zip(signs).for_each(|(v, s)| *v *= s);
    }
    let lower = power_iteration(block, &mut vector, iterations / 2);
    Bracket {
        lower: lower * lower,
        upper,
    }
}

/// A deterministic start vector for iterations. It is irregular, so that a problem's symmetry does
/// not make it orthogonal to an eigenvector.
pub fn irregular_vector(size: usize) -> Vec<f64> {
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let phases = (1..=size).map(|i| (i as f64 * i as f64 * GOLDEN).fract());
    phases.map(|phase| phase - 0.45).collect()
}

/// A lower bound on the norm by power iteration. `vector` is updated toward the top right singular
/// vector.
pub fn power_iteration(entries: &[Entry], vector: &mut Vec<f64>, iterations: usize) -> f64 {
    let (matrix, mut best) = (RowMatrix::new(entries), 0.0_f64);
    for _ in 0..iterations {
        let image = matrix.gram_times(vector, |value| value);
        let (size, quotient) = (
            dot(&image, &image).sqrt(),
            dot(&image, vector) / dot(vector, vector),
        );
        if !(size.is_normal() && quotient.is_finite()) {
            break;
        }
        best = best.max(quotient);
        *vector = image.iter().map(|value| value / size).collect();
    }
    best.sqrt()
}

/// A matrix in compressed-row form. It takes half the memory of triplets, and memory traffic
/// dominates the time of a product.
struct RowMatrix {
    lengths: Vec<u32>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl RowMatrix {
    fn new(entries: &[Entry]) -> Self {
        Self {
            lengths: rows(entries).map(|row| row.len() as u32).collect(),
            columns: entries.iter().map(|entry| entry.1 as u32).collect(),
            values: entries.iter().map(|entry| entry.2).collect(),
        }
    }

    /// `BᵀB · vector`, where `B` is the matrix with `map` applied to each entry.
    fn gram_times(&self, vector: &[f64], map: impl Fn(f64) -> f64) -> Vec<f64> {
        let (mut image, mut end) = (vec![0.0; vector.len()], 0);
        for &length in &self.lengths {
            let span = end..end + length as usize;
            end = span.end;
            let row = self.columns[span.clone()].iter().zip(&self.values[span]);
            let along: f64 = row
                .clone()
                .map(|(&j, &a)| map(a) * vector[j as usize])
                .sum();
            row.for_each(|(&j, &a)| image[j as usize] += map(a) * along);
        }
        image
    }
}
