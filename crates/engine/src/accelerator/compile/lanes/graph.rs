//! One tick of four runs as a list of operations on vectors.

use std::collections::HashMap;

/// What an operation gives, by its position in the list.
pub(super) type Value = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Array {
    /// The rows as the last tick left them.
    States,
    /// The rows that this tick writes.
    Next,
    /// Read only past the rows, where nothing changes from tick to tick.
    View,
    Coefficients,
    /// The code's own memory.
    Scratch,
}

/// A vector in memory.
pub(super) type Address = (Array, usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// The first if it is greater, else the second.
    Greater,
    /// The first if it is less, else the second.
    Lesser,
    /// A mask.
    IsLess,
    And,
    /// The second where the first is clear.
    AndNot,
    Or,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Operation {
    Read(Address),
    Write(Address, Value),
    Binary(Binary, Value, Value),
    Root(Value),
}

impl Operation {
    pub(super) fn operands(self) -> impl Iterator<Item = Value> {
        let operands = match self {
            Self::Read(_) => [None, None],
            Self::Write(_, a) | Self::Root(a) => [Some(a), None],
            Self::Binary(_, a, b) => [Some(a), Some(b)],
        };
        operands.into_iter().flatten()
    }
}

#[derive(Default)]
pub(super) struct Graph {
    pub(super) operations: Vec<Operation>,
    /// What each vector of [`Array::Scratch`] holds in all its lanes at first.
    pub(super) scratch: Vec<f64>,
    reads: HashMap<Address, Value>,
    numbers: HashMap<u64, Address>,
}

impl Graph {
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

    /// The order to compute in: as listed, but the first `postponed` only when they are needed.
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

    /// The first of `count` new vectors of [`Array::Scratch`].
    pub(super) fn reserve(&mut self, count: usize) -> Address {
        self.scratch.resize(self.scratch.len() + count, 0.0);
        (Array::Scratch, self.scratch.len() - count)
    }
}
