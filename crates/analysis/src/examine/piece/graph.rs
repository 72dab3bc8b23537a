//! Nonlinear terms as a computation graph whose inputs are a few linear forms, called *directions*.
//!
//! For example, `load / (9 − load)` has one direction however many rates sum to the load, so it is
//! bounded and subdivided as a function of one variable.

use saddlesim_model::{Affine, Unary};

use crate::examine::interval::Interval;

/// One operation; operands are positions of earlier ones.
pub enum Op {
    Line(Line),
    Sum {
        constant: f64,
        operands: Vec<(usize, f64)>,
    },
    Mul(usize, usize),
    Unary(Unary, usize),
    LogSumExp(Vec<usize>),
}

/// `scale · direction + offset`.
#[derive(Clone, Copy)]
pub struct Line {
    pub direction: usize,
    pub scale: f64,
    pub offset: f64,
}

/// The source of a unary operation: the index of its term, and the position of its argument on that
/// term's tape.
#[derive(Clone, Copy)]
pub struct Origin {
    pub op: usize,
    pub term: usize,
    pub argument: usize,
}

/// Operations in evaluation order; the last is the result.
#[derive(Default)]
pub struct TermGraph {
    pub ops: Vec<Op>,
    /// An enclosure of each operation's values on X.
    pub limits: Vec<Interval>,
    pub directions: Vec<Affine>,
    pub origins: Vec<Origin>,
}

/// Whether the directions are the linear forms that occur in the terms, or the single variables.
#[derive(Clone, Copy, PartialEq)]
pub enum Basis {
    Forms,
    Variables,
}

impl TermGraph {
    /// If the operation is `c + Σ w · line²` with `c ≥ 0` and `w > 0`, returns `c` and, for each
    /// square, its direction and half its second derivative along that direction.
    pub fn as_squares(&self, op: usize) -> Option<(f64, Vec<(usize, f64)>)> {
        let Op::Sum { constant, operands } = &self.ops[op] else {
            return None;
        };
        let square = |&(operand, weight): &(usize, f64)| match self.ops[operand] {
            Op::Unary(Unary::Pow(2.0), base) if weight > 0.0 => match self.ops[base] {
                Op::Line(line) => Some((line.direction, weight * line.scale * line.scale)),
                _ => None,
            },
            _ => None,
        };
        let squares = operands.iter().map(square).collect::<Option<_>>()?;
        (*constant >= 0.0).then_some((*constant, squares))
    }
}
