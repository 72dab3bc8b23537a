//! Enclosures of a graph's Hessian by its directions.
//!
//! The Hessian is a sum over the curved operations: the adjoint, times the operation's own second
//! derivative, times the outer product of its operands' gradients.

use saddlesim_model::Unary;

use super::graph::{Graph, Op};
use super::jet::{Jet, softmax};
use crate::examine::interval::Interval;
use crate::examine::sparse::{self, add_up};

/// The most directions, and operands of `logsumexp`, for which the whole Hessian is enclosed.
const DENSE_LIMIT: usize = 8;

type Gradient = [(usize, Interval)];

/// Intervals such that `diag(lo) ⪯ Hessian ⪯ diag(hi)` all over the cell that `jet` was run on.
pub fn envelope(graph: &Graph, jet: &Jet) -> Vec<Interval> {
    let mut envelope = by_operation(graph, jet);
    let scalar = envelope.len() == 1 && !graph.ops.iter().any(|op| matches!(op, Op::LogSumExp(_)));
    if let Some(hessian) = (!scalar).then(|| Hessian::new(graph, jet)).flatten() {
        keep_tighter(&mut envelope, &hessian.discs());
    }
    envelope
}

/// Two diagonal bounds cannot be mixed entry by entry, but each side may pick its own.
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
fn by_operation(graph: &Graph, jet: &Jet) -> Vec<Interval> {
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
    for (op, &adjoint) in graph.ops.iter().zip(&jet.adjoints) {
        match *op {
            Op::Line(_) | Op::Sum { .. } => {}
            Op::Mul(a, b) => match (jet.partials(a), jet.partials(b)) {
                (&[(j, a)], &[(k, b)]) if j == k => envelope[k] += adjoint * a * b * 2.0,
                (a, b) => {
                    let bound =
                        Interval::plus_or_minus(adjoint.magnitude()) * length(a) * length(b);
                    a.iter().chain(b).for_each(|&(k, _)| envelope[k] += bound);
                }
            },
            Op::Unary(function, a) => {
                let (argument, gradient) = (jet.values[a], jet.partials(a));
                let bend = argument.image(|a| function.curvature(a));
                let radial = gradient.len() > 1 || !bend.is_finite();
                let Some((constant, squares)) = radial.then(|| graph.as_squares(a)).flatten()
                else {
                    add_outer(&mut envelope, adjoint * bend, gradient);
                    continue;
                };
                // For s = c + Σ squares, Cauchy and Schwarz give ∇s∇sᵀ ⪯ 2(s − c)∇²s.
                let mut scaled = bend * (argument - Interval::point(constant));
                if let Unary::Pow(p) = function {
                    let whole = argument.image(|s| p * (p - 1.0) * libm::pow(s, p - 1.0));
                    scaled = scaled.within(whole * Interval::UNIT);
                }
                for (k, half) in squares {
                    envelope[k] += adjoint * scaled * Interval::UNIT * (4.0 * half);
                }
            }
            Op::LogSumExp(ref operands) => {
                // diag(p) − ppᵀ lies below both diag(p) and diag(2p(1 − p)).
                let shares = softmax(operands, &jet.values);
                let all_small = shares.iter().all(|share| share.hi < 0.5);
                for (&a, share) in operands.iter().zip(shares) {
                    let p = Interval::point(0.5).within(share).lo;
                    let bound = if all_small { p } else { 2.0 * p * (1.0 - p) };
                    add_outer(
                        &mut envelope,
                        adjoint * Interval::new(0.0, bound),
                        jet.partials(a),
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
    /// `None` if the graph is too large for this.
    pub fn new(graph: &Graph, jet: &Jet) -> Option<Self> {
        let size = graph.directions.len();
        let entries = (size <= DENSE_LIMIT).then(|| vec![Interval::ZERO; size * size])?;
        let mut hessian = Self { size, entries };
        for (op, &adjoint) in graph.ops.iter().zip(&jet.adjoints) {
            match *op {
                Op::Line(_) | Op::Sum { .. } => {}
                Op::Mul(a, b) => {
                    for &(j, left) in jet.partials(a) {
                        for &(k, right) in jet.partials(b) {
                            hessian.entries[j * size + k] += adjoint * left * right;
                            hessian.entries[k * size + j] += adjoint * left * right;
                        }
                    }
                }
                Op::Unary(function, a) => {
                    let bend = jet.values[a].image(|a| function.curvature(a));
                    hessian.add_outer(adjoint * bend, jet.partials(a));
                }
                Op::LogSumExp(ref operands) if operands.len() > DENSE_LIMIT => return None,
                Op::LogSumExp(ref operands) => hessian.add_log_sum_exp(adjoint, operands, jet),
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

    /// The covariance of the operands' gradients, as a sum over pairs.
    fn add_log_sum_exp(&mut self, adjoint: Interval, operands: &[usize], jet: &Jet) {
        let shares = softmax(operands, &jet.values);
        for (i, &a) in operands.iter().enumerate() {
            for (j, &b) in operands[..i].iter().enumerate() {
                let mut difference = jet.partials(a).to_vec();
                difference.extend(jet.partials(b).iter().map(|&(k, d)| (k, d * -1.0)));
                add_up(&mut difference);
                let weight = (shares[i] * shares[j]).within(Interval::new(0.0, 0.25));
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

    /// Whether elimination shows every matrix in it semidefinite on the given directions.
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
