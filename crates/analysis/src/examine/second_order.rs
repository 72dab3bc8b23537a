//! Hessian-vector products of a tape at one point, by forward-over-reverse automatic
//! differentiation.

use saddlesim_model::{Node, Tape, TapeScratch, Unary};

/// A tape with its values and adjoints at one point.
pub struct Expansion<'a> {
    tape: &'a Tape,
    at: TapeScratch,
}

impl<'a> Expansion<'a> {
    pub fn new(tape: &'a Tape, x: &[f64]) -> Self {
        let mut at = TapeScratch::default();
        tape.gradient(x, &mut at, |_, _| {});
        Self { tape, at }
    }

    /// Calls `visit(operand, ∂node/∂operand)` for each operand of the node at `position`.
    fn partials(&self, position: usize, mut visit: impl FnMut(usize, f64)) {
        let values = &self.at.values;
        match &self.tape.nodes[position] {
            Node::Variable(_) => {}
            Node::Sum { operands, .. } => operands.iter().for_each(|&(a, w)| visit(a, w)),
            Node::Mul(a, b) => {
                visit(*a, values[*b]);
                visit(*b, values[*a]);
            }
            Node::Unary(function, a) => visit(*a, function.slope(values[*a])),
            Node::LogSumExp(operands) => {
                for &a in operands {
                    visit(a, libm::exp(values[a] - values[position]));
                }
            }
        }
    }

    /// Calls `emit(variable, value)` for each entry of `Hessian · direction`. Returns the sum of
    /// the absolute values of the terms in `directionᵀ·Hessian·direction`, which is the scale of
    /// its rounding error.
    pub fn hessian_times(
        &self,
        direction: impl Fn(usize) -> f64,
        mut emit: impl FnMut(usize, f64),
    ) -> f64 {
        let nodes = &self.tape.nodes;
        let mut tangents = vec![0.0; nodes.len()];
        for (position, node) in nodes.iter().enumerate() {
            let mut tangent = match node {
                Node::Variable(index) => direction(*index),
                _ => 0.0,
            };
            self.partials(position, |a, partial| tangent += partial * tangents[a]);
            tangents[position] = tangent;
        }
        let mut changes = vec![0.0; nodes.len()];
        let mut abs_sum = 0.0;
        for (position, node) in nodes.iter().enumerate().rev() {
            let (change, adjoint) = (changes[position], self.at.adjoints[position]);
            self.partials(position, |a, partial| changes[a] += change * partial);
            let mut second_derivative = |a: usize, amount: f64| {
                changes[a] += adjoint * amount;
                abs_sum += (adjoint * amount * tangents[a]).abs();
            };
            match node {
                Node::Variable(index) => emit(*index, change),
                Node::Sum { .. } => {}
                Node::Mul(a, b) => {
                    second_derivative(*a, tangents[*b]);
                    second_derivative(*b, tangents[*a]);
                }
                Node::Unary(_, a) if tangents[*a] == 0.0 => {}
                // The second derivative jumps here, and X may lie on either side. The result is
                // undefined, so it is NaN and cannot serve as a witness.
                Node::Unary(Unary::Huber(m), a) if self.at.values[*a].abs() == *m => {
                    second_derivative(*a, f64::NAN)
                }
                Node::Unary(Unary::PositivePow(2.0), a) if self.at.values[*a] == 0.0 => {
                    second_derivative(*a, f64::NAN)
                }
                Node::Unary(function, a) => {
                    second_derivative(*a, function.curvature(self.at.values[*a]) * tangents[*a]);
                }
                Node::LogSumExp(_) => self.partials(position, |a, fraction| {
                    second_derivative(a, fraction * tangents[a]);
                    second_derivative(a, -fraction * tangents[position]);
                }),
            }
        }
        abs_sum
    }
}
