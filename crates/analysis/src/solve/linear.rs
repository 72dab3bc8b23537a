//! Newton's equations on a face of X, by preconditioned conjugate gradients.

use saddlesim_model::cores;

use super::curvature::Curvature;
use super::face::Face;
use super::ldl::{Ldl, Ordering};
use super::measures::dot;
use super::stripes::{Striped, dot_of_stripes, each_stripe, stripe_width};

/// Up to this many moving variables, factoring is tried first.
const ALWAYS_FACTORED: usize = 1_000;
/// Up to this many, it is tried once the diagonal has failed. Past them, ordering a matrix that
/// fills in takes too long, so it must be a narrow band and the diagonal must keep failing.
const READILY_FACTORED: usize = 30_000;
const NARROW_BAND: usize = 2_000;
const MANY_FAILURES: usize = 15;
/// A factorization may cost this many products with the matrix, or [`AFFORDABLE`] multiplications.
const PRODUCTS_PER_FACTORIZATION: f64 = 500.0;
const AFFORDABLE: f64 = 1e9;
const DIAGONAL_ITERATIONS: usize = 80;
const FACTORED_ITERATIONS: usize = 30;

/// Solves one system after another, and learns which preconditioner they need.
#[derive(Debug, Default)]
pub(super) struct LinearSolver {
    diagonal_failures: usize,
    factors_are_too_large: bool,
    ordering: Ordering,
    /// Whether the last solve used a factorization.
    pub is_factoring: bool,
    /// By how much the residual should fall when only the diagonal preconditions.
    reduction: f64,
    /// The residual energy that is small enough for this step, once its first solve has begun.
    goal: Option<f64>,
    /// About how many multiplications all solves took.
    pub work: f64,
}

enum Preconditioner {
    /// The inverse of the diagonal.
    Diagonal(Vec<f64>),
    /// The factors, and the variable behind each of their first rows.
    Factors(Ldl, Vec<usize>),
}

/// The matrix has a direction of zero or negative curvature.
pub(super) struct Indefinite;

impl LinearSolver {
    /// Takes over what a solver for another part of the same problem has found out.
    pub fn learn_from(&mut self, other: &Self) {
        self.diagonal_failures = other.diagonal_failures;
        self.factors_are_too_large = other.factors_are_too_large;
    }

    /// Lets the next solve set the accuracy for those after it, which only correct it.
    /// Accuracy pays only once Newton's method `is_converging`.
    pub fn begin_step(&mut self, is_converging: bool) {
        self.reduction = if is_converging { 3e-3 } else { 5e-2 };
        self.goal = None;
    }

    /// Moves `step` along the face towards the minimum of `gradientᵀstep + stepᵀ·matrix·step/2`.
    pub fn improve(
        &mut self,
        matrix: &Curvature,
        face: &Face,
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

    /// Returns whether the residual fell far enough.
    fn iterate(
        &mut self,
        matrix: &Curvature,
        face: &Face,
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
        let (mut product, striped) = (zeros(), Striped::new(matrix));
        let width = stripe_width(step.len());
        striped.multiply(step, &mut residual);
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
            let parts = direction.chunks_mut(width).zip(scaled.chunks(width));
            each_stripe(parts, |(direction, scaled)| {
                (direction.iter_mut().zip(scaled)).for_each(|(d, z)| *d = keep * *d - z);
            });
            let curvature = striped.multiply(&direction, &mut product);
            self.work += (matrix.size() + extra_work + 5 * step.len()) as f64;
            if curvature <= 0.0 || curvature.is_nan() {
                return if iteration == 0 {
                    Err(Indefinite)
                } else {
                    Ok(true)
                };
            }
            let length = energy / curvature;
            let parts = step.chunks_mut(width).zip(direction.chunks(width));
            each_stripe(parts, |(step, direction)| {
                (step.iter_mut().zip(direction)).for_each(|(s, d)| *s += length * d);
            });
            previous = energy;
            energy = preconditioner.update(face, [&mut residual, &mut scaled], length, &product);
        }
        Ok(false)
    }
}

impl Preconditioner {
    /// Adds `length · change` to the residual, on the face, and scales it. Returns its energy.
    fn update(
        &self,
        face: &Face,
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
        // Each entry stands alone, so one pass does it all.
        let width = stripe_width(change.len());
        let results = residual.chunks_mut(width).zip(scaled.chunks_mut(width));
        let parts = cores::parts(change.len(), width).zip(results);
        dot_of_stripes(parts, |(part, (residual, scaled))| {
            let given = change[part.clone()].iter().zip(&inverse[part.clone()]);
            let results = residual.iter_mut().zip(&mut *scaled).zip(&face.free[part]);
            for (((r, z), &free), (c, d)) in results.zip(given) {
                let moved = *r + length * c;
                (*r, *z) = if free { (moved, moved * d) } else { (0.0, 0.0) };
            }
            [residual, scaled]
        })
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

/// Factors `[H Jᵀ; J −1/w]`, whose inverse begins with that of `H + JᵀwJ` and which stays sparse
/// when the rows of `J` are long. The face's normals join `J` as stiff rows.
fn factor(
    matrix: &Curvature,
    full_diagonal: &[f64],
    face: &Face,
    moving: &[usize],
    ordering: &mut Ordering,
) -> Option<Ldl> {
    let mut nodes = vec![None; full_diagonal.len()];
    for (node, &i) in moving.iter().enumerate() {
        nodes[i] = Some(node as u32);
    }
    // The floor keeps a variable without curvature of its own from wiping out its rows' digits.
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
            100.0 * super::measures::largest(plane.block.clone().map(|i| full_diagonal[i]));
        add_row(
            stiffness,
            &mut plane.block.clone().map(|i| (i, face.normals[i])),
        );
    }
    let max_work = AFFORDABLE.max(PRODUCTS_PER_FACTORIZATION * matrix.size() as f64);
    Ldl::ordered_by(ordering, &diagonal, &entries, max_work)
}
