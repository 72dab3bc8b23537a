//! Writes `Kernel::step` for a single run, operation for operation, as Cranelift code with two rows
//! to a vector. The states stay in registers from tick to tick.
//!
//! Where only one row of a pair has a summand, the other gets a 0. That changes no bit: a row's sum
//! starts from `0 − α·d`, so it is never −0.

mod rows;
mod terms;

use std::collections::HashMap;

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64, F64X2, I8, I64};
use cranelift_codegen::ir::{
    Block, BlockArg, InstBuilder, MemFlagsData, SigRef, StackSlotData, StackSlotKind, Type, Value,
};
use cranelift_frontend::FunctionBuilder;

use super::Source;
use crate::accelerator::kernel::{Op, Row};

/// The function of `Entry`: a loop over ticks, with the states as its variables.
pub(super) fn emit(builder: &mut FunctionBuilder, source: Source, unary_call: SigRef) {
    let [entry, tick, finish, end, commit, exit] = [(); 6].map(|()| builder.create_block());
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    let [view, coefficients, ticks] = [0, 1, 2].map(|index| builder.block_params(entry)[index]);
    let rows = source.layout.rows.len();
    let widest = |pair: &[Row]| pair.iter().map(|row| 1 + row.summands.len()).max();
    let vectors: usize = source.layout.rows.chunks(2).filter_map(widest).sum();
    let room = StackSlotData::new(StackSlotKind::ExplicitSlot, 16 * vectors as u32, 4);
    let room = builder.create_sized_stack_slot(room);
    let mut code = Code {
        stack: Array {
            base: builder.ins().stack_addr(I64, room, 0),
            length: 2 * vectors,
        },
        stacked: 0,
        view: Array {
            base: view,
            length: source.sums.view_length(),
        },
        coefficients: Array {
            base: coefficients,
            length: source.layout.columns.len(),
        },
        zero: builder.ins().f64const(0.0),
        states: Vec::new(),
        entries: HashMap::new(),
        builder,
        source,
        unary_call,
    };
    let mut bounds = HashMap::new();
    let pairs = Vec::from_iter(
        (0..rows)
            .step_by(2)
            .map(|row| code.load_pair(row, &mut bounds)),
    );
    let states = Vec::from_iter(
        pairs
            .iter()
            .map(|pair| code.view.load_pair(code.builder, pair.rows)),
    );
    let zero = code.pack(code.zero, code.zero);
    // Cranelift reads an operand straight from memory only if no result that it enters is used
    // twice, as a clamp does. A block's parameters end that search, and so the sums get a block of
    // their own. It is never entered from here, but with one way in it would lose them.
    let start = arguments(&[&states[..], &[zero, ticks]].concat());
    code.builder.ins().brif(ticks, tick, &start, finish, &start);

    let (states, [probe, ticks]) = code.enter(tick, pairs.len());
    code.states = states;
    let (sums, is_watched) = code.add_up(&pairs);
    (code.builder.ins()).jump(finish, &arguments(&[&sums[..], &[probe, ticks]].concat()));

    let (sums, [probe, ticks]) = code.enter(finish, pairs.len());
    let (next, probe) = code.finish(&pairs, sums, is_watched, probe);
    let one = code.builder.ins().iconst(I64, 1);
    let left = code.builder.ins().isub(ticks, one);
    let carried = arguments(&[&next[..], &[probe, left]].concat());
    code.builder.ins().brif(left, tick, &carried, end, &[]);

    builder.switch_to_block(end);
    let zero_or_nan = builder.ins().fsub(probe, probe);
    let is_nan = builder
        .ins()
        .fcmp(FloatCC::Unordered, zero_or_nan, zero_or_nan);
    let failed = builder.ins().vany_true(is_nan);
    builder.ins().brif(failed, exit, &[], commit, &[]);

    builder.switch_to_block(commit);
    let view = Array {
        base: view,
        length: rows,
    };
    for (row, mut state) in (0..).step_by(2).zip(next) {
        if row + 1 == rows {
            state = builder.ins().extractlane(state, 0);
        }
        builder
            .ins()
            .store(unaligned(), state, view.base, view.offset(row));
    }
    let done = builder.ins().iconst(I8, 1);
    builder.ins().return_(&[done]);

    builder.switch_to_block(exit);
    let gave_up = builder.ins().iconst(I8, 0);
    builder.ins().return_(&[gave_up]);
    builder.seal_all_blocks();
}

fn arguments(values: &[Value]) -> Vec<BlockArg> {
    values.iter().map(|&value| value.into()).collect()
}

fn unaligned() -> MemFlagsData {
    MemFlagsData::new().with_notrap()
}

#[derive(Clone, Copy)]
struct Array {
    base: Value,
    length: usize,
}

impl Array {
    fn offset(self, index: usize) -> i32 {
        assert!(
            index < self.length && index < 1 << 27,
            "a kernel reads only its own arrays"
        );
        8 * index as i32
    }

    fn load(self, builder: &mut FunctionBuilder, kind: Type, index: usize) -> Value {
        self.offset(index + kind.lane_count() as usize - 1);
        builder
            .ins()
            .load(kind, unaligned(), self.base, self.offset(index))
    }

    fn load_pair(self, builder: &mut FunctionBuilder, [a, b]: [usize; 2]) -> Value {
        if b == a + 1 {
            return self.load(builder, F64X2, a);
        }
        let first = self.load(builder, F64, a);
        let both = builder.ins().splat(F64X2, first);
        if a == b {
            return both;
        }
        let second = self.load(builder, F64, b);
        builder.ins().insertlane(both, second, 1)
    }
}

struct Code<'a, 'f> {
    builder: &'a mut FunctionBuilder<'f>,
    source: Source<'a>,
    view: Array,
    coefficients: Array,
    /// Room for the pairs of coefficients, and how many it holds.
    stack: Array,
    stacked: usize,
    unary_call: SigRef,
    zero: Value,
    /// Within a tick: the pairs of states, and the single entries read so far.
    states: Vec<Value>,
    entries: HashMap<u32, Value>,
}

impl Code<'_, '_> {
    /// Begins a block that takes a vector for each pair of rows, the probe and the ticks left.
    fn enter(&mut self, block: Block, pairs: usize) -> (Vec<Value>, [Value; 2]) {
        self.builder.switch_to_block(block);
        let mut parameter = |kind| self.builder.append_block_param(block, kind);
        let vectors = (0..pairs).map(|_| parameter(F64X2)).collect();
        (vectors, [F64X2, I64].map(parameter))
    }

    fn pack(&mut self, a: Value, b: Value) -> Value {
        let both = self.builder.ins().splat(F64X2, a);
        if a == b {
            both
        } else {
            self.builder.ins().insertlane(both, b, 1)
        }
    }

    fn read(&mut self, column: u32) -> Value {
        if let Some(&value) = self.entries.get(&column) {
            return value;
        }
        let (index, Source { layout, sums, .. }) = (column as usize, self.source);
        let value = if index < layout.rows.len() {
            (self.builder.ins()).extractlane(self.states[index / 2], (index % 2) as u8)
        } else if let Some((constant, terms)) = sums.at(index) {
            let constant = self.builder.ins().f64const(*constant);
            terms.iter().fold(constant, |sum, &(column, weight)| {
                let entry = self.read(column);
                let summand = self.evaluate(&Op::Scale(weight, 0), &[entry]);
                self.builder.ins().fadd(sum, summand)
            })
        } else {
            self.view.load(self.builder, F64, index)
        };
        self.entries.insert(column, value);
        value
    }

    fn read_pair(&mut self, columns: [u32; 2]) -> Value {
        let ([a, b], rows) = (
            columns.map(|column| column as usize),
            self.source.layout.rows.len(),
        );
        if a % 2 == 0 && b == a + 1 && b < rows {
            return self.states[a / 2];
        }
        if a.min(b) >= rows && self.source.sums.at(a.max(b)).is_none() {
            return self.view.load_pair(self.builder, [a, b]);
        }
        let [a, b] = columns.map(|column| self.read(column));
        self.pack(a, b)
    }
}
