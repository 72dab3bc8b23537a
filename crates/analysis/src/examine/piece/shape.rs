//! Convexity by the rules of composition, with monotonicity taken from the actual ranges.
//!
//! These decide what interval Hessians cannot: `x²/y` and `−√(xy)` are flat along a ray everywhere.

use std::collections::BTreeMap;

use saddlesim_model::Unary;

use super::graph::{Graph, Op};
use crate::examine::interval::Interval;
use crate::examine::sparse::add_up;

/// Exponents such as 0.1, 0.2 and 0.7 add up to 1 only within this.
const EXPONENT_ROUNDING: f64 = 1e-14;

/// What is proven of one operation.
#[derive(Clone, Default)]
struct Shape {
    convex: bool,
    concave: bool,
    /// It is positive and its logarithm is convex.
    log_convex: bool,
    /// It is at least 0 and its square root is convex.
    root_convex: bool,
    /// Its magnitude is a constant times the product of `|operation|^exponent` over these.
    factors: Vec<(usize, f64)>,
}

/// Whether the rules prove the graph convex, given each operation's range.
pub fn is_convex(graph: &Graph, values: &[Interval]) -> bool {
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

struct Rules<'a> {
    graph: &'a Graph,
    values: &'a [Interval],
    shapes: Vec<Shape>,
    /// The first line with each direction and zero; the later ones are multiples of it.
    lines: BTreeMap<(usize, u64), usize>,
}

impl Rules<'_> {
    /// Whether a function with slopes in `slope` keeps the operand's convexity, and its concavity.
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

    /// Whether the operation's magnitude is convex, and whether it is concave.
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
        let bend = self.values[a].image(|a| function.curvature(a));
        let (convex, concave) = self.through(a, self.values[a].image(|a| function.slope(a)));
        // A second derivative that underflows to 0 must not make the function look straight.
        let (upward, downward) = match function {
            Unary::Exp | Unary::Softplus | Unary::Huber(_) | Unary::PositivePow(_) => (true, false),
            Unary::Log | Unary::Log1p | Unary::Sqrt => (false, true),
            Unary::Pow(_) => (
                bend.lo >= 0.0 && bend.hi > 0.0,
                bend.hi <= 0.0 && bend.lo < 0.0,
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

    /// Whether the product is `u · log(u / v)` for a positive line `u` and a concave `v`.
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

    /// `Π uᵢ^pᵢ` is concave if all `pᵢ > 0` and `Σ pᵢ ≤ 1`. It is convex if all are negative, or
    /// all but one and `Σ pᵢ ≥ 1`.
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
