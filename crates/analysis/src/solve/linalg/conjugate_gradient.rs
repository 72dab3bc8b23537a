//! Solves the Newton equations on the active face of X by preconditioned conjugate gradients. The
//! preconditioner is the diagonal or a sparse LDLᵀ factorization.

use super::ldl::{Ldl, Ordering};
use super::matrix::SparseSymmetric;
use crate::solve::face::ActiveFace;
use crate::solve::measures::dot;

/// With at most this many free variables, the factorization is used from the start.
const ALWAYS_FACTORED: usize = 1_000;
/// With at most this many free variables, the factorization is used once the diagonal
/// preconditioner has failed to converge. With more, even ordering a matrix that fills in takes too
/// long. The matrix must then have bandwidth `NARROW_BAND`, and the diagonal must have failed
/// `MANY_FAILURES` times.
const READILY_FACTORED: usize = 30_000;
const NARROW_BAND: usize = 2_000;
const MANY_FAILURES: usize = 15;
/// A factorization may cost as much as this many matrix-vector products, or [`AFFORDABLE`]
/// multiplications if that is more.
const PRODUCTS_PER_FACTORIZATION: f64 = 500.0;
const AFFORDABLE: f64 = 1e9;
const DIAGONAL_ITERATIONS: usize = 80;
const FACTORED_ITERATIONS: usize = 30;

/// Solves a sequence of related systems, and remembers which preconditioner they need.
#[derive(Debug, Default)]
pub(crate) struct LinearSolver {
    diagonal_failures: usize,
    factors_are_too_large: bool,
    ordering: Ordering,
    /// Whether the last solve used a factorization.
    pub is_factoring: bool,
    /// The factor by which the residual must shrink under the diagonal preconditioner.
    reduction: f64,
    /// The target for `rᵀM⁻¹r`, with the residual r and preconditioner M. The first solve of each
    /// Newton step sets it.
    goal: Option<f64>,
    /// About how many multiplications all solves took.
    pub work: f64,
}

enum Preconditioner {
    /// The inverse of the diagonal.
    Diagonal(Vec<f64>),
    /// The factorization, and the variable that each of its leading rows belongs to.
    Factors(Ldl, Vec<usize>),
}

/// The matrix has a direction of zero or negative curvature.
pub(crate) struct Indefinite;

impl LinearSolver {
    /// Copies the choice of preconditioner from a solver for another part of the same problem.
    pub fn copy_history_from(&mut self, other: &Self) {
        self.diagonal_failures = other.diagonal_failures;
        self.factors_are_too_large = other.factors_are_too_large;
    }

    /// Starts a new Newton step. The next solve sets the absolute accuracy for the following ones,
    /// which only correct it. The accuracy is higher once Newton's method `is_converging`.
    pub fn begin_step(&mut self, is_converging: bool) {
        self.reduction = if is_converging { 3e-3 } else { 5e-2 };
        self.goal = None;
    }

    /// Moves `step` along the face towards the minimum of `gradientᵀstep + stepᵀ·matrix·step/2`.
    pub fn improve(
        &mut self,
        matrix: &SparseSymmetric,
        face: &ActiveFace,
        gradient: &[f64],
        step: &mut [f64],
    ) -> Result<(), Indefinite> {
        let diagonal = matrix.full_diagonal();
        let moving: Vec<usize> = (0..step.len()).filter(|&i| face.free[i]).collect();
        if moving.iter().any(|&i| diagonal[i] <= 0.0) {
            return Err(Indefinite);
        }
        let wanted = if moving.len() <= READILY_FACTORED {
            moving.len() <= ALWAYS_FACTORED || self.diagonal_failures > 0
        } else {
            self.diagonal_failures >= MANY_FAILURES && matrix.is_nearly_banded(NARROW_BAND)
        };
        self.is_factoring = wanted && !self.factors_are_too_large;
        if self.is_factoring {
            if let Some(factors) = factor(matrix, &diagonal, face, &moving, &mut self.ordering) {
                self.work += factors.work + 50.0 * matrix.size() as f64;
                let preconditioner = Preconditioner::Factors(factors, moving);
                return self
                    .iterate(matrix, face, &preconditioner, gradient, step)
                    .map(drop);
            }
            (self.factors_are_too_large, self.is_factoring) = (true, false);
        }
        let inverse = diagonal
            .iter()
            .map(|&d| if d > 0.0 { 1.0 / d } else { 0.0 });
        let preconditioner = Preconditioner::Diagonal(inverse.collect());
        let converged = self.iterate(matrix, face, &preconditioner, gradient, step)?;
        self.diagonal_failures += usize::from(!converged);
        Ok(())
    }

    /// Runs conjugate gradients from `step`. Returns `false` if the iteration limit was reached.
    fn iterate(
        &mut self,
        matrix: &SparseSymmetric,
        face: &ActiveFace,
        preconditioner: &Preconditioner,
        gradient: &[f64],
        step: &mut [f64],
    ) -> Result<bool, Indefinite> {
        let (iterations, reduction, extra_work) = match preconditioner {
            Preconditioner::Diagonal(_) => (DIAGONAL_ITERATIONS, self.reduction, 0),
            Preconditioner::Factors(ldl, _) => (FACTORED_ITERATIONS, 1e-7, 2 * ldl.entry_count()),
        };
        let zeros = || vec![0.0; gradient.len()];
        let (mut residual, mut scaled, mut direction) = (zeros(), zeros(), zeros());
        let mut product = zeros();
        matrix.multiply(step, &mut residual);
        let mut energy = preconditioner.update(face, [&mut residual, &mut scaled], 1.0, gradient);
        let mut previous = f64::INFINITY;
        for iteration in 0..iterations {
            let goal = *self
                .goal
                .get_or_insert(reduction * reduction * energy.abs());
            if energy <= goal || !energy.is_finite() {
                return Ok(true);
            }
            let keep = energy / previous;
            (direction.iter_mut().zip(&scaled)).for_each(|(d, z)| *d = keep * *d - z);
            matrix.multiply(&direction, &mut product);
            let curvature = dot(&direction, &product);
            self.work += (matrix.size() + extra_work + 5 * step.len()) as f64;
            if curvature <= 0.0 || curvature.is_nan() {
                return if iteration == 0 {
                    Err(Indefinite)
                } else {
                    Ok(true)
                };
            }
            let length = energy / curvature;
            (step.iter_mut().zip(&direction)).for_each(|(s, d)| *s += length * d);
            previous = energy;
            energy = preconditioner.update(face, [&mut residual, &mut scaled], length, &product);
        }
        Ok(false)
    }
}

impl Preconditioner {
    /// Adds `length · change` to the residual r and projects it onto the face. Writes `M⁻¹r` into
    /// `scaled`, and returns `rᵀM⁻¹r`.
    fn update(
        &self,
        face: &ActiveFace,
        [residual, scaled]: [&mut [f64]; 2],
        length: f64,
        change: &[f64],
    ) -> f64 {
        let (Self::Diagonal(inverse), []) = (self, &face.planes[..]) else {
            (residual.iter_mut().zip(change)).for_each(|(r, c)| *r += length * c);
            face.project(residual);
            self.apply(residual, scaled);
            face.project(scaled);
            return dot(residual, scaled);
        };
        // With a diagonal preconditioner and no planes the entries are independent, so one pass
        // updates both vectors.
        let results = residual.iter_mut().zip(&mut *scaled).zip(&face.free);
        for (((r, z), &free), (c, d)) in results.zip(change.iter().zip(inverse)) {
            let moved = *r + length * c;
            (*r, *z) = if free { (moved, moved * d) } else { (0.0, 0.0) };
        }
        dot(residual, scaled)
    }

    fn apply(&self, residual: &[f64], scaled: &mut [f64]) {
        match self {
            Self::Diagonal(inverse) => {
                for (entry, (r, d)) in scaled.iter_mut().zip(residual.iter().zip(inverse)) {
                    *entry = r * d;
                }
            }
            Self::Factors(factors, moving) => {
                let mut vector: Vec<f64> = moving.iter().map(|&i| residual[i]).collect();
                vector.resize(factors.size(), 0.0);
                factors.solve(&mut vector);
                moving.iter().zip(vector).for_each(|(&i, v)| scaled[i] = v);
            }
        }
    }
}

/// Factors the augmented matrix `[H Jᵀ; J −1/w]`. The leading block of its inverse is
/// `(H + JᵀwJ)⁻¹`, and it stays sparse when the rows of `J` are long. The face's normals are
/// appended to `J` with large weights.
fn factor(
    matrix: &SparseSymmetric,
    full_diagonal: &[f64],
    face: &ActiveFace,
    moving: &[usize],
    ordering: &mut Ordering,
) -> Option<Ldl> {
    let mut nodes = vec![None; full_diagonal.len()];
    for (node, &i) in moving.iter().enumerate() {
        nodes[i] = Some(node as u32);
    }
    // The lower bound on the pivot prevents a variable without curvature of its own from destroying
    // the accuracy of the rows that contain it.
    let own = |&i: &usize| matrix.diagonal[i].abs().max(1e-12 * full_diagonal[i]);
    let mut diagonal: Vec<f64> = moving.iter().map(own).collect();
    let pair =
        |&(i, j, value): &(u32, u32, f64)| Some((nodes[i as usize]?, nodes[j as usize]?, value));
    let mut entries: Vec<_> = matrix.pairs.iter().filter_map(pair).collect();
    let mut add_row = |weight: f64, row: &mut dyn Iterator<Item = (usize, f64)>| {
        let (node, before) = (diagonal.len() as u32, entries.len());
        entries.extend(row.filter_map(|(i, a)| Some((nodes[i]?, node, a))));
        if entries.len() > before {
            diagonal.push(-1.0 / weight);
        }
    };
    for (row, &weight) in matrix.rows.iter().zip(&matrix.weights) {
        if weight > 0.0 {
            add_row(weight, &mut row.iter().copied());
        }
    }
    for plane in &face.planes {
        let stiffness =
            100.0 * crate::solve::measures::largest(plane.block.clone().map(|i| full_diagonal[i]));
        add_row(
            stiffness,
            &mut plane.block.clone().map(|i| (i, face.normals[i])),
        );
    }
    let max_work = AFFORDABLE.max(PRODUCTS_PER_FACTORIZATION * matrix.size() as f64);
    Ldl::ordered_by(ordering, &diagonal, &entries, max_work)
}
