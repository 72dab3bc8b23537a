//! Looks for a Q with `Q − ΦᵀQΦ ≻ 0` for a few matrices Φ, by a primal-dual interior-point method.
//!
//! It maximizes t subject to `Q − ΦᵀQΦ ⪰ t·W` for each Φ and its weight W, with the trace of Q
//! fixed. It uses the Helmberg–Kojima–Monteiro direction and Mehrotra's corrector. No library is
//! used, because Rust's solvers for semidefinite programs need LAPACK.

use nalgebra::DVector;

use crate::stability::matrix::{
    Matrix, cholesky, congruence, identity, inverse_of_lower, product, symmetric,
};

const MOST_ITERATIONS: usize = 40;
/// A step goes at most this share of the distance to the boundary of the semidefinite cone.
const STEP_SHARE: f64 = 0.95;

type Vector = DVector<f64>;

/// One constraint, `sym(leftᵀ · Q · right) − t·I ⪰ 0`, where `sym(M) = (M + Mᵀ)/2`.
pub(super) struct Condition {
    left: Matrix,
    right: Matrix,
}

impl Condition {
    /// Takes `I − Φ`, and `reference = I − Φ₀` for a Φ₀ of norm below 1. The weight is `W = I −
    /// Φ₀ᵀΦ₀`, so that each mode gets a margin in proportion to its rate of decay.
    pub fn new(loss: Matrix, reference: &Matrix) -> Option<Self> {
        let back = reference.transpose();
        let weight = cholesky(reference + &back - product(&back, reference))?;
        let scale = inverse_of_lower(&weight).transpose();
        // Q − ΦᵀQΦ = sym((I − Φ)ᵀ Q (I + Φ)). The right side has no cancellation when Φ is close to
        // I.
        Some(Self {
            left: product(&loss, &scale),
            right: product(&(identity(loss.nrows()) * 2.0 - loss), &scale),
        })
    }

    /// The matrix that must be semidefinite. The unknowns are Q's upper triangle, and then t.
    fn at(&self, unknowns: &Vector) -> Matrix {
        let (size, t) = (self.left.nrows(), unknowns[unknowns.len() - 1]);
        let q = unpack(unknowns, size);
        symmetric(&product(&self.left.transpose(), &product(&q, &self.right))) - identity(size) * t
    }

    /// The adjoint of [`Condition::at`].
    fn adjoint(&self, x: &Matrix) -> Vector {
        let full = product(&product(&self.left, &symmetric(x)), &self.right.transpose());
        let entries = upper_triangle(x.nrows()).map(|(i, j)| full[(i, j)] + full[(j, i)]);
        Vector::from_vec(entries.chain([-x.trace()]).collect())
    }

    /// Adds this constraint's part of the normal equations: the lower triangle of the matrix of `y
    /// ↦ adjoint(x · at(y) · inverse)`.
    fn add_normal(&self, x: &Matrix, inverse: &Matrix, normal: &mut Matrix) {
        let (size, count) = (x.nrows(), normal.nrows());
        let (u, v) = (&self.left, &self.right);
        let between = |a, middle, b: &Matrix| product(&product(a, middle), &b.transpose());
        let factors = [(u, u, v, v), (v, v, u, u), (u, v, v, u), (v, u, u, v)]
            .map(|(a, b, c, d)| [between(a, x, b), between(c, inverse, d)]);
        let columns = normal.as_mut_slice().chunks_exact_mut(count);
        for ((k, l), column) in upper_triangle(size).zip(columns) {
            for [p, q] in &factors {
                let [pk, pl, qk, ql] = [(p, k), (p, l), (q, k), (q, l)]
                    .map(|(matrix, c)| &matrix.as_slice()[c * size..][..size]);
                for j in l..size {
                    let sums = column[j * (j + 1) / 2..][..=j].iter_mut();
                    for ((((sum, a), b), c), d) in sums.zip(pk).zip(pl).zip(qk).zip(ql) {
                        *sum += 0.25 * (a * ql[j] + b * qk[j] + c * pl[j] + d * pk[j]);
                    }
                }
            }
        }
        let last = self.adjoint(&product(x, inverse));
        (0..count).for_each(|k| normal[(count - 1, k)] -= last[k]);
    }
}

/// The indices (i, j) of the upper triangle, column by column. The unknown at (i, j) multiplies
/// `eᵢeⱼᵀ + eⱼeᵢᵀ`.
fn upper_triangle(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|j| (0..=j).map(move |i| (i, j)))
}

fn unpack(unknowns: &Vector, size: usize) -> Matrix {
    let mut q = Matrix::zeros(size, size);
    for ((i, j), value) in upper_triangle(size).zip(unknowns) {
        q[(i, j)] += value;
        q[(j, i)] += value;
    }
    q
}

/// The longest step of 1, 0.8, 0.64, … that keeps all matrices well inside the cone.
fn step_length(points: &[Matrix], steps: &[Matrix]) -> f64 {
    let mut length = 1.0;
    for (point, step) in points.iter().zip(steps) {
        while length > 1e-6 && cholesky(point + step * (length / STEP_SHARE)).is_none() {
            length *= 0.8;
        }
    }
    length
}

/// Returns a Q that meets all conditions up to rounding, if one is found. The multiplications spent
/// are subtracted from `work`.
pub(super) fn search(conditions: &[Condition], work: &mut f64) -> Option<Matrix> {
    let size = conditions[0].left.nrows();
    let (t, order) = (size * (size + 1) / 2, (size * conditions.len()) as f64);
    let trace = upper_triangle(size).map(|(i, j)| f64::from(i == j));
    let trace = Vector::from_vec(trace.chain([0.0]).collect());
    let at = |unknowns: &Vector| Vec::from_iter(conditions.iter().map(|c| c.at(unknowns)));
    let mut unknowns = &trace * 0.5;
    unknowns[t] = -2.0 * at(&unknowns).iter().map(Matrix::norm).fold(1.0, f64::max);
    let mut multipliers = vec![identity(size) / order; conditions.len()];
    let mut infeasibility = 1.0;

    for _ in 0..MOST_ITERATIONS {
        let slacks = at(&unknowns);
        let gap: f64 = multipliers.iter().zip(&slacks).map(|(x, s)| x.dot(s)).sum();
        // The best t is at most t + gap, once the multipliers are feasible.
        let is_hopeless = infeasibility < 1e-6 && (unknowns[t] + 1.1 * gap < 0.0 || gap < 1e-9);
        *work -= (t as f64).powi(3) / 6.0 + 8.0 * (conditions.len() * t * t) as f64;
        if unknowns[t] > gap || is_hopeless || *work < 0.0 {
            break;
        }
        let invert = |s: &Matrix| {
            Some(congruence(
                &inverse_of_lower(&cholesky(s.clone())?).transpose(),
                &identity(size),
            ))
        };
        let Some(inverses) = slacks.iter().map(invert).collect::<Option<Vec<_>>>() else {
            break;
        };
        let mut normal = Matrix::zeros(t + 1, t + 1);
        for ((condition, x), inverse) in conditions.iter().zip(&multipliers).zip(&inverses) {
            condition.add_normal(x, inverse, &mut normal);
        }
        // Every step keeps the trace of Q, so adding a multiple of trace·traceᵀ changes no step. It
        // makes the matrix positive definite.
        let weight = normal
            .diagonal()
            .iter()
            .take(t)
            .fold(f64::INFINITY, |a, &b| a.min(b));
        normal.ger(weight, &trace, &trace, 1.0);
        (0..=t).for_each(|k| normal[(k, k)] *= 1.0 + 1e-13);
        let Some(factor) = cholesky(normal) else {
            break;
        };
        let solve = |right: &Vector| {
            factor.tr_solve_lower_triangular_unchecked(
                &factor.solve_lower_triangular_unchecked(right),
            )
        };
        let along_trace = solve(&trace);
        let direction = |targets: &[Matrix]| {
            let adjoints = conditions
                .iter()
                .zip(targets)
                .map(|(c, centering)| c.adjoint(centering));
            let mut right = adjoints.fold(Vector::zeros(t + 1), |sum, next| sum + next);
            right[t] += 1.0;
            let mut step = solve(&right);
            step -= &along_trace * (step.dot(&trace) / along_trace.dot(&trace));
            let of_slacks = at(&step);
            let of_multiplier = |k: usize| {
                let x = &multipliers[k];
                symmetric(&(&targets[k] - x - product(&product(x, &of_slacks[k]), &inverses[k])))
            };
            let of_multipliers = Vec::from_iter((0..targets.len()).map(of_multiplier));
            let lengths = [
                step_length(&multipliers, &of_multipliers),
                step_length(&slacks, &of_slacks),
            ];
            (step, of_multipliers, of_slacks, lengths)
        };

        let (_, dx, ds, [primal, dual]) = direction(&vec![Matrix::zeros(size, size); slacks.len()]);
        let each = 0..slacks.len();
        let left =
            |k: usize| (&multipliers[k] + &dx[k] * primal).dot(&(&slacks[k] + &ds[k] * dual));
        let share = each.clone().map(left).sum::<f64>() / gap;
        let target = (share * share).clamp(1e-3, 1.0) * gap / order;
        let centering = |k: usize| {
            product(
                &(identity(size) * target - product(&dx[k], &ds[k])),
                &inverses[k],
            )
        };
        let (step, dx, _, [primal, dual]) = direction(&Vec::from_iter(each.map(centering)));
        if primal.max(dual) <= 1e-6 {
            break;
        }
        unknowns += step * dual;
        multipliers
            .iter_mut()
            .zip(dx)
            .for_each(|(x, dx)| *x += dx * primal);
        infeasibility *= 1.0 - primal;
    }
    (unknowns[t] > 0.0).then(|| unpack(&unknowns, size))
}
