//! Generates the code for the gradient of one non-quadratic term, by reverse-mode differentiation
//! of its tape.

use std::collections::BTreeMap;
use std::ops::Range;

use saddlesim_model::{Node, Tape, Unary};

use super::program::{Instruction, LONG_SUM, Op, Terms};

/// Returns code, and the number of registers that it needs. For each variable i in `own`, the code
/// adds `coefficients[slot] · ∂tape/∂xᵢ` to the row `row_of(i)`.
///
/// `shared` is called for each long sum of variables. If it returns a column of the view, the code
/// reads the sum from there instead of computing it.
pub(super) fn partials(
    tape: &Tape,
    own: Range<usize>,
    slot: u32,
    row_of: impl Fn(usize) -> u32,
    column_of: impl Fn(usize) -> u32,
    shared: impl FnMut(&Node, f64, &Terms) -> Option<u32>,
) -> (Vec<Instruction>, usize) {
    let mut code = Code::default();
    let values = code.forward(tape, column_of, shared);
    let adjoints = code.reverse(tape, &values);
    let partials: Vec<(u32, u32)> = (tape.nodes.iter().zip(adjoints))
        .filter_map(|(node, adjoint)| match node {
            Node::Variable(variable) if own.contains(variable) => {
                Some((row_of(*variable), adjoint?))
            }
            _ => None,
        })
        .collect();
    // Writes a partial derivative as a weight times a register, and returns `(row, weight,
    // register)`.
    let multiple = |&(row, source): &(u32, u32)| match code.ops[source as usize] {
        Op::Scale(weight, of) => (row, weight, of),
        _ => (row, 1.0, source),
    };
    let (mut sources, mut additions) = (Vec::new(), Vec::new());
    for alike in partials.chunk_by(|a, b| multiple(a).2 == multiple(b).2) {
        let is_scaled = |partial: &(u32, u32)| multiple(partial).2 != partial.1;
        if alike.len() >= LONG_SUM || alike.iter().all(is_scaled) {
            let source = multiple(&alike[0]).2;
            let terms = alike
                .iter()
                .map(multiple)
                .map(|(row, weight, _)| (row, weight));
            sources.push(source);
            additions.push(Instruction::Scatter {
                slot,
                source,
                terms: terms.collect(),
            });
        } else {
            sources.extend(alike.iter().map(|partial| partial.1));
            additions.extend(alike.iter().map(|&(row, source)| Instruction::Accumulate {
                row,
                slot,
                source,
            }));
        }
    }
    let needed = code.needed_for(sources.into_iter());
    let kept = (0..)
        .zip(&code.ops)
        .filter(|(target, _)| needed[*target as usize]);
    let computing = kept.map(|(target, &op)| {
        code.gathers
            .remove(&target)
            .unwrap_or(Instruction::Set { target, op })
    });
    (computing.chain(additions).collect(), code.ops.len())
}

/// Code under construction, in static single assignment form: the operation at index k sets
/// register k.
#[derive(Default)]
struct Code {
    ops: Vec<Op>,
    /// The `Gather` instruction of each long sum of variables, by its register. `ops` has a
    /// placeholder `Load` there.
    gathers: BTreeMap<u32, Instruction>,
}

impl Code {
    fn push(&mut self, op: Op) -> u32 {
        self.ops.push(op);
        self.ops.len() as u32 - 1
    }

    fn mul(&mut self, a: u32, b: u32) -> u32 {
        match (self.ops[a as usize], self.ops[b as usize]) {
            (Op::Number(1.0), _) => b,
            (_, Op::Number(1.0)) => a,
            (Op::Number(factor), _) => self.push(Op::Scale(factor, b)),
            (_, Op::Number(factor)) => self.push(Op::Scale(factor, a)),
            _ => self.push(Op::Mul(a, b)),
        }
    }

    fn scale(&mut self, factor: f64, a: u32) -> u32 {
        let factor = self.push(Op::Number(factor));
        self.mul(factor, a)
    }

    fn add(&mut self, sum: Option<u32>, a: u32) -> u32 {
        sum.map_or(a, |sum| self.push(Op::Add(sum, a)))
    }

    fn exp_of_difference(&mut self, a: u32, b: u32) -> u32 {
        let negated = self.scale(-1.0, b);
        let difference = self.push(Op::Add(a, negated));
        self.push(Op::Value(Unary::Exp, difference))
    }

    fn reciprocal(&mut self, a: u32) -> u32 {
        let one = self.push(Op::Number(1.0));
        self.push(Op::Div(one, a))
    }

    /// A small whole power is computed by multiplications, which vectorize.
    fn power(&mut self, base: u32, exponent: f64) -> u32 {
        match exponent {
            1.0 => base,
            2.0 | 3.0 | 4.0 | 5.0 | 6.0 | 7.0 | 8.0 => {
                let half = self.power(base, libm::floor(exponent / 2.0));
                let square = self.mul(half, half);
                if exponent % 2.0 == 0.0 {
                    square
                } else {
                    self.mul(square, base)
                }
            }
            -1.0 | -2.0 | -3.0 | -4.0 => {
                let inverse = self.power(base, -exponent);
                self.reciprocal(inverse)
            }
            _ => self.push(Op::Value(Unary::Pow(exponent), base)),
        }
    }

    /// The derivative of `function` at `a`, where its value is `value`.
    fn slope(&mut self, function: Unary, a: u32, value: u32) -> u32 {
        match function {
            Unary::Exp => value,
            Unary::Log => self.reciprocal(a),
            Unary::Log1p => {
                let one = self.push(Op::Number(1.0));
                let shifted = self.push(Op::Add(one, a));
                self.reciprocal(shifted)
            }
            Unary::Pow(exponent) => {
                let lowered = self.power(a, exponent - 1.0);
                self.scale(exponent, lowered)
            }
            _ => self.push(Op::Slope(function, a)),
        }
    }

    /// The forward pass. Returns the register that holds the value of each node.
    fn forward(
        &mut self,
        tape: &Tape,
        column_of: impl Fn(usize) -> u32,
        mut shared: impl FnMut(&Node, f64, &Terms) -> Option<u32>,
    ) -> Vec<u32> {
        let mut values: Vec<u32> = Vec::with_capacity(tape.nodes.len());
        let columns = |operands: &[(usize, f64)]| -> Option<Terms> {
            let column = |&(a, weight): &(usize, f64)| match tape.nodes[a] {
                Node::Variable(variable) => Some((column_of(variable), weight)),
                _ => None,
            };
            operands.iter().map(column).collect()
        };
        for node in &tape.nodes {
            let value = match node {
                Node::Variable(variable) => self.push(Op::Load(column_of(*variable))),
                Node::Sum { constant, operands }
                    if operands.len() >= LONG_SUM
                        && let Some(terms) = columns(operands) =>
                {
                    // The sum starts from −0 instead of 0, because −0 + a = a for every a, even for
                    // a = −0.
                    let constant = if *constant == 0.0 { -0.0 } else { *constant };
                    let column = shared(node, constant, &terms);
                    let target = self.push(Op::Load(column.unwrap_or(0)));
                    if column.is_none() {
                        let gather = Instruction::Gather {
                            target,
                            constant,
                            terms,
                        };
                        self.gathers.insert(target, gather);
                    }
                    target
                }
                Node::Sum { constant, operands } => {
                    let mut sum = (*constant != 0.0).then(|| self.push(Op::Number(*constant)));
                    for &(a, weight) in operands {
                        let summand = self.scale(weight, values[a]);
                        sum = Some(self.add(sum, summand));
                    }
                    sum.unwrap_or_else(|| self.push(Op::Number(0.0)))
                }
                Node::Mul(a, b) => self.mul(values[*a], values[*b]),
                Node::Unary(Unary::Pow(exponent), a) => self.power(values[*a], *exponent),
                Node::Unary(function, a) => self.push(Op::Value(*function, values[*a])),
                Node::LogSumExp(operands) => {
                    let (first, rest) = (values[operands[0]], &operands[1..]);
                    let peak = rest
                        .iter()
                        .fold(first, |peak, &a| self.push(Op::Max(peak, values[a])));
                    let mut sum = self.exp_of_difference(first, peak);
                    for &a in rest {
                        let summand = self.exp_of_difference(values[a], peak);
                        sum = self.push(Op::Add(sum, summand));
                    }
                    let logarithm = self.push(Op::Value(Unary::Log, sum));
                    self.push(Op::Add(peak, logarithm))
                }
            };
            values.push(value);
        }
        values
    }

    /// The reverse pass. For each node that the result depends on, it returns the register that
    /// holds ∂result/∂node.
    fn reverse(&mut self, tape: &Tape, values: &[u32]) -> Vec<Option<u32>> {
        let mut adjoints = vec![None; tape.nodes.len() - 1];
        adjoints.push(Some(self.push(Op::Number(1.0))));
        for (position, node) in tape.nodes.iter().enumerate().rev() {
            let Some(adjoint) = adjoints[position] else {
                continue;
            };
            let value = values[position];
            let slopes = match node {
                Node::Variable(_) => Vec::new(),
                Node::Sum { operands, .. } => operands
                    .iter()
                    .map(|&(a, weight)| (a, self.push(Op::Number(weight))))
                    .collect(),
                Node::Mul(a, b) => vec![(*a, values[*b]), (*b, values[*a])],
                Node::Unary(function, a) => vec![(*a, self.slope(*function, values[*a], value))],
                Node::LogSumExp(operands) => operands
                    .iter()
                    .map(|&a| (a, self.exp_of_difference(values[a], value)))
                    .collect(),
            };
            for (operand, slope) in slopes {
                let share = self.mul(adjoint, slope);
                adjoints[operand] = Some(self.add(adjoints[operand], share));
            }
        }
        adjoints
    }

    /// For each register, whether the `results` depend on it. The others are dead code.
    fn needed_for(&self, results: impl Iterator<Item = u32>) -> Vec<bool> {
        let mut needed = vec![false; self.ops.len()];
        results.for_each(|result| needed[result as usize] = true);
        for (target, op) in self.ops.iter().enumerate().rev() {
            let (a, b) = match *op {
                _ if !needed[target] => continue,
                Op::Number(_) | Op::Load(_) => continue,
                Op::Add(a, b) | Op::Mul(a, b) | Op::Div(a, b) | Op::Max(a, b) => (a, b),
                Op::Scale(_, a) | Op::Value(_, a) | Op::Slope(_, a) => (a, a),
            };
            needed[a as usize] = true;
            needed[b as usize] = true;
        }
        needed
    }
}
