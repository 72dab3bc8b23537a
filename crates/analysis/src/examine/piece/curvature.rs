//! Enclosures of a graph's Hessian with respect to its directions.
//!
//! The Hessian is a sum over the nonlinear operations. Each contributes its adjoint, times its own
//! second derivative, times the outer product of its operands' gradients.

use saddlesim_model::Unary;

use super::enclosure::{Enclosure, softmax};
use super::graph::{Op, TermGraph};
use crate::examine::interval::Interval;
use crate::examine::matrix::sparse::{self, add_up};

/// The full interval Hessian is formed only up to this many directions, and this many operands of a
/// `logsumexp`.
const DENSE_LIMIT: usize = 8;

type Gradient = [(usize, Interval)];

/// Intervals such that `diag(lo) ⪯ Hessian ⪯ diag(hi)` on the whole cell that `enclosure` was
/// evaluated on.
pub fn envelope(graph: &TermGraph, enclosure: &Enclosure) -> Vec<Interval> {
    let mut envelope = by_operation(graph, enclosure);
    let scalar = envelope.len() == 1 && !graph.ops.iter().any(|op| matches!(op, Op::LogSumExp(_)));
    if let Some(hessian) = (!scalar).then(|| Hessian::new(graph, enclosure)).flatten() {
        keep_tighter(&mut envelope, &hessian.discs());
    }
    envelope
}

/// Keeps the tighter of two diagonal bounds. Mixing them entry by entry would not give a valid
/// bound, but the lower and the upper side can be chosen independently.
pub fn keep_tighter(envelope: &mut [Interval], other: &[Interval]) {
    let looseness = |bounds: &[Interval]| {
        let hull = bounds.iter().copied().fold(Interval::EMPTY, Interval::hull);
        let sum: Interval = bounds.iter().copied().sum();
        [(-hull.lo, -sum.lo), (hull.hi, sum.hi)]
    };
    let (own, rival) = (looseness(envelope), looseness(other));
    for (bound, other) in envelope.iter_mut().zip(other) {
        bound.lo = if rival[0] < own[0] {
            other.lo
        } else {
            bound.lo
        };
        bound.hi = if rival[1] < own[1] {
            other.hi
        } else {
            bound.hi
        };
    }
}

fn length(gradient: &Gradient) -> f64 {
    sparse::length(gradient.iter().map(|term| term.1.magnitude()))
}

/// Bounds each operation's summand of the Hessian by a diagonal matrix, in linear time.
fn by_operation(graph: &TermGraph, enclosure: &Enclosure) -> Vec<Interval> {
    let mut envelope = vec![Interval::ZERO; graph.directions.len()];
    let add_outer = |envelope: &mut [Interval], weight: Interval, gradient: &Gradient| {
        let size = match gradient {
            [(_, only)] => only.square(),
            _ => Interval::new(0.0, length(gradient)).square(),
        };
        gradient
            .iter()
            .for_each(|&(k, _)| envelope[k] += weight * size);
    };
    for (op, &adjoint) in graph.ops.iter().zip(&enclosure.adjoints) {
        match *op {
            Op::Line(_) | Op::Sum { .. } => {}
            Op::Mul(a, b) => match (enclosure.partials(a), enclosure.partials(b)) {
                (&[(j, a)], &[(k, b)]) if j == k => envelope[k] += adjoint * a * b * 2.0,
                (a, b) => {
                    let bound =
                        Interval::plus_or_minus(adjoint.magnitude()) * length(a) * length(b);
                    a.iter().chain(b).for_each(|&(k, _)| envelope[k] += bound);
                }
            },
            Op::Unary(function, a) => {
                let (argument, gradient) = (enclosure.values[a], enclosure.partials(a));
                let second_derivative = argument.image(|a| function.curvature(a));
                let radial = gradient.len() > 1 || !second_derivative.is_finite();
                let Some((constant, squares)) = radial.then(|| graph.as_squares(a)).flatten()
                else {
                    add_outer(&mut envelope, adjoint * second_derivative, gradient);
                    continue;
                };
                // For s = c + Σ squares, the Cauchy–Schwarz inequality gives ∇s∇sᵀ ⪯ 2(s − c)∇²s.
                let mut scaled = second_derivative * (argument - Interval::point(constant));
                if let Unary::Pow(p) = function {
                    let whole = argument.image(|s| p * (p - 1.0) * libm::pow(s, p - 1.0));
                    scaled = scaled.within(whole * Interval::UNIT);
                }
                for (k, half) in squares {
                    envelope[k] += adjoint * scaled * Interval::UNIT * (4.0 * half);
                }
            }
            Op::LogSumExp(ref operands) => {
                // The Hessian of logsumexp is diag(p) − ppᵀ for the softmax weights p. Both diag(p)
                // and diag(2p(1 − p)) bound it from above.
                let fractions = softmax(operands, &enclosure.values);
                let all_small = fractions.iter().all(|fraction| fraction.hi < 0.5);
                for (&a, fraction) in operands.iter().zip(fractions) {
                    let p = Interval::point(0.5).within(fraction).lo;
                    let bound = if all_small { p } else { 2.0 * p * (1.0 - p) };
                    add_outer(
                        &mut envelope,
                        adjoint * Interval::new(0.0, bound),
                        enclosure.partials(a),
                    );
                }
            }
        }
    }
    envelope
}

/// A small symmetric interval matrix.
pub struct Hessian {
    size: usize,
    entries: Vec<Interval>,
}

impl Hessian {
    /// Encloses the graph's Hessian on a cell. `None` if the graph exceeds [`DENSE_LIMIT`].
    pub fn new(graph: &TermGraph, enclosure: &Enclosure) -> Option<Self> {
        let size = graph.directions.len();
        let entries = (size <= DENSE_LIMIT).then(|| vec![Interval::ZERO; size * size])?;
        let mut hessian = Self { size, entries };
        for (op, &adjoint) in graph.ops.iter().zip(&enclosure.adjoints) {
            match *op {
                Op::Line(_) | Op::Sum { .. } => {}
                Op::Mul(a, b) => {
                    for &(j, left) in enclosure.partials(a) {
                        for &(k, right) in enclosure.partials(b) {
                            hessian.entries[j * size + k] += adjoint * left * right;
                            hessian.entries[k * size + j] += adjoint * left * right;
                        }
                    }
                }
                Op::Unary(function, a) => {
                    let second_derivative = enclosure.values[a].image(|a| function.curvature(a));
                    hessian.add_outer(adjoint * second_derivative, enclosure.partials(a));
                }
                Op::LogSumExp(ref operands) if operands.len() > DENSE_LIMIT => return None,
                Op::LogSumExp(ref operands) => {
                    hessian.add_log_sum_exp(adjoint, operands, enclosure)
                }
            }
        }
        Some(hessian)
    }

    fn add_outer(&mut self, weight: Interval, gradient: &Gradient) {
        for &(j, a) in gradient {
            for &(k, b) in gradient {
                self.entries[j * self.size + k] += weight * if j == k { a.square() } else { a * b };
            }
        }
    }

    /// Adds the Hessian of a `logsumexp`, written as `Σ_{i>j} pᵢpⱼ (∇uᵢ − ∇uⱼ)(∇uᵢ − ∇uⱼ)ᵀ` for its
    /// operands u and softmax weights p.
    fn add_log_sum_exp(&mut self, adjoint: Interval, operands: &[usize], enclosure: &Enclosure) {
        let fractions = softmax(operands, &enclosure.values);
        for (i, &a) in operands.iter().enumerate() {
            for (j, &b) in operands[..i].iter().enumerate() {
                let mut difference = enclosure.partials(a).to_vec();
                difference.extend(enclosure.partials(b).iter().map(|&(k, d)| (k, d * -1.0)));
                add_up(&mut difference);
                let weight = (fractions[i] * fractions[j]).within(Interval::new(0.0, 0.25));
                self.add_outer(adjoint * weight, &difference);
            }
        }
    }

    /// Gershgorin's interval for each row.
    fn discs(&self) -> Vec<Interval> {
        let disc = |j: usize| {
            let row = self.entries[j * self.size..][..self.size]
                .iter()
                .enumerate();
            row.map(|(k, &h)| {
                if j == k {
                    h
                } else {
                    Interval::plus_or_minus(h.magnitude())
                }
            })
            .sum()
        };
        (0..self.size).map(disc).collect()
    }

    /// Whether interval Cholesky elimination proves that every matrix in the enclosure is positive
    /// semidefinite on the given directions.
    pub fn eliminates(mut self, directions: &[usize]) -> bool {
        let size = self.size;
        for (at, &i) in directions.iter().enumerate() {
            let (pivot, rest) = (self.entries[i * size + i], &directions[at + 1..]);
            let alone = rest
                .iter()
                .all(|&j| self.entries[i * size + j] == Interval::ZERO);
            if pivot.lo < 0.0 || (pivot.lo == 0.0 && !alone) {
                return false;
            }
            let row: Vec<_> = rest
                .iter()
                .map(|&j| (j, self.entries[i * size + j]))
                .collect();
            self.add_outer(pivot.image(|p| -1.0 / p), &row);
        }
        true
    }
}
