//! One tick of four runs as a dataflow graph: a list of vector operations, each of which refers to
//! earlier ones.

use std::collections::HashMap;

/// The result of an operation, named by the index of that operation.
pub(super) type Value = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Array {
    /// The states that the previous tick wrote.
    States,
    /// The states that this tick writes.
    Next,
    /// The caller's view. A tick reads only the columns after the rows, which are the same at every
    /// tick.
    View,
    Coefficients,
    /// Memory for constants, spilled registers and the two buffers of states.
    Scratch,
}

/// An array, and the index of a vector in it.
pub(super) type Address = (Array, usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// The first operand if it is greater, and otherwise the second.
    Greater,
    /// The first operand if it is less, and otherwise the second.
    Lesser,
    /// A mask of all ones in each lane where the first operand is less.
    IsLess,
    And,
    /// `!first & second`, bit by bit.
    AndNot,
    Or,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Operation {
    Read(Address),
    Write(Address, Value),
    Binary(Binary, Value, Value),
    SquareRoot(Value),
}

impl Operation {
    pub(super) fn operands(self) -> impl Iterator<Item = Value> {
        let operands = match self {
            Self::Read(_) => [None, None],
            Self::Write(_, a) | Self::SquareRoot(a) => [Some(a), None],
            Self::Binary(_, a, b) => [Some(a), Some(b)],
        };
        operands.into_iter().flatten()
    }
}

#[derive(Default)]
pub(super) struct Dataflow {
    pub(super) operations: Vec<Operation>,
    /// The initial value of each vector of [`Array::Scratch`], the same in all its lanes.
    pub(super) scratch: Vec<f64>,
    reads: HashMap<Address, Value>,
    numbers: HashMap<u64, Address>,
}

impl Dataflow {
    pub(super) fn push(&mut self, operation: Operation) -> Value {
        self.operations.push(operation);
        self.operations.len() - 1
    }

    pub(super) fn apply(&mut self, binary: Binary, a: Value, b: Value) -> Value {
        self.push(Operation::Binary(binary, a, b))
    }

    pub(super) fn read(&mut self, address: Address) -> Value {
        *self.reads.entry(address).or_insert_with(|| {
            self.operations.push(Operation::Read(address));
            self.operations.len() - 1
        })
    }

    pub(super) fn number(&mut self, number: f64) -> Value {
        let address = *self.numbers.entry(number.to_bits()).or_insert_with(|| {
            self.scratch.push(number);
            (Array::Scratch, self.scratch.len() - 1)
        });
        self.read(address)
    }

    /// Schedules the operations in the order of the list, except that each of the first `postponed`
    /// is placed just before its first use.
    pub(super) fn order(&self, postponed: usize) -> Vec<Value> {
        let (mut order, mut is_placed) = (Vec::new(), vec![false; self.operations.len()]);
        let mut wanted = Vec::from_iter((postponed..self.operations.len()).rev());
        while let Some(&value) = wanted.last() {
            let mut operands = self.operations[value].operands();
            if let Some(operand) = operands.find(|&operand| !is_placed[operand]) {
                wanted.push(operand);
            } else {
                order.extend(wanted.pop());
                is_placed[value] = true;
            }
        }
        order
    }

    /// Allocates `count` vectors of [`Array::Scratch`], and returns the address of the first.
    pub(super) fn reserve(&mut self, count: usize) -> Address {
        self.scratch.resize(self.scratch.len() + count, 0.0);
        (Array::Scratch, self.scratch.len() - count)
    }
}
