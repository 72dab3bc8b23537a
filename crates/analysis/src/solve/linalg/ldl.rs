//! A sparse LDLᵀ factorization without pivoting, for quasi-definite matrices, whose pivots have
//! known signs.

const NONE: usize = usize::MAX;

/// The factors of a symmetric matrix, in a fill-reducing order.
#[derive(Debug)]
pub struct Ldl {
    order: Vec<usize>,
    lower: Columns,
    pivots: Vec<f64>,
    /// About how many multiplications the factorization took.
    pub work: f64,
}

/// A sparse matrix in compressed-column form.
#[derive(Debug)]
struct Columns {
    starts: Vec<usize>,
    rows: Vec<u32>,
    values: Vec<f64>,
}

impl Columns {
    fn with_lengths(lengths: &[usize]) -> Self {
        let mut starts = vec![0];
        starts.extend(lengths.iter().scan(0, |sum, length| {
            *sum += length;
            Some(*sum)
        }));
        let total = starts[lengths.len()];
        Self {
            starts,
            rows: vec![0; total],
            values: vec![0.0; total],
        }
    }

    /// The upper triangle of the matrix with these entries.
    fn upper(size: usize, entries: impl Iterator<Item = (usize, usize, f64)> + Clone) -> Self {
        let mut lengths = vec![0; size];
        entries.clone().for_each(|(i, j, _)| lengths[i.max(j)] += 1);
        let mut columns = Self::with_lengths(&lengths);
        let mut ends = columns.starts.clone();
        for (i, j, value) in entries {
            columns.put(&mut ends[i.max(j)], i.min(j), value);
        }
        columns
    }

    fn put(&mut self, end: &mut usize, row: usize, value: f64) {
        (self.rows[*end], self.values[*end]) = (row as u32, value);
        *end += 1;
    }

    fn column_to(&self, column: usize, end: usize) -> impl Iterator<Item = (usize, f64)> {
        let span = self.starts[column]..end;
        let entries = self.rows[span.clone()].iter().zip(&self.values[span]);
        entries.map(|(&row, &value)| (row as usize, value))
    }

    fn column(&self, column: usize) -> impl Iterator<Item = (usize, f64)> {
        self.column_to(column, self.starts[column + 1])
    }
}

impl Ldl {
    /// Factors the symmetric matrix with this diagonal and these off-diagonal entries, given for
    /// one triangle. Returns `None` if that would take more than `max_work` multiplications. Each
    /// pivot gets the sign of its diagonal entry, which must not be 0.
    pub fn new(diagonal: &[f64], entries: &[(u32, u32, f64)], max_work: f64) -> Option<Self> {
        Self::ordered_by(&mut Ordering::default(), diagonal, entries, max_work)
    }

    /// Like [`Ldl::new`], but reuses the ordering `last` if the sparsity pattern is unchanged.
    pub(crate) fn ordered_by(
        last: &mut Ordering,
        diagonal: &[f64],
        entries: &[(u32, u32, f64)],
        max_work: f64,
    ) -> Option<Self> {
        let size = diagonal.len();
        let places = entries.iter().map(|&(i, j, _)| (i, j));
        let entries = entries.iter().map(|&(i, j, v)| (i as usize, j as usize, v));
        if last.order.len() != size || !places.clone().eq(last.places.iter().copied()) {
            *last = Ordering::new(&Columns::upper(size, entries.clone()), places.collect())?;
        }
        (last.work <= 2.0 * max_work).then_some(())?;
        let (order, position) = (last.order.clone(), &last.position);
        let upper = Columns::upper(size, entries.map(|(i, j, v)| (position[i], position[j], v)));
        let (parents, lengths) = elimination_tree(&upper, size);
        let work: f64 = lengths.iter().map(|&l| 0.5 * (l * l) as f64).sum();
        if work > max_work {
            return None;
        }
        let mut factors = Self {
            pivots: order.iter().map(|&i| diagonal[i]).collect(),
            order,
            lower: Columns::with_lengths(&lengths),
            work,
        };
        factors.eliminate(&upper, &parents);
        Some(factors)
    }

    /// Computes L a row at a time; the elimination tree gives each row's pattern.
    fn eliminate(&mut self, upper: &Columns, parents: &[usize]) {
        let size = parents.len();
        let mut ends = self.lower.starts.clone();
        let (mut dense, mut visited) = (vec![0.0; size], vec![NONE; size]);
        let mut pattern = Vec::new();
        for k in 0..size {
            visited[k] = k;
            for (mut i, value) in upper.column(k) {
                dense[i] += value;
                let path_start = pattern.len();
                while visited[i] != k {
                    pattern.push(i);
                    visited[i] = k;
                    i = parents[i];
                }
                pattern[path_start..].reverse();
            }
            let original = self.pivots[k];
            let (mut pivot, mut magnitude) = (original, original.abs());
            while let Some(i) = pattern.pop() {
                let value = std::mem::take(&mut dense[i]);
                for (row, entry) in self.lower.column_to(i, ends[i]) {
                    dense[row] -= entry * value;
                }
                let entry = value / self.pivots[i];
                pivot -= entry * value;
                magnitude += (entry * value).abs();
                self.lower.put(&mut ends[i], k, entry);
            }
            // Rounding or nonconvexity can flip a pivot's sign. Forcing the sign is safe, because
            // the solver uses the factors only as a preconditioner.
            self.pivots[k] = pivot.abs().max(1e-15 * magnitude).copysign(original);
        }
    }

    pub(crate) fn size(&self) -> usize {
        self.order.len()
    }

    pub(crate) fn entry_count(&self) -> usize {
        self.lower.rows.len()
    }

    /// Replaces a right-hand side by the solution.
    pub fn solve(&self, vector: &mut [f64]) {
        let mut y: Vec<f64> = self.order.iter().map(|&i| vector[i]).collect();
        for k in 0..y.len() {
            let value = y[k];
            self.lower.column(k).for_each(|(i, l)| y[i] -= l * value);
        }
        for k in (0..y.len()).rev() {
            let known: f64 = self.lower.column(k).map(|(i, l)| l * y[i]).sum();
            y[k] = y[k] / self.pivots[k] - known;
            vector[self.order[k]] = y[k];
        }
    }
}

/// An approximate minimum degree ordering and its inverse, for the sparsity pattern `places`.
#[derive(Debug, Default)]
pub(crate) struct Ordering {
    places: Vec<(u32, u32)>,
    order: Vec<usize>,
    position: Vec<usize>,
    /// The predicted number of multiplications of the factorization.
    work: f64,
}

impl Ordering {
    fn new(upper: &Columns, places: Vec<(u32, u32)>) -> Option<Self> {
        // The `amd` crate needs each entry exactly once, including the diagonal.
        let size = upper.starts.len() - 1;
        let (mut starts, mut rows, mut column) = (vec![0], Vec::new(), Vec::new());
        for k in 0..size {
            column.extend(upper.column(k).map(|(row, _)| row).chain([k]));
            column.sort_unstable();
            column.dedup();
            rows.append(&mut column);
            starts.push(rows.len());
        }
        let (order, position, info) =
            amd::order(size, &starts, &rows, &amd::Control::default()).ok()?;
        let work = info.n_mult_subs_ldl as f64;
        Some(Self {
            places,
            order,
            position,
            work,
        })
    }
}

/// Each column's parent in the elimination tree, and its number of entries in L.
fn elimination_tree(upper: &Columns, size: usize) -> (Vec<usize>, Vec<usize>) {
    let (mut parents, mut lengths) = (vec![NONE; size], vec![0; size]);
    let mut visited = vec![NONE; size];
    for k in 0..size {
        visited[k] = k;
        for (mut i, _) in upper.column(k) {
            while visited[i] != k {
                if parents[i] == NONE {
                    parents[i] = k;
                }
                lengths[i] += 1;
                visited[i] = k;
                i = parents[i];
            }
        }
    }
    (parents, lengths)
}
