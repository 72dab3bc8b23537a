//! Enclosures of a graph's values and first derivatives over a cell.

use std::ops::Range;

use saddlesim_model::{Unary, log_sum_exp};

use super::graph::{Op, TermGraph};
use crate::examine::interval::Interval;
use crate::examine::matrix::sparse::add_up;

/// The results of one interval evaluation. Derivatives are with respect to the graph's directions.
#[derive(Default)]
pub struct Enclosure {
    pub values: Vec<Interval>,
    /// The derivative of the result with respect to each operation, after [`Enclosure::reverse`].
    pub adjoints: Vec<Interval>,
    /// The gradient of the result, after [`Enclosure::reverse`].
    pub gradient: Vec<Interval>,
    spans: Vec<Range<usize>>,
    partials: Vec<(usize, Interval)>,
    pending: Vec<(usize, Interval)>,
}

/// Whether the function has a finite value and a finite derivative on the whole interval.
pub fn is_defined(function: Unary, on: Interval) -> bool {
    let inside = match function {
        Unary::Log | Unary::Sqrt => on.lo > 0.0,
        Unary::Log1p => on.lo > -1.0,
        Unary::Pow(p) if p.fract() == 0.0 => p > 0.0 || on.lo > 0.0 || on.hi < 0.0,
        Unary::Pow(p) => on.lo > 0.0 || (p > 1.0 && on.lo == 0.0),
        Unary::Exp | Unary::Softplus | Unary::Huber(_) | Unary::PositivePow(_) => true,
    };
    let may_overflow = matches!(function, Unary::Pow(_) | Unary::PositivePow(_) | Unary::Exp);
    // Overflow on an unbounded interval is no domain error. It shows up as an infinite constant
    // instead.
    inside && (!may_overflow || !on.is_finite() || on.image(|a| function.value(a)).is_finite())
}

impl Enclosure {
    /// The sparse gradient of one operation.
    pub fn partials(&self, op: usize) -> &[(usize, Interval)] {
        &self.partials[self.spans[op].clone()]
    }

    /// Evaluates the graph over the part of X in which the directions lie in `ranges`. The error is
    /// the index of the first operation that may be undefined there.
    pub fn forward(&mut self, graph: &TermGraph, ranges: &[Interval]) -> Result<(), usize> {
        self.sweep(graph, ranges, |op, value, _| value.within(graph.limits[op]))
    }

    /// Evaluates the graph over all of `ranges` in the mean value form, whose overestimate shrinks
    /// with the square of the cell's width.
    pub fn forward_centered(
        &mut self,
        graph: &TermGraph,
        ranges: &[Interval],
    ) -> Result<(), usize> {
        let middle: Vec<_> = ranges.iter().map(|r| Interval::point(r.middle())).collect();
        self.sweep(graph, &middle, |_, value, _| value)?;
        let anchors = self.values.clone();
        // The margin covers the rounding error of the values at the midpoint. Without it, a tiny
        // cell could be accepted because of rounding alone.
        let offset = |k: usize| {
            ranges[k] - middle[k] + Interval::plus_or_minus(1e-13 * ranges[k].magnitude())
        };
        self.sweep(graph, ranges, |op, value, partials| {
            let changes = partials.iter().map(|&(k, d)| d * offset(k));
            (anchors[op] + changes.sum()).within(value)
        })
    }

    fn sweep(
        &mut self,
        graph: &TermGraph,
        ranges: &[Interval],
        narrow: impl Fn(usize, Interval, &[(usize, Interval)]) -> Interval,
    ) -> Result<(), usize> {
        self.values.clear();
        self.spans.clear();
        self.partials.clear();
        for (position, op) in graph.ops.iter().enumerate() {
            let values = &self.values;
            self.pending.clear();
            let value = match *op {
                Op::Line(line) => {
                    self.pending
                        .push((line.direction, Interval::point(line.scale)));
                    [
                        ranges[line.direction] * line.scale,
                        Interval::point(line.offset),
                    ]
                    .into_iter()
                    .sum()
                }
                Op::Sum {
                    constant,
                    ref operands,
                } => {
                    let summands = operands.iter().map(|&(a, weight)| values[a] * weight);
                    std::iter::once(Interval::point(constant))
                        .chain(summands)
                        .sum()
                }
                Op::Mul(a, b) => values[a] * values[b],
                Op::Unary(function, a) if !is_defined(function, values[a]) => return Err(position),
                Op::Unary(function, a) => values[a].image(|a| function.value(a)),
                Op::LogSumExp(ref operands) => log_sum_exp_range(operands, values),
            };
            local_derivatives(op, values, |a, derivative| {
                let inner = self.partials[self.spans[a].clone()].iter();
                self.pending
                    .extend(inner.map(|&(k, d)| (k, d * derivative)));
            });
            add_up(&mut self.pending);
            self.values.push(narrow(position, value, &self.pending));
            let start = self.partials.len();
            self.partials.append(&mut self.pending);
            self.spans.push(start..self.partials.len());
        }
        Ok(())
    }

    /// Fills the adjoints and the gradient, after a forward evaluation.
    pub fn reverse(&mut self, graph: &TermGraph) {
        self.adjoints.clear();
        self.adjoints.resize(graph.ops.len() - 1, Interval::ZERO);
        self.adjoints.push(Interval::point(1.0));
        self.gradient.clear();
        self.gradient.resize(graph.directions.len(), Interval::ZERO);
        for (position, op) in graph.ops.iter().enumerate().rev() {
            let adjoint = self.adjoints[position];
            if let Op::Line(line) = op {
                self.gradient[line.direction] += adjoint * line.scale;
            }
            local_derivatives(op, &self.values, |a, d| self.adjoints[a] += adjoint * d);
        }
    }
}

/// Calls `visit(operand, ∂op/∂operand)` for each operand.
fn local_derivatives(op: &Op, values: &[Interval], mut visit: impl FnMut(usize, Interval)) {
    match *op {
        Op::Line(_) => {}
        Op::Sum { ref operands, .. } => {
            operands
                .iter()
                .for_each(|&(a, w)| visit(a, Interval::point(w)));
        }
        Op::Mul(a, b) => {
            visit(a, values[b]);
            visit(b, values[a]);
        }
        Op::Unary(function, a) => visit(a, values[a].image(|a| function.slope(a))),
        Op::LogSumExp(ref operands) => {
            let fractions = operands.iter().zip(softmax(operands, values));
            fractions.for_each(|(&a, fraction)| visit(a, fraction));
        }
    }
}

fn log_sum_exp_range(operands: &[usize], values: &[Interval]) -> Interval {
    Interval::new(
        log_sum_exp(operands.iter().map(|&a| values[a].lo)),
        log_sum_exp(operands.iter().map(|&a| values[a].hi)),
    )
}

/// Encloses the softmax weight of each operand. A weight is largest when its own operand is at its
/// upper bound and all others are at their lower bounds.
pub fn softmax(operands: &[usize], values: &[Interval]) -> Vec<Interval> {
    let total = log_sum_exp_range(operands, values);
    // The sum over the other operands is computed by subtraction, so it needs a margin for
    // cancellation.
    let margin = 1e-14 * (1.0 + total.magnitude());
    let fraction = |own: f64, own_in_total: f64, total: f64, margin: f64| {
        let others = (1.0 - libm::exp(own_in_total - total) + margin).max(0.0);
        1.0 / (1.0 + libm::exp(total - own + libm::log(others)))
    };
    let fractions = operands.iter().map(|&a| {
        let Interval { lo, hi } = values[a];
        Interval::new(
            fraction(lo, hi, total.hi, margin),
            fraction(hi, lo, total.lo, -margin),
        )
    });
    fractions
        .map(|fraction| fraction.within(Interval::UNIT))
        .collect()
}
