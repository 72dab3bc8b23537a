//! Proves convexity by composition rules, as in disciplined convex programming, but with
//! monotonicity taken from the actual range of each argument.
//!
//! These rules decide cases that interval Hessians cannot. For example, the Hessians of `x²/y` and
//! `−√(xy)` are singular everywhere, so any enclosure contains indefinite matrices.

use std::collections::BTreeMap;

use saddlesim_model::Unary;

use super::graph::{Op, TermGraph};
use crate::examine::interval::Interval;
use crate::examine::matrix::sparse::add_up;

/// The tolerance for sums of exponents: 0.1, 0.2 and 0.7 sum to 1 only up to rounding.
const EXPONENT_ROUNDING: f64 = 1e-14;

/// What is proven of one operation.
#[derive(Clone, Default)]
struct Shape {
    convex: bool,
    concave: bool,
    /// The operation is positive and its logarithm is convex.
    log_convex: bool,
    /// The operation is nonnegative and its square root is convex.
    root_convex: bool,
    /// `(operation, exponent)` pairs. The absolute value of this operation is a constant times
    /// `Π |operation|^exponent`.
    factors: Vec<(usize, f64)>,
}

/// Whether the rules prove the graph convex, given each operation's range.
pub fn is_convex(graph: &TermGraph, values: &[Interval]) -> bool {
    let mut rules = Rules {
        graph,
        values,
        shapes: Vec::with_capacity(values.len()),
        lines: BTreeMap::new(),
    };
    for (position, &value) in values.iter().enumerate() {
        let mut shape = rules.compose(position);
        if value.is_point() {
            (shape.convex, shape.concave) = (true, true);
            (shape.log_convex, shape.root_convex) = (value.lo > 0.0, value.lo >= 0.0);
        }
        rules.shapes.push(shape);
        rules.apply_monomial_rule(position);
    }
    rules.shapes.last().is_some_and(|shape| shape.convex)
}

/// Applies the rules to the operations in order. `shapes` holds what is proven of those seen so
/// far.
struct Rules<'a> {
    graph: &'a TermGraph,
    values: &'a [Interval],
    shapes: Vec<Shape>,
    /// Maps a direction and a zero crossing to the first affine operation that has them. Later ones
    /// with the same key are multiples of it.
    lines: BTreeMap<(usize, u64), usize>,
}

impl Rules<'_> {
    /// Whether the composition of a convex function with the operand is convex, and whether that of
    /// a concave function is concave, if the outer function's derivative lies in `slope`.
    fn through(&self, operand: usize, slope: Interval) -> (bool, bool) {
        let Shape {
            convex, concave, ..
        } = self.shapes[operand];
        let (may_rise, may_fall) = (slope.hi > 0.0, slope.lo < 0.0);
        (
            (convex || !may_rise) && (concave || !may_fall),
            (concave || !may_rise) && (convex || !may_fall),
        )
    }

    /// Whether the operation's absolute value is convex, and whether it is concave.
    fn magnitude(&self, op: usize) -> (bool, bool) {
        let value = self.values[op];
        let (convex, concave) = self.through(op, value);
        (convex, concave && (value.lo >= 0.0 || value.hi <= 0.0))
    }

    fn compose(&mut self, position: usize) -> Shape {
        let mut shape = Shape {
            factors: vec![(position, 1.0)],
            ..Shape::default()
        };
        match self.graph.ops[position] {
            Op::Line(line) => {
                (shape.convex, shape.concave) = (true, true);
                let key = (line.direction, (line.offset / line.scale + 0.0).to_bits());
                shape.factors[0].0 = *self.lines.entry(key).or_insert(position);
            }
            Op::Sum {
                constant,
                ref operands,
            } => {
                let kept = || {
                    operands
                        .iter()
                        .map(|&(a, w)| self.through(a, Interval::point(w)))
                };
                shape.convex = kept().all(|kept| kept.0);
                shape.concave = kept().all(|kept| kept.1);
                let adds = constant >= 0.0 && operands.iter().all(|operand| operand.1 > 0.0);
                shape.log_convex = adds && operands.iter().all(|o| self.shapes[o.0].log_convex);
                shape.root_convex = adds && operands.iter().all(|o| self.shapes[o.0].root_convex);
                if let (0.0, &[(only, _)]) = (constant, &operands[..]) {
                    shape.factors.clone_from(&self.shapes[only].factors);
                }
            }
            Op::Mul(a, b) => {
                shape.factors = [&self.shapes[a].factors[..], &self.shapes[b].factors].concat();
                add_up(&mut shape.factors);
                for (a, b) in [(a, b), (b, a)] {
                    if self.values[a].is_point() {
                        (shape.convex, shape.concave) = self.through(b, self.values[a]);
                    }
                }
                shape.convex |= self.is_entropy(a, b) || self.is_entropy(b, a);
            }
            Op::Unary(function, a) => self.compose_unary(function, a, &mut shape),
            Op::LogSumExp(ref operands) => {
                shape.convex = operands.iter().all(|&a| self.shapes[a].convex);
            }
        }
        shape
    }

    fn compose_unary(&self, function: Unary, a: usize, shape: &mut Shape) {
        let inner = &self.shapes[a];
        let second_derivative = self.values[a].image(|a| function.curvature(a));
        let (convex, concave) = self.through(a, self.values[a].image(|a| function.slope(a)));
        // The sign comes from the kind of function, because a second derivative that underflows to
        // 0 must not make the function look affine.
        let (upward, downward) = match function {
            Unary::Exp | Unary::Softplus | Unary::Huber(_) | Unary::PositivePow(_) => (true, false),
            Unary::Log | Unary::Log1p | Unary::Sqrt => (false, true),
            Unary::Pow(_) => (
                second_derivative.lo >= 0.0 && second_derivative.hi > 0.0,
                second_derivative.hi <= 0.0 && second_derivative.lo < 0.0,
            ),
        };
        (shape.convex, shape.concave) = (convex && upward, concave && downward);
        let raised = |power: f64| inner.factors.iter().map(|&(b, p)| (b, p * power)).collect();
        match function {
            Unary::Pow(power) => shape.factors = raised(power),
            Unary::Sqrt => shape.factors = raised(0.5),
            Unary::Exp => (shape.log_convex, shape.root_convex) = (inner.convex, inner.convex),
            Unary::Log1p => shape.convex = inner.log_convex,
            Unary::Log => {
                shape.convex = inner.log_convex;
                shape.concave |= inner
                    .factors
                    .iter()
                    .all(|&(b, p)| p > 0.0 && self.magnitude(b).1);
            }
            Unary::PositivePow(_) => shape.root_convex = inner.convex,
            Unary::Softplus | Unary::Huber(_) => {}
        }
    }

    /// Whether the product is the relative entropy `u · log(u / v)`, with a positive affine `u` and
    /// a concave `v`.
    fn is_entropy(&self, line: usize, logarithm: usize) -> bool {
        let ops = &self.graph.ops;
        let (Op::Line(_), &Op::Unary(Unary::Log, ratio)) = (&ops[line], &ops[logarithm]) else {
            return false;
        };
        let (own, factors) = (self.shapes[line].factors[0], &self.shapes[ratio].factors);
        let others = || factors.iter().filter(|&&factor| factor != own);
        self.values[line].lo > 0.0
            && factors.contains(&own)
            && others().all(|&(b, p)| p < 0.0 && self.magnitude(b).1)
            && others().map(|factor| factor.1).sum::<f64>() >= -1.0
    }

    /// The rule for monomials: `Π uᵢ^pᵢ` is concave if all `pᵢ > 0` and `Σ pᵢ ≤ 1`. It is convex if
    /// all exponents are negative, or if all but one are negative and `Σ pᵢ ≥ 1`.
    fn apply_monomial_rule(&mut self, position: usize) {
        let factors = self.shapes[position].factors.iter().copied();
        let varying = factors.filter(|&(b, p)| p != 0.0 && !self.values[b].is_point());
        let rising = || varying.clone().filter(|factor| factor.1 > 0.0);
        let falling = || varying.clone().filter(|factor| factor.1 < 0.0);
        let divisors_concave = falling().all(|(b, _)| self.magnitude(b).1);
        let divisor_degree: f64 = falling().map(|factor| factor.1).sum();
        let convex_to_degree = |least: f64| {
            let enough = |(base, power): (usize, f64)| {
                let reaches = |p: f64| p + divisor_degree >= least - EXPONENT_ROUNDING;
                (self.magnitude(base).0 && reaches(power))
                    || (self.shapes[base].root_convex && reaches(2.0 * power))
            };
            divisors_concave && rising().count() <= 1 && rising().all(enough)
        };
        let log_convex = divisors_concave && rising().all(|(b, _)| self.shapes[b].log_convex);
        let convex = log_convex || convex_to_degree(1.0);
        let root_convex = log_convex || convex_to_degree(2.0);
        let concave = falling().count() == 0
            && rising().all(|(b, _)| self.magnitude(b).1)
            && rising().map(|factor| factor.1).sum::<f64>() <= 1.0 + EXPONENT_ROUNDING;

        let (value, shape) = (self.values[position], &mut self.shapes[position]);
        if value.lo >= 0.0 {
            shape.convex |= convex;
            shape.concave |= concave;
            shape.root_convex |= root_convex;
            shape.log_convex |= log_convex && value.lo > 0.0;
        } else if value.hi <= 0.0 {
            shape.convex |= concave;
            shape.concave |= convex;
        }
    }
}
