//! The instructions that add the gradients of the non-quadratic terms to the proposal, and their
//! interpreter. A program is a list of them, without branches.

pub(super) mod dense;

use saddlesim_model::Unary;

use self::dense::{DenseTerms, Scratch};
use super::functions;
use super::lane::Lanes;

/// A sum with at least this many terms becomes one `Gather` or `Scatter` instruction, which is
/// faster.
pub(super) const LONG_SUM: usize = 3;

/// An operation that computes one value. Its `u32` operands are registers, except in `Load`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Op {
    Number(f64),
    /// The value in this column of the view.
    Load(u32),
    Add(u32, u32),
    /// A number times a register.
    Scale(f64, u32),
    Mul(u32, u32),
    Div(u32, u32),
    /// The second operand if it is greater, and otherwise the first.
    Max(u32, u32),
    /// A function's value.
    Value(Unary, u32),
    /// A function's derivative.
    Slope(Unary, u32),
}

impl Op {
    #[inline(always)]
    pub(super) fn evaluate<L: Lanes>(self, view: &[L], registers: &[L]) -> L {
        let at = |register: u32| registers[register as usize];
        match self {
            Self::Number(value) => L::splat(value),
            Self::Load(column) => view[column as usize],
            Self::Add(a, b) => at(a).plus(at(b)),
            Self::Scale(factor, a) => at(a).zip(L::splat(factor), |a, factor| a * factor),
            Self::Mul(a, b) => at(a).zip(at(b), |a, b| a * b),
            Self::Div(a, b) => at(a).zip(at(b), |a, b| a / b),
            Self::Max(a, b) => at(a).zip(at(b), |a, b| if a < b { b } else { a }),
            Self::Value(_, a) | Self::Slope(_, a) => {
                let mut arguments = at(a);
                self.apply_function(arguments.lanes_mut());
                arguments
            }
        }
    }

    /// For `Value` and `Slope`, replaces each argument by the result of the operation.
    #[inline(always)]
    pub(super) fn apply_function(self, arguments: &mut [f64]) {
        match self {
            Self::Value(function, _) => functions::values(function, arguments),
            Self::Slope(function, _) => functions::slopes(function, arguments),
            _ => {}
        }
    }
}

/// One step of a program.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Instruction {
    /// `registers[target] = op`.
    Set { target: u32, op: Op },
    /// `proposal[row] += coefficients[slot] · registers[source]`.
    Accumulate { row: u32, slot: u32, source: u32 },
    /// `registers[target] = constant + Σ view[column] · weight`, added in this order.
    Gather {
        target: u32,
        constant: f64,
        terms: Terms,
    },
    /// `proposal[row] += coefficients[slot] · (registers[source] · weight)`, for each row.
    Scatter {
        slot: u32,
        source: u32,
        terms: Terms,
    },
    /// Many similar terms, vectorized across the terms. Only a kernel with one lane has this.
    Dense(Box<DenseTerms>),
}

/// Indices of columns or of rows, each with its weight.
pub(crate) type Terms = Box<[(u32, f64)]>;

/// `constant + Σ view[column] · weight`, added in this order.
#[inline(always)]
pub(super) fn gather<L: Lanes>(constant: f64, terms: &Terms, view: &[L]) -> L {
    let mut sum = L::splat(constant);
    for &(column, weight) in terms {
        sum = sum.plus_product(view[column as usize], L::splat(weight));
    }
    sum
}

impl Instruction {
    #[inline(always)]
    pub(super) fn execute<L: Lanes>(
        &self,
        view: &[L],
        coefficients: &[L],
        (registers, scratch): (&mut [L], &mut Scratch),
        proposal: &mut [L],
    ) {
        match *self {
            Self::Set { target, op } => registers[target as usize] = op.evaluate(view, registers),
            Self::Gather {
                target,
                constant,
                ref terms,
            } => {
                registers[target as usize] = gather(constant, terms, view);
            }
            Self::Scatter {
                slot,
                source,
                ref terms,
            } => {
                let (coefficient, source) =
                    (coefficients[slot as usize], registers[source as usize]);
                for &(row, weight) in terms {
                    let partial = source.zip(L::splat(weight), |a, b| a * b);
                    let sum = &mut proposal[row as usize];
                    *sum = sum.plus_product(coefficient, partial);
                }
            }
            Self::Accumulate { row, slot, source } => {
                let sum = &mut proposal[row as usize];
                *sum = sum.plus_product(coefficients[slot as usize], registers[source as usize]);
            }
            Self::Dense(ref terms) if L::WIDTH == 1 => {
                terms.add(view, coefficients, proposal, scratch)
            }
            Self::Dense(_) => unreachable!("a batch has no lanes to spare"),
        }
    }

    pub(super) fn reads_only_registers(&self) -> bool {
        matches!(self, Self::Set { op, .. } if !matches!(op, Op::Load(_)))
    }

    /// The rows of the proposal that the instruction adds to.
    pub(super) fn rows(&self) -> Vec<u32> {
        match self {
            Self::Set { .. } | Self::Gather { .. } => Vec::new(),
            Self::Accumulate { row, .. } => vec![*row],
            Self::Scatter { terms, .. } => terms.iter().map(|term| term.0).collect(),
            Self::Dense(terms) => terms.rows.clone(),
        }
    }

    pub(super) fn slot_mut(&mut self) -> Option<&mut u32> {
        match self {
            Self::Set { .. } | Self::Gather { .. } => None,
            Self::Accumulate { slot, .. } | Self::Scatter { slot, .. } => Some(slot),
            Self::Dense(terms) => Some(&mut terms.slot),
        }
    }

    /// The approximate number of arithmetic operations in the instruction.
    pub(super) fn work(&self) -> usize {
        match self {
            Self::Gather { terms, .. } | Self::Scatter { terms, .. } => 2 * terms.len(),
            Self::Dense(terms) => terms.work(),
            _ => 1,
        }
    }

    /// Expands `Gather` and `Scatter` into `Set` and `Accumulate` instructions with the same
    /// result. Those may overwrite the register `spare`.
    #[cfg(feature = "compiler")]
    pub(crate) fn unrolled(&self, spare: u32) -> Vec<Self> {
        let set = |target, op| Self::Set { target, op };
        match *self {
            Self::Gather {
                target,
                constant,
                ref terms,
            } => {
                let add = |&(column, weight): &(u32, f64)| {
                    [
                        set(spare, Op::Load(column)),
                        set(spare, Op::Scale(weight, spare)),
                        set(target, Op::Add(target, spare)),
                    ]
                };
                [set(target, Op::Number(constant))]
                    .into_iter()
                    .chain(terms.iter().flat_map(add))
                    .collect()
            }
            Self::Scatter {
                slot,
                source,
                ref terms,
            } => {
                let add = |&(row, weight): &(u32, f64)| {
                    [
                        set(spare, Op::Scale(weight, source)),
                        Self::Accumulate {
                            row,
                            slot,
                            source: spare,
                        },
                    ]
                };
                terms.iter().flat_map(add).collect()
            }
            _ => vec![self.clone()],
        }
    }
}
