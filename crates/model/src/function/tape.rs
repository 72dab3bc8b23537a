//! A nonlinear expression as a list of operations, with reverse-mode automatic differentiation.

use crate::Unary;

/// One operation. Its operands are positions of earlier nodes on the same tape.
#[derive(Clone, Debug, PartialEq)]
pub enum Node {
    /// The entry of the flat state with this index.
    Variable(usize),
    /// `constant + Σ weight · operand`. With no operands, a number.
    Sum {
        /// The constant summand.
        constant: f64,
        /// Each operand and its weight.
        operands: Vec<(usize, f64)>,
    },
    /// The product of two operands.
    Mul(usize, usize),
    /// A function of one operand.
    Unary(Unary, usize),
    /// `log Σ exp(operand)`, over at least one operand.
    LogSumExp(Vec<usize>),
}

/// Nodes in evaluation order. The last is the result, and each variable appears once.
#[derive(Clone, Debug, PartialEq)]
pub struct Tape {
    /// The operations; never empty.
    pub nodes: Vec<Node>,
}

/// Buffers that evaluation reuses, so that it does not allocate.
#[derive(Clone, Debug, Default)]
pub struct TapeScratch {
    /// Each node's value after [`Tape::value`] or [`Tape::gradient`].
    pub values: Vec<f64>,
    /// The derivative of the result with respect to each node, after [`Tape::gradient`].
    pub adjoints: Vec<f64>,
}

/// `log Σ exp(value)`, shifted so that it cannot overflow.
pub fn log_sum_exp(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let peak = values.clone().fold(f64::NEG_INFINITY, f64::max);
    peak + libm::log(values.map(|value| libm::exp(value - peak)).sum())
}

impl Tape {
    /// The entries of the flat state that the tape reads.
    pub fn variables(&self) -> impl Iterator<Item = usize> + '_ {
        self.nodes.iter().filter_map(|node| match node {
            Node::Variable(index) => Some(*index),
            _ => None,
        })
    }

    /// The result at the flat state `x`.
    pub fn value(&self, x: &[f64], scratch: &mut TapeScratch) -> f64 {
        let values = &mut scratch.values;
        values.clear();
        let mut value = 0.0;
        for node in &self.nodes {
            value = match node {
                Node::Variable(index) => x[*index],
                Node::Sum { constant, operands } => operands
                    .iter()
                    .fold(*constant, |sum, &(a, weight)| sum + weight * values[a]),
                Node::Mul(a, b) => values[*a] * values[*b],
                Node::Unary(function, a) => function.value(values[*a]),
                Node::LogSumExp(operands) => log_sum_exp(operands.iter().map(|&a| values[a])),
            };
            values.push(value);
        }
        value
    }

    /// Calls `emit(variable, partial derivative)` for each variable, and returns the result.
    pub fn gradient(
        &self,
        x: &[f64],
        scratch: &mut TapeScratch,
        mut emit: impl FnMut(usize, f64),
    ) -> f64 {
        let result = self.value(x, scratch);
        let TapeScratch { values, adjoints } = scratch;
        adjoints.clear();
        adjoints.resize(self.nodes.len() - 1, 0.0);
        adjoints.push(1.0);
        for (position, node) in self.nodes.iter().enumerate().rev() {
            let adjoint = adjoints[position];
            match node {
                Node::Variable(index) => emit(*index, adjoint),
                Node::Sum { operands, .. } => {
                    for &(a, weight) in operands {
                        adjoints[a] += adjoint * weight;
                    }
                }
                Node::Mul(a, b) => {
                    adjoints[*a] += adjoint * values[*b];
                    adjoints[*b] += adjoint * values[*a];
                }
                Node::Unary(function, a) => adjoints[*a] += adjoint * function.slope(values[*a]),
                Node::LogSumExp(operands) => {
                    for &a in operands {
                        adjoints[a] += adjoint * libm::exp(values[a] - values[position]);
                    }
                }
            }
        }
        result
    }
}
