//! Generates AVX2 code for four runs at once, with the same floating-point operations as
//! `Kernel::step`. Cranelift has no 256-bit vectors, so this module lists the operations of a tick
//! (`graph`), and `assembler` allocates the registers and encodes the instructions.

mod assembler;
mod graph;

use std::collections::HashMap;
use std::ops::Range;

use saddlesim_model::Set;

use self::assembler::assemble;
use self::graph::{Array, Binary, Dataflow, Operation, Value};
use super::Source;
use crate::accelerator::kernel::{Instruction, Op};

/// Returns the machine code of a function with the signature `Entry`, and the initial value of each
/// vector of its scratch memory.
pub(super) fn emit(source: Source) -> Result<(Vec<u8>, Vec<f64>), &'static str> {
    // The code uses the System V calling convention for x86-64.
    #[cfg(all(target_arch = "x86_64", unix))]
    let is_supported = is_x86_feature_detected!("avx2");
    #[cfg(not(all(target_arch = "x86_64", unix)))]
    let is_supported = false;
    if !is_supported {
        return Err("runs side by side are compiled only for AVX2 on Unix");
    }
    let mut tick = Tick {
        graph: Dataflow::default(),
        sums: HashMap::new(),
        checked: None,
        source,
    };
    let nonlinear = tick.run_program()?;
    // The program's operations are scheduled just before their results are needed. At the start of
    // a tick they would wait for the end of the previous tick, and delay everything behind them.
    let postponed = tick.graph.operations.len();
    let mut sets = source.sets.iter().peekable();
    let mut row = 0;
    while row < nonlinear.len() {
        let set = sets.next_if(|(rows, _)| rows.start == row);
        let rows = set.map_or(row..row + 1, |(rows, _)| rows.clone());
        let mut states = Vec::from_iter(rows.clone().map(|row| tick.step(row, &nonlinear[row])));
        if let Some((_, Set::Ball { center, radius })) = set {
            tick.project_onto_ball(&mut states, center, *radius);
        }
        tick.write(rows.clone(), states);
        row = rows.end;
    }
    let mut graph = tick.graph;
    let finite_check = graph.reserve(1);
    if let Some(checked) = tick.checked {
        let before = graph.read(finite_check);
        let sum = graph.apply(Binary::Add, before, checked);
        graph.push(Operation::Write(finite_check, sum));
    }
    let order = graph.order(postponed);
    Ok(assemble(graph, &order, finite_check, source))
}

/// Builds the operations of one tick.
struct Tick<'a> {
    source: Source<'a>,
    graph: Dataflow,
    /// The sums over many agents that have been computed so far, by column.
    sums: HashMap<usize, Value>,
    /// The sum of all values that must be finite. It is non-finite if any of them is.
    checked: Option<Value>,
}

impl Tick<'_> {
    /// Adds the operations of the program. For each row, it returns the values to add to the row,
    /// in order.
    fn run_program(&mut self) -> Result<Vec<Vec<Value>>, &'static str> {
        let layout = self.source.layout;
        let mut nonlinear = vec![Vec::new(); layout.rows.len()];
        let mut registers = vec![0; layout.registers + 1];
        for instruction in self.source.program {
            match *instruction {
                Instruction::Set { target, op } => {
                    registers[target as usize] = self.evaluate(op, &registers)?;
                }
                Instruction::Accumulate { row, slot, source } => {
                    nonlinear[row as usize].push(self.weighted(slot, registers[source as usize]));
                }
                _ => unreachable!("the program is unrolled"),
            }
        }
        Ok(nonlinear)
    }

    fn evaluate(&mut self, op: Op, registers: &[Value]) -> Result<Value, &'static str> {
        let at = |register: u32| registers[register as usize];
        Ok(match op {
            Op::Number(number) => self.graph.number(number),
            Op::Load(column) => self.read(column),
            Op::Add(a, b) => self.graph.apply(Binary::Add, at(a), at(b)),
            Op::Scale(factor, a) => self.scaled(factor, at(a)),
            Op::Mul(a, b) => self.graph.apply(Binary::Multiply, at(a), at(b)),
            Op::Div(a, b) => self.graph.apply(Binary::Divide, at(a), at(b)),
            Op::Max(..) | Op::Value(..) | Op::Slope(..) => {
                return Err("a term calls a library function");
            }
        })
    }

    fn read(&mut self, column: u32) -> Value {
        let column = column as usize;
        if column < self.source.layout.rows.len() {
            return self.graph.read((Array::States, column));
        }
        let Some((constant, terms)) = self.source.sums.at(column) else {
            return self.graph.read((Array::View, column));
        };
        if let Some(&sum) = self.sums.get(&column) {
            return sum;
        }
        let mut sum = self.graph.number(*constant);
        for &(column, weight) in terms {
            let entry = self.read(column);
            let summand = self.scaled(weight, entry);
            sum = self.graph.apply(Binary::Add, sum, summand);
        }
        self.sums.insert(column, sum);
        sum
    }

    fn scaled(&mut self, factor: f64, value: Value) -> Value {
        let factor = self.graph.number(factor);
        self.graph.apply(Binary::Multiply, value, factor)
    }

    fn weighted(&mut self, slot: u32, value: Value) -> Value {
        let coefficient = self.graph.read((Array::Coefficients, slot as usize));
        self.graph.apply(Binary::Multiply, value, coefficient)
    }

    /// Adds a value to those that must be finite.
    fn check_finite(&mut self, value: Value) {
        let add = |sum| self.graph.apply(Binary::Add, sum, value);
        self.checked = Some(self.checked.map_or(value, add));
    }

    /// A row's `x − α∇L`, clamped to its bounds. `nonlinear` holds the values from the non-quadratic
    /// terms.
    fn step(&mut self, index: usize, nonlinear: &[Value]) -> Value {
        let layout = self.source.layout;
        let row = &layout.rows[index];
        let mut sum = (self.graph).read((Array::Coefficients, row.constant as usize));
        for slot in row.summands.clone() {
            let state = self.read(layout.columns[slot as usize] + u32::from(row.twin));
            let summand = self.weighted(slot, state);
            sum = self.graph.apply(Binary::Add, sum, summand);
        }
        for &summand in nonlinear {
            sum = self.graph.apply(Binary::Add, sum, summand);
        }
        if self.source.checks_all_rows || !nonlinear.is_empty() {
            self.check_finite(sum);
        }
        let (lower, upper) = self.source.bounds(index);
        for (bound, binary) in [(lower, Binary::Greater), (upper, Binary::Lesser)] {
            if bound.is_finite() {
                let bound = self.graph.number(bound);
                sum = self.graph.apply(binary, bound, sum);
            }
        }
        sum
    }

    /// Projects states onto a ball. The distance from the center is checked for non-finite values.
    /// If it is finite, the result has the same bits as the projection in `saddlesim_model`.
    fn project_onto_ball(&mut self, states: &mut [Value], center: &[f64], radius: f64) {
        let graph = &mut self.graph;
        let mut sum = graph.number(0.0);
        let offsets = Vec::from_iter(states.iter().zip(center).map(|(&state, &center)| {
            let center = graph.number(center);
            let offset = graph.apply(Binary::Subtract, state, center);
            let square = graph.apply(Binary::Multiply, offset, offset);
            sum = graph.apply(Binary::Add, sum, square);
            (center, offset)
        }));
        let (distance, radius) = (graph.push(Operation::SquareRoot(sum)), graph.number(radius));
        let is_outside = graph.apply(Binary::IsLess, radius, distance);
        let shrink = graph.apply(Binary::Divide, radius, distance);
        for (state, (center, offset)) in states.iter_mut().zip(offsets) {
            let shrunk = graph.apply(Binary::Multiply, offset, shrink);
            let projected = graph.apply(Binary::Add, center, shrunk);
            let moved = graph.apply(Binary::And, is_outside, projected);
            let kept = graph.apply(Binary::AndNot, is_outside, *state);
            *state = graph.apply(Binary::Or, moved, kept);
        }
        self.check_finite(distance);
    }

    fn write(&mut self, rows: Range<usize>, states: Vec<Value>) {
        for (row, state) in rows.zip(states) {
            self.graph.push(Operation::Write((Array::Next, row), state));
        }
    }
}
